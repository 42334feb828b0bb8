"""Prices with standard errors, from chunks of simulated paths."""

import math
from itertools import pairwise

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.errors import PricingError, Reason
from pricing_core.engines.methods import MonteCarlo
from pricing_core.engines.monte_carlo.dynamics import Dynamics, dynamics_of
from pricing_core.engines.monte_carlo.paths import Paths, watched_levels
from pricing_core.engines.monte_carlo.tally import Tally
from pricing_core.engines.monte_carlo.trust import ERROR_MULTIPLE, Evidence
from pricing_core.engines.request import Request
from pricing_core.engines.valuation import Diagnostics, Valuation

_CHUNK = 2**15
_MAX_LEVELS = 100
# Levels are sampled apart, so one bridge must rarely span two: in a step's standard deviations.
_LEVEL_GAP = 3.0
# The most e-folds by which a walk's state may grow or shrink.
_MAX_REVERSION = 150.0
_NO_DELTA = "monte_carlo gives no Greeks, so delta is left out: use the auto method for it"


def price_by_simulation(request: Request, method: MonteCarlo) -> Valuation:
    """The paper's Monte Carlo bridge approximation.

    Every spot and maturity starts from the same seed, so no row depends on the others.
    """
    dynamics = _covered_dynamics(request)
    levels = watched_levels(request.contract, dynamics)
    _check_resolution(request, method, dynamics, levels)
    price, standard_error = np.empty((2, *request.shape))
    warnings = dict.fromkeys([_NO_DELTA] if request.greeks else [])
    for i, spot in enumerate(request.market.spot):
        for j, maturity in enumerate(request.contract.maturity):
            mean, error, doubts = _simulate(request, method, dynamics, levels, spot, maturity)
            discount = math.exp(-request.market.rate * maturity)
            price[i, j], standard_error[i, j] = discount * mean, discount * error
            warnings |= dict.fromkeys(doubts)
    return Valuation(
        price=price,
        error_estimate=ERROR_MULTIPLE * standard_error,
        standard_error=standard_error,
        greeks={},
        diagnostics=Diagnostics(
            method="monte_carlo", terms=method.paths, cache="miss", warnings=tuple(warnings)
        ),
    )


def _simulate(
    request: Request,
    method: MonteCarlo,
    dynamics: Dynamics,
    levels: dict[float, float],
    spot: float,
    maturity: float,
) -> tuple[Floats, Floats, list[str]]:
    """Undiscounted means and standard errors on the axes (payoff, strike), and any warnings."""
    contract = request.contract
    forward = spot * math.exp(request.market.drift * maturity)
    tally = Tally(contract.payoff, request.strikes, forward)
    if maturity == 0:
        unmoved = Paths(1, spot, levels)
        tally.add(unmoved.final_prices, unmoved.factors(contract, dynamics.upper_level))
        amounts = tally.sums()[0]
        return amounts, np.zeros_like(amounts), []

    rng, walk = np.random.default_rng(method.seed), dynamics.walk(spot)
    evidence = Evidence(contract, method, forward, dynamics.upper_level)
    for done in range(0, method.paths, _CHUNK):
        paths = Paths(min(_CHUNK, method.paths - done), spot, levels)
        paths.run(rng, dynamics, walk, maturity, method.steps)
        tally.add(paths.final_prices, paths.factors(contract, dynamics.upper_level))
        evidence.add(paths)
    mean, mean_square = tally.sums() / method.paths
    variance = np.maximum(mean_square - mean * mean, 0) / (method.paths - 1)
    bends = {price: walk.bend(level) for price, level in levels.items()}
    doubts = evidence.doubts(mean, mean_square, bends, maturity)
    return mean, np.hypot(np.sqrt(variance), evidence.unseen_error()), doubts


def _covered_dynamics(request: Request) -> Dynamics:
    form = request.model._solvable_form(request.market.drift)
    if form is None:
        raise _unsupported("has no exact transitions for monte_carlo to sample", "model")
    for index, greek in enumerate(request.greeks):
        # Delta is the default, so it is left out with a warning instead.
        if greek != "delta":
            raise _unsupported("monte_carlo gives no Greeks", "greeks", index)
    if request.density is not None:
        raise _unsupported("monte_carlo gives no density", "density")
    if request.contract.barrier and request.contract.barrier.rebate:
        raise _unsupported("monte_carlo prices no rebate", "contract", "barrier", "rebate")
    return dynamics_of(form)


def _check_resolution(
    request: Request, method: MonteCarlo, dynamics: Dynamics, levels: dict[float, float]
) -> None:
    market, maturities = request.market, request.contract.maturity
    longest = max(maturities)
    if max(map(abs, (dynamics.reversion, market.rate, market.drift))) * longest > _MAX_REVERSION:
        raise _unsupported("is too long for monte_carlo at these rates", "contract", "maturity")
    if any(0 < maturity < 1e-100 for maturity in maturities):
        raise _unsupported("is too short for monte_carlo", "contract", "maturity")
    if len(levels) > _MAX_LEVELS:
        detail = f"monte_carlo watches at most {_MAX_LEVELS} levels"
        raise _unsupported(detail, "contract", "occupation")
    for (low, low_y), (high, high_y) in pairwise(levels.items()):
        needed = longest * (_LEVEL_GAP / max(high_y - low_y, 1e-50)) ** 2
        if method.steps < needed:
            detail = f"must be at least {math.ceil(needed):.10g} to tell {low:g} from {high:g}"
            raise _unsupported(detail, "method", "steps")


def _unsupported(detail: str, *field: str | int) -> PricingError:
    return PricingError(Reason.UNSUPPORTED, f"{detail}; the auto method has no such limit", field)
