"""The work that goes to an executor: a few groups of trades, each group on one underlying.

Every trade is a request of its own, so its numbers never depend on its neighbours. It shares their
solves through the store.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.deadline import checkpoint, reserving, seconds_left
from pricing_core.base.errors import PricingError, Reason, out_of_memory
from pricing_core.base.store import SHARED_STORE, Lookup, SpectrumStore
from pricing_core.books.gradients import Bumped, Gradient, gradient_of
from pricing_core.books.positions import Scenarios, Trade
from pricing_core.contracts.note import AnyContract
from pricing_core.engines.auto.engine import price_by_auto
from pricing_core.engines.interface.request import Request
from pricing_core.engines.interface.valuation import Greek
from pricing_core.engines.scheduling.timeline import in_its_period
from pricing_core.market.market import Market
from pricing_core.models.model import Model
from pricing_core.models.scaled import scaled

# What a fault in an engine, or in a caller's own payoff function, may raise.
_BREAKDOWNS = (ArithmeticError, AssertionError, LookupError, TypeError, ValueError)


class Risk(NamedTuple):
    """What is wanted of every trade. With a deadline, one may take `time_share` of what is left."""

    greeks: tuple[Greek, ...]
    scenarios: Scenarios | None
    tolerance: float
    time_share: float = 0.5


class Group(NamedTuple):
    """Trades that differ only in payoff, strike and quantity. `hedged` asks for their gradient."""

    model: Model
    market: Market
    trades: tuple[Trade, ...]
    hedged: bool = False
    bumps: tuple[Bumped, ...] = ()


class Priced(NamedTuple):
    """One unit of a trade. `changes` has the price's change in each scenario."""

    price: float
    error_estimate: float
    greeks: tuple[float, ...]
    changes: Floats
    warnings: tuple[str, ...]


class Valued(NamedTuple):
    """An outcome for each of a group's trades, and the gradient of those that have a price."""

    outcomes: list[Priced | PricingError]
    gradient: Gradient


@dataclass(frozen=True)
class Task:
    """It has no side effects, so an executor may run it again after losing a worker."""

    groups: tuple[Group, ...]
    risk: Risk

    def run(self, store: SpectrumStore | None = None) -> list[Valued]:
        return [_value(group, self.risk, store or SHARED_STORE) for group in self.groups]


def _value(group: Group, risk: Risk, store: SpectrumStore) -> Valued:
    outcomes: list[Priced | PricingError] = []
    for trade in group.trades:
        # The others would only spend more of the book's time on the same solve.
        if outcomes and getattr(outcomes[-1], "reason", None) is Reason.DEADLINE:
            outcomes.append(outcomes[-1])
            continue
        try:
            with guarded(risk.time_share):
                outcomes.append(_priced(trade.contract, group, risk, store))
        except PricingError as problem:
            outcomes.append(problem.within())
    held = [(t, o.price) for t, o in zip(group.trades, outcomes, strict=True) if type(o) is Priced]
    if not (group.hedged and held):
        return Valued(outcomes, Gradient())
    trades, value = [t for t, _ in held], math.fsum(t.quantity * price for t, price in held)
    try:
        with guarded(risk.time_share):
            gradient = gradient_of(trades, value, group.model, group.market, group.bumps, store)
    except PricingError as problem:
        return Valued([problem.within() if type(o) is Priced else o for o in outcomes], Gradient())
    return Valued(outcomes, gradient)


@contextmanager
def guarded(time_share: float) -> Iterator[None]:
    """Whatever goes wrong in the block is a refusal. It gets only a share of the time left."""
    checkpoint()
    try:
        with reserving((1 - time_share) * min(seconds_left(), 1e9)):
            yield
    except PricingError:
        raise
    except MemoryError:
        raise out_of_memory() from None
    except _BREAKDOWNS as error:
        detail = f"the computation broke down at these inputs ({type(error).__name__}: {error})"
        raise PricingError(Reason.NOT_CONVERGED, detail) from error


def _priced(contract: AnyContract, group: Group, risk: Risk, store: SpectrumStore) -> Priced:
    request = Request(group.model, group.market, contract, risk.greeks, None, risk.tolerance)
    try:
        valuation = price_by_auto(request, Lookup(store))
    except PricingError as error:
        raise in_its_period(error, group.model, request.schedules[0].stretches) from None
    price, greeks = float(valuation), [valuation.greeks[name].item() for name in risk.greeks]
    changes = _changes(request, price, risk.scenarios, store) if risk.scenarios else np.empty(0)
    if not np.isfinite([price, *greeks, *changes]).all():
        raise PricingError(Reason.NOT_CONVERGED, "the result is not a finite number")
    estimate = valuation.error_estimate.item()
    return Priced(price, estimate, tuple(greeks), changes, valuation.diagnostics.warnings)


def _changes(today: Request, price: float, scenarios: Scenarios, store: SpectrumStore) -> Floats:
    """The spots of one vol are one request, so they share its solves."""
    moves = np.array(scenarios.spot)
    changes = np.zeros((len(moves), len(scenarios.vol)))
    for column, vol in enumerate(scenarios.vol):
        moved = (moves != 0) | (vol != 0)
        if not moved.any():
            continue
        try:
            model = scaled(today.model, 1 + vol) if vol else today.model
            market = replace(today.market, spot=today.market.spot[0] * (1 + moves[moved]))
            request = Request(model, market, today.contract, (), None, today.tolerance)
            changes[moved, column] = price_by_auto(request, Lookup(store)).price.ravel() - price
        except PricingError as error:
            if error.reason is Reason.DEADLINE:
                raise
            detail = f"in the scenarios with a vol move of {vol:g}, {error}"
            raise PricingError(error.reason, detail, ("scenarios", "vol", column)) from None
    return changes.ravel()
