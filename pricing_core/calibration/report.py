"""A fitted model's own implied vols, and the warnings about the fit."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from pricing_core.base.arrays import Flags, Floats
from pricing_core.base.deadline import if_time_allows, seconds_left
from pricing_core.calibration.dupire.layout import stacks
from pricing_core.calibration.dupire.sweep import Sweep
from pricing_core.calibration.loss import vols_of
from pricing_core.calibration.objective import Trial
from pricing_core.calibration.optimum import Optimum
from pricing_core.calibration.option_chain import Chain
from pricing_core.calibration.parameters import Candidate
from pricing_core.calibration.results import Calibration, FittedQuote
from pricing_core.calibration.search import SearchResult, attempt
from pricing_core.calibration.short_maturity import ShortMaturity
from pricing_core.calibration.surface import MOST_PERIODS

# A degree, and how near its vols must be to the last ones. Each gains a digit or more on those.
_CHECKS = (8, 2e-4), (11, 5e-5)
# Below this value, in Black's units, two degrees could agree by being equally wrong.
_LEAST_VALUE = 3e-9
_NEAR_BOUND = 0.01
_MOST_NAMED = 20

_OUTCOMES = {
    SearchResult.RESTLESS: "the search did not come to rest: calibrate again from this model, or "
    "from another",
    SearchResult.OUT_OF_TIME: "the deadline was near, so this is the best fit so far: send fewer "
    "quotes, or allow more time",
}


def report(optimum: Optimum) -> Calibration:
    chain, parameters, *_ = optimum.trial.objective
    candidate = Candidate(parameters, optimum.trial.values)
    vols, priced, settled = _vols(optimum.trial, candidate)
    if not priced.all():
        vols = np.where(priced, vols, ShortMaturity(chain, candidate).vols)
    inside = (chain.bid_vols <= vols) & (vols <= chain.ask_vols)
    warnings = [*_about_search(optimum)]
    if not priced.all():
        warnings.append(
            f"quotes {listed(chain.indices[~priced].tolist())} are too far from the money for a "
            "price to give their vol: their fitted_vol is only a short-maturity approximation"
        )
    if (doubtful := priced & ~settled).any():
        warnings.append(
            f"the fitted_vol of quotes {listed(chain.indices[doubtful].tolist())} may be out by "
            "over 0.005 vol points: the curve is very steep, or time ran out"
        )
    # The answer's vols are in the quotes' own terms.
    quoted, vols, *ends = (
        np.array([chain.vols, vols, chain.bid_vols, chain.ask_vols]) / chain.ratios
    )
    errors, spreads = vols - quoted, (np.where(chain.has_spread, v, np.array(None)) for v in ends)
    columns = chain.strikes, chain.maturities, quoted, vols, errors, chain.indices, *spreads
    return Calibration(
        model=parameters.model(candidate.values),
        rmse=_root_mean_square(chain, errors),
        quotes=tuple(map(FittedQuote, *(column.tolist() for column in columns))),
        converged=optimum.outcome is SearchResult.AT_REST,
        warnings=tuple(warnings),
        market=chain.carry.market,
        inside_spread=int(inside.sum()) if chain.has_spread.any() else None,
    )


def _vols(trial: Trial, candidate: Candidate) -> tuple[Floats, Flags, Flags]:
    """The vols on fresh meshes of higher degree, which of them have a price, and which settled."""
    chain, plan = trial.objective.chain, trial.objective.plan
    values, settled = trial.sweep.values, np.zeros(len(chain), bool)
    vols = vols_of(chain, values)[0]
    with if_time_allows(reserve=min(seconds_left() / 2, 2)):
        for degree, agreement in _CHECKS:
            # The search's meshes serve where the model is at the edge of what can be meshed.
            laid = attempt(stacks, chain, plan, candidate, degree)
            laid = laid or stacks(chain, plan, trial.meshed, degree)
            values = Sweep(chain, laid, candidate).values
            coarser, vols = vols, vols_of(chain, values)[0]
            settled = np.abs(vols - coarser) < agreement
            if settled[values > _LEAST_VALUE].all():
                break
    return vols, values > _LEAST_VALUE, settled


def listed(items: Iterable[object]) -> str:
    """A list short enough for a warning."""
    names = [*map(str, items)]
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return f"[{', '.join(names[:_MOST_NAMED])}]{more}"


def _root_mean_square(chain: Chain, errors: Floats) -> float:
    return math.sqrt(np.mean(errors[chain.weights > 0] ** 2))


def _about_search(optimum: Optimum) -> Iterator[str]:
    (chain, parameters, *_), values = optimum.trial.objective, optimum.trial.values
    if optimum.outcome in _OUTCOMES:
        yield _OUTCOMES[optimum.outcome]
    sides = {"lower": parameters.bounds.lows, "upper": parameters.bounds.highs}
    if optimum.penalty_at is not None:
        expiries = np.unique(chain.maturities[chain.weights > 0])
        if (shared := np.setdiff1d(expiries, parameters.ends)).size:
            names = ", ".join(
                f"{t:.6g}" if isinstance(t, float) else t.isoformat()
                for t in chain.as_written(shared)
            )
            yield (
                f"the expiries {names} each share a period with the next, and may be fitted less "
                f"closely: a surface has at most {MOST_PERIODS} periods, and none that is a sliver"
            )
        for side, bounds in sides.items():
            if (held := np.flatnonzero(np.abs(values - bounds) < _NEAR_BOUND)).size:
                names = listed(parameters.names[index] for index in held)
                yield f"{names}: the local vol is at its {side} bound, {math.exp(bounds[0]):g}"
        return
    distinct = len(
        {*zip(chain.strikes[chain.weights > 0], chain.slices[chain.weights > 0], strict=True)}
    )
    # Smoothness settles one parameter for each of its conditions.
    settled = sum(len(f.roughness) for f in parameters.families if f.roughness is not None)
    if distinct < (needed := parameters.count - settled):
        yield f"too few quotes: it takes {needed} to fix this model, so others fit just as well"
    for index, name in enumerate(parameters.names):
        for side, bounds in sides.items():
            if abs(values[index] - bounds[index]) < _NEAR_BOUND:
                yield f"{name} is at its {side} bound: the quotes may want another model"
