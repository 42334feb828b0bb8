"""Prices, Greeks and densities."""

import math
from collections.abc import Hashable
from copy import copy
from itertools import islice, product
from time import perf_counter
from typing import ClassVar

from orjson import Fragment

from app.compute.cost import pricing_cost
from app.jobs.job import Answer, Job, carry, encode, finite, not_finite
from app.problems import check_limit
from app.schemas.requests import PriceRequest
from app.settings import Settings
from pricing_core import (
    CashFlows,
    Density,
    DensityGrid,
    ExactSeries,
    MonteCarlo,
    SpectrumStore,
    Valuation,
)
from pricing_core.hosting import Request, most_observations, price_if_warm, price_request

# A warm request within all of these takes about a millisecond.
_QUICK_NUMBERS = 500
_QUICK_MATURITIES = 8
_QUICK_EVENTS = 300
# Encoding holds the interpreter's lock and a dictionary for each row, so it goes in pieces.
_ROWS_AT_ONCE = 1_000

_ROWS = "rows (spots × maturities × payoffs × strikes)"
_FLOWS = "rows (spots × observations, with cash_flows)"
_POINTS = "density points (spots × maturities × points)"


class PriceJob(Job):
    schema: ClassVar[type[PriceRequest]] = PriceRequest

    def __init__(self, body: PriceRequest, settings: Settings) -> None:
        self._request = request = Request(
            body.model.value("model"),
            body.market.value("market"),
            body.contract.value("contract"),
            body.greeks,
            None if body.density is None else body.density.value("density"),
            body.tolerance,
            body.cash_flows,
        )
        self._method = method = None if body.method is None else body.method.value("method")
        self.slow = method is not None

        spots, maturities, payoffs, strikes = request.shape
        self.rows = spots * maturities * payoffs * strikes
        if request.cash_flows:
            self.rows += spots * most_observations(request)
        self.density_points = spots * maturities * grid_size(request.density)
        rows = _FLOWS if request.cash_flows else _ROWS
        check_limit(self.rows, settings.max_rows, rows, "contract")
        check_limit(self.density_points, settings.max_density_points, _POINTS, "density")
        if isinstance(method, ExactSeries):
            check_limit(method.terms or 0, settings.max_terms, "terms", "method", "terms")
        elif isinstance(method, MonteCarlo):
            check_limit(method.paths, settings.max_paths, "paths", "method", "paths")

    @property
    def cost(self) -> float:
        numbers = self.rows + self.density_points
        return math.inf if self.slow else pricing_cost(self._request, numbers)

    @property
    def affinity(self) -> Hashable:
        if isinstance(self._method, MonteCarlo):
            return None
        request, contract = self._request, self._request.contract
        return request.model, carry(request.market), contract.occupation, contract.barrier

    def run(self, store: SpectrumStore) -> Answer:
        started = perf_counter()
        # A long calendar is worked out on a copy, so that a batch holds only one at a time.
        request = copy(self._request)
        valuation = price_request(request, self._method, store)
        return answer_of(request, valuation, started)

    def run_if_quick(self, store: SpectrumStore) -> Answer | None:
        if (
            self.slow
            or self.rows + self.density_points > _QUICK_NUMBERS
            or self._request.shape[1] > _QUICK_MATURITIES
            or self._request.events > _QUICK_EVENTS
        ):
            return None
        started = perf_counter()
        valuation = price_if_warm(self._request, store)
        return None if valuation is None else answer_of(self._request, valuation, started)


def answer_of(request: Request, valuation: Valuation, started: float, **first: object) -> Answer:
    how = valuation.diagnostics
    diagnostics: dict[str, object] = {
        "method": how.method,
        "terms": how.terms,
        "cache": how.cache,
        "elapsed_ms": round(1000 * (perf_counter() - started), 3),
    }
    if how.warnings:
        diagnostics["warnings"] = how.warnings
    answer = first | {"results": _results(request, valuation)}
    if valuation.density is not None:
        answer["density"] = _densities(request, valuation.density)
    if valuation.cash_flows is not None:
        answer["cash_flows"] = _cash_flows(valuation.cash_flows)
    answer["diagnostics"] = diagnostics
    return Answer(encode(answer), how)


def _slices(request: Request) -> list[dict[str, object]]:
    """The fields that name each spot and maturity, in order."""
    spots, maturities = request.market.spot, request.maturities
    if request.contract.expiry is None:
        return [{"spot": spot, "maturity": years} for spot in spots for years in maturities]
    return [
        {"spot": spot, "maturity": years, "expiry": expiry}
        for spot in spots
        for years, expiry in zip(maturities, request.contract.expiry, strict=True)
    ]


def _results(request: Request, valuation: Valuation) -> Fragment:
    contract = request.contract
    arrays = {"price": valuation.price}
    arrays.update(valuation.greeks.items())
    arrays["error_estimate"] = valuation.error_estimate
    if valuation.standard_error is not None:
        arrays["standard_error"] = valuation.standard_error
    columns = {name: array.ravel() for name, array in arrays.items()}
    names = product(_slices(request), contract.payoff, contract.strike or (None,))

    pieces = []
    for start in range(0, valuation.price.size, _ROWS_AT_ONCE):
        rows = [
            {**where, "payoff": payoff, "strike": strike}
            for where, payoff, strike in islice(names, _ROWS_AT_ONCE)
        ]
        for name, column in columns.items():
            numbers = column[start : start + _ROWS_AT_ONCE].tolist()
            if not all(map(math.isfinite, numbers)):
                raise not_finite()
            for row, number in zip(rows, numbers, strict=True):
                row[name] = number
        pieces.append(encode(rows)[1:-1])
    return Fragment(b"[%b]" % b",".join(pieces))


def _densities(request: Request, density: Density) -> list[dict[str, object]]:
    slices = _slices(request)
    grids = finite(density.at.reshape(len(slices), -1))
    curves = finite(density.values.reshape(len(slices), -1))
    return [
        {**where, "at": at, "values": values}
        for where, at, values in zip(slices, grids, curves, strict=True)
    ]


def _cash_flows(flows: CashFlows) -> list[dict[str, object]]:
    finite(flows.present_value)
    chances, lives = finite(flows.knock_in_probability), finite(flows.expected_life)
    return [
        {
            "spot": spot,
            "knock_in_probability": float(chances[index]),
            "expected_life": float(lives[index]),
            "observations": flows.observations(index),
        }
        for index, spot in enumerate(flows.spot.tolist())
    ]


def grid_size(grid: DensityGrid | None) -> int:
    return 0 if grid is None else grid.points or len(grid.at or ())
