"""Which route values a maturity: the series, stepping through time, or the contour."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from typing import cast

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.store import Lookup
from pricing_core.contracts.clauses import Step
from pricing_core.contracts.note import Note
from pricing_core.engines.auto import default_rule, moves
from pricing_core.engines.auto.differences import by_differences
from pricing_core.engines.auto.flat import FlatTrade
from pricing_core.engines.auto.payoff_grid import PayoffGrid, value_grid
from pricing_core.engines.auto.refusals import ShortfallError
from pricing_core.engines.auto.stepped import Plan, SteppedTrade, dated_support, directions_of
from pricing_core.engines.auto.trade import RoutedTrade, density
from pricing_core.engines.auto.valuer import SeriesDeclinedError
from pricing_core.engines.diffusion.density_grid import flat_support, mass_tolerance
from pricing_core.engines.diffusion.legs import ORDERS, PRICE, Query, free_diffusion
from pricing_core.engines.diffusion.support import Support
from pricing_core.engines.interface.request import Request
from pricing_core.engines.scheduling.schedule import Schedule
from pricing_core.engines.stepping.mesh.layout import HASTY, PATIENT

# Each knot takes an element, and the series' cost grows with the cube of their number.
_MOST_SERIES_KNOTS = 3
_LOOSEST_SLOPES = 1e-4
# Forward must be right at every strike, so where that is hard, it soon gives up: after so many
# attempts if backward is still to come, and so many if that has already failed.
_FORWARD_ATTEMPTS = 2, 3


class Router:
    """One request's way through the routes."""

    def __init__(self, request: Request, lookup: Lookup) -> None:
        self._request, self._lookup, names = request, lookup, request.greeks
        self._spots, self._strikes = np.array(request.market.spot), np.array(request.strikes)
        self._orders = 4 if "gamma" in names or "theta" in names else 2 if "delta" in names else 1
        self._beyond_orders = tuple([name for name in names if name not in ORDERS])
        self._plans: dict[tuple[tuple[str, ...], bool], Plan] = {}
        self._stepped_queries: dict[float, tuple[Query, bool]] = {}
        self.outputs = ORDERS[: self._orders] + self._beyond_orders
        self._schedules = request.schedules
        self.today = free_diffusion(self._schedules[0].stretches[0])
        self.has_callables = any(map(callable, request.contract.payoff))
        self.is_dated = False

    def value(self, schedule: Schedule) -> PayoffGrid:
        """The routes, in the order in which they are tried."""
        routes: list[Callable[[Schedule, Query], PayoffGrid | None]]
        if not schedule.is_flat:
            # Only stepping knows of fixings, windows, curves, dividends and periods.
            routes = [partial(self._by_stepping, backward=each) for each in self._directions]
            self.is_dated = True
        elif self.has_callables or not schedule.maturity:
            routes = [self._by_contour]
        else:
            # The series declines weights in occupation time, rebates at the hit, and curves that
            # need a large mesh. Stepping declines a drift that dwarfs the vol, and a huge variance.
            routes = [self._by_series, self._by_first_direction, self._by_contour]
        query = self._query(schedule)
        least, output = math.inf, ""
        for route in routes:
            if (grid := route(schedule, query)) is not None:
                if grid.worst <= query.tolerance:
                    return grid
                if grid.worst < least:
                    least, output = grid.worst, grid.worst_output
        subject = f"the {output} at maturity" if output else "maturity"
        raise ShortfallError(least, f"{subject} {query.maturity:g}", schedule.is_flat)

    def density(self, schedule: Schedule, spot: float, prices: Floats) -> Floats:
        tolerance, spots = self._request.tolerance, np.array([spot])
        query = Query(schedule.maturity, 0.0, 1, tolerance, is_discounted=False)
        stepped = self._stepped(schedule, ORDERS[: self._orders], False, is_last=True)
        attempts: list[tuple[RoutedTrade, Query]] = [(stepped, query)]
        if schedule.is_flat:
            flat = self._flat(schedule)
            strict = query._replace(
                tolerance=mass_tolerance(self.today.curve, spot, prices, tolerance)
            )
            attempts.append((flat, strict))
            if self._suits_series():
                attempts.insert(0, (flat, strict._replace(try_contour=False)))
        least = math.inf
        for trade, asked in attempts:
            with suppress(SeriesDeclinedError):
                estimate = density(trade, prices, spots, asked)
                if estimate.worst <= tolerance:
                    return estimate.values.ravel()
                least = min(least, estimate.worst)
        subject = f"the density at maturity {schedule.maturity:g}"
        raise ShortfallError(least, subject, schedule.is_flat)

    def default_matters(self, schedule: Schedule, grid: PayoffGrid) -> bool:
        """Whether `payoff_at_zero` would give notably other prices than this grid's."""
        contract = self._request.contract
        if schedule.maturity not in self._stepped_queries:
            spots = self._request.market.spot
            return default_rule.seems_to_matter(contract, schedule, self.today.curve, spots, grid)
        if not (grid.may_default and default_rule.could_matter(contract, schedule)):
            return False
        query, backward = self._stepped_queries[schedule.maturity]
        trade = self._stepped(schedule, query.outputs, backward)._replace(pays_at_zero=True)
        return default_rule.differ_notably(self._grid(trade, query).values[PRICE], grid)

    def support(self, schedule: Schedule, spot: float) -> Support:
        return (flat_support if schedule.is_flat else dated_support)(schedule, spot)

    @cached_property
    def vols(self) -> Floats:
        """Today's local vols at the spots."""
        return self.today.curve(np.log(self._spots))

    @cached_property
    def _directions(self) -> tuple[bool, ...]:
        return directions_of(self._request)

    def _suits_series(self) -> bool:
        return len(self.today.curve.knots) <= _MOST_SERIES_KNOTS

    def _by_series(self, schedule: Schedule, query: Query) -> PayoffGrid | None:
        barrier = schedule.barrier
        if not self._suits_series() or (barrier and barrier.rebate and barrier.knock == "out"):
            return None
        trade = self._flat(schedule)
        orders = Query(query.maturity, query.rate, query.orders, query.tolerance, try_contour=False)
        slopes = None
        if query.sensitivities and all(isinstance(clause, Step) for clause in schedule.clauses):
            # They are asked for apart, so that a finer mesh for their sake cannot move the prices,
            # and first, as they need more of a solve than the store keeps.
            steps = cast(tuple[Step, ...], schedule.clauses)
            wanted = query._replace(orders=1, try_contour=False, steps=steps)
            with suppress(SeriesDeclinedError):
                slopes = self._grid(trade, wanted)
        try:
            grid = self._grid(trade, orders)
        except SeriesDeclinedError:
            return None
        return grid.joined(slopes) if slopes else self._with_slopes(grid, schedule, query)

    def _by_first_direction(self, schedule: Schedule, query: Query) -> PayoffGrid:
        return self._by_stepping(schedule, query, self._directions[0])

    def _by_stepping(self, schedule: Schedule, query: Query, backward: bool) -> PayoffGrid:
        # Forward over many steps, it pays to carry the derivatives on a coarser mesh of their own.
        at_once = schedule.is_flat or backward
        first = query if at_once else query._replace(sensitivities=())
        grid = self._stepped_grid(schedule, first, backward)
        if grid.worst <= query.tolerance:
            self._stepped_queries[schedule.maturity] = first, backward
        return grid if at_once else self._with_slopes(grid, schedule, query)

    def _with_slopes(self, grid: PayoffGrid, schedule: Schedule, query: Query) -> PayoffGrid:
        """The grid with the query's sensitivities added, which need less accuracy than prices."""
        if not (query.sensitivities and grid.worst <= query.tolerance):
            return grid
        loosest = moves.ALLOWANCE * max(query.tolerance, moves.FINEST_TOLERANCE)
        ratio = max(min(loosest, _LOOSEST_SLOPES) / query.tolerance, 1.0)
        wanted = [each._replace(allowance=each.allowance / ratio) for each in query.sensitivities]
        looser = query._replace(
            orders=1, tolerance=ratio * query.tolerance, sensitivities=(*wanted,)
        )
        slopes = self._stepped_grid(schedule, looser, self._directions[0])
        return grid.joined(slopes._replace(worst=slopes.worst / ratio))

    def _stepped_grid(self, schedule: Schedule, query: Query, backward: bool) -> PayoffGrid:
        trade = self._stepped(schedule, query.outputs, backward)
        return self._grid(trade, query)._replace(by_laplace=True)

    def _by_contour(self, schedule: Schedule, query: Query) -> PayoffGrid:
        trade = self._flat(schedule)
        grid = self._grid(trade, query._replace(sensitivities=()))
        if not (query.sensitivities and grid.worst <= query.tolerance):
            return grid
        if not self.has_callables and query.maturity:
            carried = self._with_slopes(grid, schedule, query)
            if carried.worst <= query.tolerance:
                return carried
        slopes = by_differences(trade, schedule, self.vols, query, self._grid)
        return grid._replace(values=np.concatenate((grid.values, slopes)))

    def _grid(self, trade: RoutedTrade, query: Query) -> PayoffGrid:
        if not isinstance(note := self._request.contract, Note):
            return value_grid(trade, note.payoff, self._strikes, self._spots, query)
        # A note's events make all its payments, as shares of its notional.
        grid = value_grid(trade, ("none",), self._strikes, self._spots, query)
        values, errors, scale = (note.notional * each for each in grid[:3])
        return grid._replace(values=values, errors=errors, scale=scale)

    def _flat(self, schedule: Schedule) -> FlatTrade:
        free = self.today if schedule is self._schedules[0] else None
        return FlatTrade.of(schedule, self._request.contract.on_default, self._lookup, free)

    def _stepped(
        self, schedule: Schedule, outputs: tuple[str, ...], backward: bool, is_last: bool = False
    ) -> SteppedTrade:
        if (outputs, backward) not in self._plans:
            schedules = [s for s in self._schedules if s.maturity or not s.is_flat]
            self._plans[outputs, backward] = Plan(schedules, outputs, backward)
        limits = HASTY if schedule.is_flat else PATIENT
        if not (schedule.is_flat or is_last or backward) and len(self._directions) > 1:
            limits = limits._replace(attempts=_FORWARD_ATTEMPTS[self._directions.index(False)])
        pays_at_zero = self._request.contract.on_default == "payoff_at_zero"
        plan = self._plans[outputs, backward]
        return SteppedTrade(plan, schedule, pays_at_zero, self._lookup, limits)

    def _query(self, schedule: Schedule) -> Query:
        maturity, tolerance = schedule.maturity, self._request.tolerance
        rate = schedule.stretches[0].rate
        sensitivities = tuple(
            [
                moves.sensitivity(name, schedule, self.vols, tolerance)
                for name in self._beyond_orders
            ]
        )
        return Query(maturity, rate, self._orders, tolerance, True, True, sensitivities)
