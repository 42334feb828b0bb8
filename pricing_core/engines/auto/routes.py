"""Which route values a maturity: the series, stepping through time, or the contour."""

import math
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import TypeVar

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.store import Lookup
from pricing_core.engines.auto import default_rule, moves
from pricing_core.engines.auto.differences import by_differences
from pricing_core.engines.auto.flat import FlatTrade
from pricing_core.engines.auto.payoff_grid import PayoffGrid, value_grid
from pricing_core.engines.auto.refusals import out_of_reach
from pricing_core.engines.auto.stepped import Plan, SteppedTrade, dated_support
from pricing_core.engines.auto.trade import Trade, density
from pricing_core.engines.auto.valuer import SeriesDeclinedError
from pricing_core.engines.diffusion.density_grid import flat_support, mass_tolerance
from pricing_core.engines.diffusion.legs import ORDERS, Estimate, Query, free_diffusion
from pricing_core.engines.diffusion.support import Support
from pricing_core.engines.request import Request
from pricing_core.engines.schedule import Schedule

Result = TypeVar("Result", PayoffGrid, Estimate)

# Each knot takes an element, and the series' cost grows with the cube of their number.
_MOST_SERIES_KNOTS = 3
_LOOSEST_SLOPES = 1e-4


class Router:
    """One request's way through the routes."""

    def __init__(self, request: Request, lookup: Lookup) -> None:
        self._request, self._lookup, names = request, lookup, request.greeks
        self._spots, self._strikes = np.array(request.market.spot), np.array(request.strikes)
        self._orders = 4 if "gamma" in names or "theta" in names else 2 if "delta" in names else 1
        self._beyond_orders = tuple([name for name in names if name not in ORDERS])
        self._plans: dict[tuple[str, ...], Plan] = {}
        self._stepped_queries: dict[float, Query] = {}
        self.outputs = ORDERS[: self._orders] + self._beyond_orders
        self.today = free_diffusion(request.schedules[0].stretches[0])
        self.has_callables = any(map(callable, request.contract.payoff))
        self.is_dated = False

    def value(self, schedule: Schedule) -> PayoffGrid:
        """The routes, in the order in which they are tried."""
        routes: list[Callable[[Schedule, Query], PayoffGrid | None]]
        if not schedule.is_flat:
            # Only stepping knows of fixings, windows, curves, dividends and periods.
            routes = [self._by_stepping]
            self.is_dated = True
        elif self.has_callables or not schedule.maturity:
            routes = [self._by_contour]
        else:
            # The series declines weights in occupation time, rebates at the hit, and curves that
            # need a large mesh. Stepping declines a drift that dwarfs the vol, and a huge variance.
            routes = [self._by_series, self._by_stepping, self._by_contour]
        query = self._query(schedule)
        grids = (route(schedule, query) for route in routes)
        return _first_accurate(grids, query.tolerance, f"maturity {schedule.maturity:g}", schedule)

    def density(self, schedule: Schedule, spot: float, prices: Floats) -> Floats:
        tolerance, spots = self._request.tolerance, np.array([spot])
        query = Query(schedule.maturity, 0.0, 1, tolerance, is_discounted=False)

        def by(trade: Trade, query: Query) -> Estimate | None:
            try:
                return density(trade, prices, spots, query)
            except SeriesDeclinedError:
                return None

        def estimates() -> Iterable[Estimate | None]:
            if schedule.is_flat:
                strict = query._replace(
                    tolerance=mass_tolerance(self.today.curve, spot, prices, tolerance)
                )
                yield by(self._flat(schedule), strict._replace(try_contour=False))
            yield by(self._stepped(schedule, ORDERS[: self._orders]), query)
            if schedule.is_flat:
                yield by(self._flat(schedule), strict)

        subject = f"the density at maturity {schedule.maturity:g}"
        return _first_accurate(estimates(), tolerance, subject, schedule).values.ravel()

    def default_matters(self, schedule: Schedule, grid: PayoffGrid) -> bool:
        """Whether `payoff_at_zero` would give notably other prices than this grid's."""
        contract, spots = self._request.contract, self._request.market.spot
        if not default_rule.could_matter(contract, schedule):
            return False
        if (query := self._stepped_queries.get(schedule.maturity)) is None:
            gaps = default_rule.estimated_gaps(contract, schedule, self.today.curve, spots)
        else:
            trade = self._stepped(schedule, query.outputs)._replace(pays_at_zero=True)
            gaps = np.abs(self._grid(trade, query).values[0] - grid.values[0])
        return default_rule.is_notable(gaps, grid)

    def support(self, schedule: Schedule, spot: float) -> Support:
        return (flat_support if schedule.is_flat else dated_support)(schedule, spot)

    @cached_property
    def vols(self) -> Floats:
        """Today's local vols at the spots."""
        return self.today.curve(np.log(self._spots))

    def _by_series(self, schedule: Schedule, query: Query) -> PayoffGrid | None:
        barrier = schedule.barrier
        if barrier and barrier.rebate and barrier.knock == "out":
            return None
        if len(self.today.curve.knots) > _MOST_SERIES_KNOTS:
            return None
        try:
            orders = query._replace(try_contour=False, sensitivities=())
            grid = self._grid(self._flat(schedule), orders)
        except SeriesDeclinedError:
            return None
        return self._with_slopes(grid, schedule, query)

    def _by_stepping(self, schedule: Schedule, query: Query) -> PayoffGrid:
        # Over many steps, it pays to carry the derivatives on a coarser mesh of their own.
        first = query if schedule.is_flat else query._replace(sensitivities=())
        grid = self._stepped_grid(schedule, first)
        if grid.worst <= query.tolerance:
            self._stepped_queries[schedule.maturity] = first
        return grid if schedule.is_flat else self._with_slopes(grid, schedule, query)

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
        slopes = self._stepped_grid(schedule, looser)
        values = np.concatenate((grid.values, slopes.values[1:]))
        return grid._replace(values=values, worst=max(grid.worst, slopes.worst / ratio))

    def _stepped_grid(self, schedule: Schedule, query: Query) -> PayoffGrid:
        return self._grid(self._stepped(schedule, query.outputs), query)._replace(by_laplace=True)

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

    def _grid(self, trade: Trade, query: Query) -> PayoffGrid:
        return value_grid(trade, self._request.contract.payoff, self._strikes, self._spots, query)

    def _flat(self, schedule: Schedule) -> FlatTrade:
        return FlatTrade.of(schedule, self._request.contract.on_default, self._lookup)

    def _stepped(self, schedule: Schedule, outputs: tuple[str, ...]) -> SteppedTrade:
        if outputs not in self._plans:
            schedules = [s for s in self._request.schedules if s.maturity or not s.is_flat]
            self._plans[outputs] = Plan(schedules, outputs)
        pays_at_zero = self._request.contract.on_default == "payoff_at_zero"
        return SteppedTrade(self._plans[outputs], schedule, pays_at_zero, self._lookup)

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


def _first_accurate(
    results: Iterable[Result | None], tolerance: float, subject: str, schedule: Schedule
) -> Result:
    """The first result within the tolerance, or else a refusal that tells of the best."""
    least = math.inf
    for result in results:
        if result is not None:
            if result.worst <= tolerance:
                return result
            least = min(least, result.worst)
    raise out_of_reach(least, tolerance, subject, schedule.is_flat)
