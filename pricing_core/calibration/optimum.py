"""The search for the parameters that best fit a chain: of a surface, or of the caller's model."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from pricing_core.base.arrays import Floats
from pricing_core.base.deadline import if_time_allows, reserving, seconds_left
from pricing_core.base.errors import PricingError, Reason
from pricing_core.calibration.dupire.layout import intervals
from pricing_core.calibration.loss import Loss
from pricing_core.calibration.objective import Objective, Precision, Trial
from pricing_core.calibration.option_chain import Chain
from pricing_core.calibration.parameters import Parameters
from pricing_core.calibration.penalty import Penalty
from pricing_core.calibration.roughness import level_shares, surface_penalty
from pricing_core.calibration.search import SearchResult, attempt, minimise
from pricing_core.calibration.short_maturity import RoughTrial
from pricing_core.calibration.smoothing import likeliest_strength
from pricing_core.calibration.surface import surface

# A surface's close knots make its elements short and hide the rounding. It is searched to the end,
# for the sake of its derivatives, whereas a family's long flat valleys are not worth following.
_SURFACE = Precision(degree=4, rounding=0.05, resolution=1e-8, remesh=1.5)
_MODEL = Precision(degree=6, rounding=0.002, resolution=1e-6, remesh=0.4)
_ROUGH_RESOLUTION = 3e-5
# The bend expected of a caller's ln(local vol) over one standard deviation of ln S.
_USUAL_BEND = 0.4
_FIRST_STRENGTH = 0.003
_MAX_REFITS = 8
# Errors that a curve cannot mend, such as a term structure, are not independent noise, and would
# buy it wild swings. So the strength is at least this share of the errors' norm.
_SYSTEMATIC = 0.3
# The report costs about this many trials, and this many seconds for each quote.
_REPORT_TRIALS, _REPORT_SECONDS = 6, 2e-5
# Seconds. The shares of the time left that are kept back do not grow beyond those of this.
_LONG = 20


class Optimum(NamedTuple):
    """Where a search ended. `penalty_at` gives the penalty at another level of the quoted vols."""

    trial: Trial
    outcome: SearchResult
    penalty_at: Callable[[float], Penalty] | None = None


def fit_surface(chain: Chain, smoothing: float) -> Optimum:
    parameters = surface(chain)
    penalty_at = partial(surface_penalty, chain, parameters, smoothing=smoothing)
    # A surface is supple enough to bend to a stale quote, so its loss must not insist.
    plan, loss = intervals(chain, parameters.ends), Loss(chain, chain.vols, robust=True)
    penalty = penalty_at(float(level_shares(chain) @ chain.vols))
    objective = Objective(chain, parameters, plan, loss, penalty, _SURFACE)
    start, reserve = _best_start(objective, [parameters.start])
    with reserving(reserve):
        return Optimum(*_search(start), penalty_at)


def fit_model(chain: Chain, parameters: Parameters, smoothing: float) -> Optimum:
    """Least squares. The penalty on a curve's roughness is refitted until it settles."""
    roughness, strength = _roughness(chain, parameters), _FIRST_STRENGTH
    plan, loss = intervals(chain, parameters.ends), Loss(chain, chain.vols)
    penalty = Penalty(math.sqrt(smoothing) * strength * roughness)
    objective = Objective(chain, parameters, plan, loss, penalty, _MODEL)
    starts = [parameters.start]
    with if_time_allows(reserve=0.8 * min(seconds_left(), _LONG)):
        if (rough := attempt(RoughTrial, objective, parameters.start)) is not None:
            resolution = math.sqrt(len(chain)) * _ROUGH_RESOLUTION
            starts.insert(0, minimise(rough, parameters.bounds, resolution)[0].values)
    best, reserve = _best_start(objective, starts)
    outcome = SearchResult.AT_REST
    with if_time_allows(reserve):
        if not (len(roughness) and smoothing):
            return Optimum(*_search(best))
        for refit in range(_MAX_REFITS):
            assumed, strength = strength, _likeliest_strength(best, roughness)
            if refit and 2 / 3 < strength / assumed < 3 / 2:
                break
            penalty = Penalty(math.sqrt(smoothing) * strength * roughness)
            best, outcome = _search(Trial(objective._replace(penalty=penalty), best.values))
        return Optimum(best, outcome)
    return Optimum(best, SearchResult.OUT_OF_TIME)


def _search(start: Trial) -> tuple[Trial, SearchResult]:
    chain, parameters, *_, penalty, precision = start.objective
    resolution = math.sqrt(len(chain)) * precision.resolution
    return minimise(start, parameters.bounds, resolution, penalty.wall)


def _best_start(objective: Objective, starts: list[Floats]) -> tuple[Trial, float]:
    """The start that prices closest to the quotes, and the seconds to keep back for the report."""
    best, seconds = None, 0.0
    for start in starts:
        began = time.monotonic()
        if best is not None and seconds_left() < _REPORT_TRIALS * seconds:
            break
        if (trial := attempt(Trial, objective, start)) is not None:
            best = trial if best is None or trial.cost < best.cost else best
        seconds = time.monotonic() - began
    if best is None:
        detail = "cannot be priced: the vols are too low for the drift, or too far from the model's"
        raise PricingError(Reason.NOT_CONVERGED, detail, ("quotes",))
    report = _REPORT_TRIALS * seconds + _REPORT_SECONDS * len(objective.chain)
    # The last term is for a busy machine, and for sending the answer.
    return best, report + min(seconds_left(), _LONG) / 8


def _roughness(chain: Chain, parameters: Parameters) -> Floats:
    """The bends of the caller's curves, over the size expected of them."""
    deviation = np.median(chain.vols * chain.roots)
    blocks = [
        np.empty((0, len(family.parameters))) if family.roughness is None else family.roughness
        for family in parameters.families
    ]
    return np.asarray(block_diag(*blocks) * deviation**1.5 / _USUAL_BEND)


def _likeliest_strength(trial: Trial, roughness: Floats) -> float:
    errors, quotes = trial.errors, float(trial.objective.loss.weights.clip(max=1).sum())
    likeliest = likeliest_strength(
        errors, trial.design.dense(), roughness @ trial.values, roughness, quotes
    )
    return max(likeliest, _SYSTEMATIC * float(np.linalg.norm(errors)))
