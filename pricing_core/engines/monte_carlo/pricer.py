"""Prices with standard errors, from chunks of simulated paths."""

from functools import cache

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.errors import PricingError
from pricing_core.engines.interface.methods import MonteCarlo
from pricing_core.engines.interface.request import Request
from pricing_core.engines.interface.valuation import Diagnostics, Valuation
from pricing_core.engines.monte_carlo.dynamics import Dynamics, dynamics_of
from pricing_core.engines.monte_carlo.notes import mean_flows, simulate_note, watching_knock_in
from pricing_core.engines.monte_carlo.paths import CHUNK, Paths
from pricing_core.engines.monte_carlo.plan import PathPlan, beyond_reach, plan_of
from pricing_core.engines.monte_carlo.tally import StrikeSums
from pricing_core.engines.monte_carlo.trust import ERROR_MULTIPLE, SampleEvidence
from pricing_core.engines.scheduling.timeline import period_of
from pricing_core.models.model import Model

_FORWARD = "monte_carlo runs forward in time, so it cannot tell"
_NO_DELTA = "monte_carlo gives no Greeks, so delta is left out: use the auto method for it"


def price_by_simulation(request: Request, method: MonteCarlo) -> Valuation:
    """The paper's Monte Carlo bridge approximation, stopping at every event of a schedule.

    Every spot and maturity starts from the same seed, so no row depends on the others.
    """
    _check_coverage(request)

    @cache
    def dynamics(model: Model, drift: float) -> Dynamics:
        try:
            return dynamics_of(model, drift)
        except PricingError as error:
            raise (
                error.within(*period_of(model, request.model)) if error.field else error
            ) from None

    price, standard_error = np.empty((2, *request.shape))
    warnings = dict.fromkeys([*request.warnings, *([_NO_DELTA] if request.greeks else [])])
    flows = None
    # The longest maturity is the likeliest to be refused.
    for j, schedule in sorted(enumerate(request.schedules), key=lambda pair: -pair[1].maturity):
        plan = plan_of(
            watching_knock_in(schedule),
            lambda stretch: dynamics(stretch.model, stretch.drift),
            method.steps,
        )
        if schedule.note:
            notes = [simulate_note(plan, spot, method) for spot in request.market.spot]
            price[:, j, 0, 0] = [each.mean for each in notes]
            standard_error[:, j, 0, 0] = [each.error for each in notes]
            warnings |= dict.fromkeys(doubt for each in notes for doubt in each.doubts)
            flows = mean_flows(schedule, request.market.spot, notes) if request.cash_flows else None
            continue
        discount = schedule.discount(schedule.maturity)
        for i, spot in enumerate(request.market.spot):
            mean, error, doubts = _simulate(request, method, plan, spot)
            price[i, j], standard_error[i, j] = discount * mean, discount * error
            warnings |= dict.fromkeys(doubts)
    return Valuation(
        price=price,
        error_estimate=ERROR_MULTIPLE * standard_error,
        standard_error=standard_error,
        greeks={},
        cash_flows=flows,
        diagnostics=Diagnostics(
            method="monte_carlo", terms=method.paths, cache="miss", warnings=tuple(warnings)
        ),
    )


def _simulate(
    request: Request, method: MonteCarlo, plan: PathPlan, spot: float
) -> tuple[Floats, Floats, list[str]]:
    """Means and standard errors at maturity, on the axes (payoff, strike), and any warnings."""
    contract, rng = request.contract, np.random.default_rng(method.seed)
    tally = StrikeSums(contract.payoff, request.strikes, max(plan.forward(spot), 0.0))
    if plan.schedule.maturity == 0:
        unmoved = Paths(rng, 1, spot, plan)
        tally.add(unmoved.final_prices, *unmoved.amounts(contract.on_default))
        amounts = tally.sums()[0]
        return amounts, np.zeros_like(amounts), []

    plan.segments[0].dynamics.check_spot(spot)
    evidence = SampleEvidence(contract.payoff, plan, method.paths, spot)
    for done in range(0, method.paths, CHUNK):
        paths = Paths(rng, min(CHUNK, method.paths - done), spot, plan)
        tally.add(paths.final_prices, *paths.amounts(contract.on_default))
        evidence.add(paths)
    mean, mean_square = tally.sums() / method.paths
    variance = np.maximum(mean_square - mean * mean, 0) / (method.paths - 1)
    error = np.hypot(np.sqrt(variance), evidence.unseen_error())
    return mean, error, evidence.doubts(mean, mean_square)


def _check_coverage(request: Request) -> None:
    for index, greek in enumerate(request.greeks):
        # Delta is the default, so it is left out with a warning instead.
        if greek != "delta":
            raise beyond_reach("monte_carlo gives no Greeks", "greeks", index)
    if request.density is not None:
        raise beyond_reach("monte_carlo gives no density", "density")
    for schedule in request.schedules:
        if schedule.exercise:
            raise beyond_reach(f"{_FORWARD} when to exercise", "contract", "exercise")
        if schedule.note and schedule.note.is_callable:
            raise beyond_reach(f"{_FORWARD} when the issuer calls", "contract", "issuer_call")
