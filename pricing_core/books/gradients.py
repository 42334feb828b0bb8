"""The derivative of some trades' value in the parameters of a fitted model.

A worker finds it as a field over price and period, which needs no knowledge of the fit. The process
that holds the fit then weighs the field by each parameter's effect on the local vol.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.errors import PricingError, Reason, unsupported
from pricing_core.base.store import Lookup, SpectrumStore
from pricing_core.books.positions import Trade
from pricing_core.calibration.parameters import Candidate
from pricing_core.calibration.search import attempt
from pricing_core.contracts.clauses import DelayedBarrier, SimpleStep
from pricing_core.contracts.contract import IN_PRICE_UNITS
from pricing_core.contracts.note import Note
from pricing_core.engines.auto.engine import price_by_auto
from pricing_core.engines.diffusion.decomposition import CASH
from pricing_core.engines.diffusion.legs import Claim, Ends, Kind
from pricing_core.engines.interface.request import Request
from pricing_core.engines.scheduling.schedule import Schedule
from pricing_core.engines.stepping.mesh.grid import Grid, Sink
from pricing_core.engines.stepping.plan.course import Course
from pricing_core.engines.stepping.plan.exercise import rebate_given_up, with_exercise
from pricing_core.engines.stepping.plan.notes import note_course
from pricing_core.engines.stepping.plan.parts import parts_of, rebate_claim, rebate_course
from pricing_core.engines.stepping.run.adjoint import adjoint_of
from pricing_core.engines.stepping.run.kernel import amounts_paid
from pricing_core.market.market import Market
from pricing_core.models.model import Model
from pricing_core.models.scaled import ScaledCurve, scaled

# The meshes to try, and how near a mesh's value must be to the known one or to the last mesh's, as
# a share of the scale. A value off by 1e-5 can go with a gradient that is off by several percent.
_DIGITS, _AGREEMENT = (6.5, 8.5, 10.5), 2e-6
_BUMP = 3e-4
_CELLS_OF_A_CALLABLE = 2_000


class Field(NamedTuple):
    """The derivative in ln σ at some prices, over a time in one period that has one drift."""

    period: int
    drift: float
    log_prices: Floats
    vegas: Floats


class Gradient(NamedTuple):
    """Fields, plus derivatives that are already in the parameters, by their numbers."""

    fields: Sequence[Field] = ()
    slopes: Sequence[tuple[int, float]] = ()

    def in_parameters(self, fitted: Candidate) -> Floats:
        total = np.zeros(len(fitted.values))
        for period, drift, log_prices, vegas in self.fields:
            slopes = fitted.slopes(period, drift, log_prices)
            total[fitted.parameters.places[period]] += slopes @ vegas
        for number, slope in self.slopes:
            total[number] += slope
        return total


class Bumped(NamedTuple):
    """The fitted model with the parameter of this `number` moved `by` a little."""

    number: int
    by: float
    model: Model


def needs_bumps(trade: Trade) -> bool:
    """These clauses are inverted in occupation time, which has no adjoint here."""
    return any(isinstance(each, DelayedBarrier | SimpleStep) for each in trade.contract.occupation)


def bumps_of(fitted: Candidate, drift: float) -> tuple[Bumped, ...]:
    """For today's period, as a trade that needs them is priced only if it ends within that."""
    parameters, found = fitted.parameters, []
    period = int(parameters.ends[:-1].searchsorted(0.0, "right"))

    def moved(number: int, by: float) -> Bumped:
        values = fitted.values + by * (np.arange(parameters.count) == number)
        parameters.member(period, values)._curve(drift)
        return Bumped(number, by, parameters.model(values))

    for number in range(parameters.count)[parameters.places[period]]:
        found.append(attempt(moved, number, -_BUMP) or moved(number, _BUMP))
    return tuple(found)


def gradient_of(
    trades: Sequence[Trade],
    value: float,
    model: Model,
    market: Market,
    bumps: Sequence[Bumped],
    store: SpectrumStore,
) -> Gradient:
    """The trades differ only in payoff, strike and quantity, and are worth `value` together."""
    numbered = scaled(model, 1.0, numbered=True)
    (schedule,) = Request(numbered, market, trades[0].contract).schedules
    if not schedule.maturity:
        return Gradient()
    if not needs_bumps(trades[0]):
        return _by_adjoint(trades, value, schedule, market.spot[0])
    if len({stretch.model for stretch in schedule.stretches}) > 1:
        detail = "has no quote_vega beyond the fit's first period; use the discrete clause"
        raise unsupported(detail, "contract", "occupation", "type")

    def worth(model: Model) -> float:
        requests = (Request(model, market, trade.contract, ()) for trade in trades)
        prices = (float(price_by_auto(request, Lookup(store))) for request in requests)
        return math.fsum(t.quantity * price for t, price in zip(trades, prices, strict=True))

    here = worth(model)
    return Gradient(slopes=[(each.number, (worth(each.model) - here) / each.by) for each in bumps])


class _Piece(NamedTuple):
    """A course's value counts `weight` times. `claim` is for events, and `paid` for maturity."""

    weight: float
    course: Course
    claim: Claim
    paid: Callable[[Grid], Floats]


def _by_adjoint(trades: Sequence[Trade], value: float, schedule: Schedule, spot: float) -> Gradient:
    barrier, pieces = schedule.barrier, list(_pieces(trades, schedule))
    rebate, already_paid = barrier.rebate if barrier else 0.0, 0.0
    if barrier and rebate and barrier.knock == "out":
        has_hit = rebate_course(schedule, ()).stages[0].has_hit(spot)
        already_paid = rebate * bool(has_hit) * math.fsum(trade.quantity for trade in trades)
    scale = math.fsum(abs(trade.quantity) * (_scale(trade, spot) + rebate) for trade in trades)

    earlier = value
    for digits in _DIGITS:
        found, fields = already_paid, []
        for weight, course, claim, paid in pieces:
            if course.stages[0].is_alive(spot):
                part = adjoint_of(course, spot, claim, paid, digits)
                found += weight * part.value
                for stage, log_prices, vegas in part.fields:
                    period = cast(ScaledCurve, stage.curve).period
                    fields.append(Field(period, stage.drift, log_prices, weight * vegas))
        if min(abs(found - value), abs(found - earlier)) <= _AGREEMENT * max(scale, abs(value)):
            return Gradient(fields)
        earlier = found
    detail = "quote_vega cannot be resolved for this trade; leave it out"
    raise PricingError(Reason.NOT_CONVERGED, detail, ("greeks",))


def _pieces(trades: Sequence[Trade], schedule: Schedule) -> Iterator[_Piece]:
    """The trades share their courses, unless their events depend on their payoffs."""
    stopped = Ends(lower=trades[0].contract.on_default == "payoff_at_zero")
    parts = [] if schedule.note else parts_of(schedule, (), as_states=True)
    for trade in trades if schedule.note or schedule.exercise else ():
        contract, weight = trade.contract, trade.quantity
        kinds = cast(tuple[Kind], ("none",) if schedule.note else contract.payoff)
        claim = Claim(kinds, np.array(contract.strike or (0.0,)), stopped)
        courses = [with_exercise(part.course, schedule, claim) for part in parts]
        if schedule.note:
            courses, weight = [note_course(schedule, ())], weight * schedule.note.notional
        yield from (_Piece(weight, each, claim, partial(_paid, claim)) for each in courses)
    for weight, _, course in () if schedule.exercise else parts:
        yield _Piece(weight, course, CASH, partial(_payoffs, trades, stopped))
    barrier = schedule.barrier
    if barrier and barrier.rebate and not (parts and rebate_given_up(schedule)):
        claim = rebate_claim(barrier, stopped.lower)
        weight = barrier.rebate * math.fsum(trade.quantity for trade in trades)
        yield _Piece(weight, rebate_course(schedule, ()), claim, partial(_paid, claim))


def _paid(claim: Claim, grid: Grid) -> Floats:
    return np.ravel(amounts_paid(grid, claim))


def _scale(trade: Trade, spot: float) -> float:
    if isinstance(trade.contract, Note):
        return trade.contract.notional
    (payoff,), strikes = trade.contract.payoff, trade.contract.strike or ()
    return max([spot, *strikes]) if callable(payoff) or payoff in IN_PRICE_UNITS else 1.0


def _payoffs(trades: Sequence[Trade], pays_stopped: Ends, grid: Grid) -> Floats:
    """What the trades together pay each row of the grid."""
    total = np.zeros(grid.rows)
    for payoff in dict.fromkeys(trade.contract.payoff[0] for trade in trades):
        alike = [trade for trade in trades if trade.contract.payoff[0] == payoff]
        quantities = np.array([trade.quantity for trade in alike])
        if callable(payoff):
            total += quantities.sum() * _sampled(payoff, pays_stopped.lower, grid)
        else:
            strikes = np.array([(trade.contract.strike or (0.0,))[0] for trade in alike])
            total += quantities @ amounts_paid(grid, Claim((payoff,), strikes, pays_stopped))[0]
    return total


def _sampled(payoff: Callable[[Floats], Floats], pays_at_zero: bool, grid: Grid) -> Floats:
    """A function as a staircase of digitals, which the grid integrates exactly."""
    edges, chart = grid.mesh.edges, grid.mesh.chart
    places = np.linspace(0, len(edges) - 1, 2 * _CELLS_OF_A_CALLABLE + 1)
    prices = chart.prices(np.interp(places, np.arange(len(edges)), edges))
    amounts = np.zeros(grid.rows)
    heights = np.broadcast_to(payoff(prices[1::2]), _CELLS_OF_A_CALLABLE)
    amounts[grid.live] = heights @ np.diff(grid.shares_below(prices[::2]), axis=0)
    if pays_at_zero:
        amounts[Sink.ZERO] = np.ravel(payoff(np.zeros(1)))[0]
    return amounts
