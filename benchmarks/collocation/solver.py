"""Stepping claims back to today, at finer and finer resolutions until two agree."""

import math
from bisect import bisect_left, insort
from collections import Counter, defaultdict
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from benchmarks.collocation.equation import Equation
from benchmarks.collocation.market import Market, listed
from benchmarks.collocation.meshing import SLIVER, Mesher
from benchmarks.collocation.notes import note_claim
from benchmarks.collocation.options import option_claims
from benchmarks.collocation.pieces import Pieces
from benchmarks.collocation.promise import allowances, scales

# Two resolutions may share their rounding errors, which reach about this share of the scale.
_ROUNDING = 2e-11


class Resolution(NamedTuple):
    """Gauss points in a piece, Padé steps between two events, and the mesh's reach."""

    points: int
    substeps: int
    deviations: float


_RESOLUTIONS = [Resolution(8 + 3 * n, 3 + n + n * n // 3, 6.5 + n / 2) for n in range(5)]


class Opinion(NamedTuple):
    """Each number by its name, in the order of the answer's rows.

    An error is the distance from the resolution before, and so is usually much too large.
    """

    values: dict
    errors: dict


def solve(request):
    """The price and the Greeks that are asked for, within their allowances if it can.

    The price aims at a tenth of the tolerance, and at 1e-9 of the scale or better.
    """
    market, scale, runs = Market(request), scales(request), []
    names = ["price", *request.get("greeks", ["delta"])]
    aim = scale * min(request.get("tolerance", 1e-8) / 10, 1e-9)
    for resolution in _RESOLUTIONS:
        runs.append(_numbers(request, market, resolution))
        limits = allowances(request, runs[-1]) | {"price": aim}
        gaps = (np.abs(runs[-1][n] - runs[-2][n]) / limits[n] for n in names if n in limits)
        if runs[1:] and all((gap <= 1).all() for gap in gaps):
            break
    if {"vega", "rho"} & set(names):
        for run, resolution in list(zip(runs, _RESOLUTIONS, strict=False))[-2:]:
            run |= _vega_and_rho(request, market, resolution)
    errors = {name: np.abs(runs[-1][name] - runs[-2][name]) for name in names}
    errors["price"] += _ROUNDING * scale
    # At the finest resolutions a second derivative's rounding grows, and two may share it.
    for name in {"gamma", "theta"} & set(names):
        errors[name] = np.ptp([run[name] for run in runs[min(len(runs) - 2, 2) :]], axis=0)
    return Opinion({name: runs[-1][name] for name in names}, errors)


def _vega_and_rho(request, market, resolution):
    """Central differences on one mesh. A finer resolution has a shorter step, to show its error."""
    (maturity,), step = listed(request["contract"]["maturity"]), 1e-3 / resolution.points**1.5
    vols = market.regime(0.0).vols(market.spots)

    def slope(name, size):
        up, down = (_numbers(request, market, resolution, **{name: s}) for s in (size, -size))
        return (up["price"] - down["price"]) / (2 * size)

    vega = slope("vol_shift", step).reshape(len(vols), -1) / vols[:, None]
    typical = min(1 / maturity, vols.min() / math.sqrt(maturity))
    return {"vega": vega.ravel(), "rho": slope("rate_shift", step * typical)}


def _numbers(request, market, resolution, vol_shift=0.0, rate_shift=0.0):
    contract = request["contract"]
    is_note = contract.get("type") == "note"
    claims = (
        [note_claim(contract, market.rates, rate_shift)] if is_note else option_claims(contract)
    )
    total = sum(_Rollback(market, c, resolution, vol_shift, rate_shift).run() for c in claims)
    return dict(zip(("price", "delta", "gamma", "theta"), total.reshape(4, -1), strict=True))


class _Rollback:
    def __init__(self, market, claim, resolution, vol_shift, rate_shift):
        self.market, self.claim, self.resolution = market, claim, resolution
        self.vol_shift, self.rate_shift = vol_shift, rate_shift
        self.times = [0.0, claim.maturity]
        claim.events = [event._replace(time=self._instant(event.time)) for event in claim.events]
        claim.steps = [self._window(step) for step in claim.steps]
        claim.watch = claim.watch and self._window(claim.watch)
        paid = {t: each for t, each in market.dividends.items() if 0 < t < claim.maturity + 1e-12}
        self.dividends = {}
        for time, dividend in sorted(paid.items()):
            self.dividends[self._instant(time)] = (
                self.dividends.get(self._instant(time), 0) + dividend
            )
        for time in market.changes:
            self._instant(time)
        self.events = defaultdict(list)
        for event in sorted(claim.events, key=lambda event: -event.order):
            self.events[event.time].append(event)

    def _instant(self, time):
        """Times within 1e-12 years are one instant."""
        time = min(max(time, 0.0), self.claim.maturity)
        margin = 1e-12 * min(self.claim.maturity, 1)
        if (known := self.times[bisect_left(self.times, time - margin)]) <= time + margin:
            return known
        insort(self.times, time)
        return time

    def _window(self, term):
        return term._replace(start=self._instant(term.start), end=self._instant(term.end))

    def run(self):
        """Price, delta, gamma and theta, on the axes (which, spot, payoff)."""
        gaps = [(a, b, self.market.regime((a + b) / 2)) for a, b in pairwise(self.times)]
        mesher = Mesher(self.market, self.claim, gaps, self.dividends, self.resolution.deviations)
        spans = list(pairwise(self._changes_of_mesh(gaps)))
        mesh, values = Pieces(mesher.final_edges(*spans[-1]), self.resolution.points), None
        for start, end in reversed(spans):
            earlier = Pieces(mesher.edges(start, end), self.resolution.points)
            values = self._apply_events(end, mesh, values)
            values = earlier.taken_from(mesh, values, self.dividends.get(end, (0.0, 0.0)))
            mesh = earlier
            values = self._cross([gap for gap in gaps if start <= gap[0] < end], mesh, values)
        return self._today(gaps[0], mesh, values)

    def _changes_of_mesh(self, gaps):
        """A sliver of time has its own mesh, whose tiny pieces would spoil a longer step."""
        times = {0.0, self.claim.maturity, *self.dividends}
        times |= {end for (_, end, old), (_, _, new) in pairwise(gaps) if old.model != new.model}
        times |= {time for start, end, _ in gaps if end - start < SLIVER for time in (start, end)}
        return sorted(times)

    def _apply_events(self, time, mesh, values):
        for event in self.events[time]:
            values = event.apply(mesh, values)
        watch = self.claim.watch
        return watch.tested(mesh, values) if watch and watch.start <= time <= watch.end else values

    def _conditions(self, gap):
        """The regime, the steps that act, and the barrier if it is watched."""
        start, end, regime = gap
        watch = self.claim.watch
        steps = tuple(step for step in self.claim.steps if step.start <= start and end <= step.end)
        return regime, steps, watch if watch and watch.start <= start and end <= watch.end else None

    def _coefficients(self, regime, steps, prices):
        """The vol, the drift and the rate of decay."""
        vols = regime.vols(np.where(prices > 0, prices, prices.max()).ravel()).reshape(prices.shape)
        decay = np.full(prices.shape, regime.rate + self.rate_shift + self.claim.spread)
        # On its level, a step has its limit from below.
        decay += sum(step.alpha * step.region.holds(prices * (1 - 1e-14)) for step in steps)
        return vols * (1 + self.vol_shift), regime.drift + self.rate_shift, decay

    def _cross(self, gaps, mesh, values):
        """Back over gaps that share a mesh, and the events between them."""
        keys = [
            (float(f"{gap[1] - gap[0]:.11e}"), gap[0] == 0, *self._conditions(gap)) for gap in gaps
        ]
        uses, middles = Counter(keys), mesh.prices[:, mesh.points // 2]

        @cache
        def equation(regime, steps, watch):
            frozen = (middles > regime.ceiling) | (watch.region.holds(middles) if watch else False)
            terms = self._coefficients(regime, steps, mesh.prices)
            return Equation(mesh, *terms, frozen, regime.can_default)

        @cache
        def step(key, watch, columns):
            years, is_first, regime, steps, _ = key
            travel = abs(regime.drift) * math.sqrt(years) / regime.vols(self.market.spots).min()
            # No earlier step smooths what the first leaves, and gamma would see it.
            substeps = math.ceil(self.resolution.substeps * max(travel, 1 + is_first))
            return equation(regime, steps, watch).step(years, substeps, uses[key] * columns)

        def back(key, watch, values):
            flat = values.reshape(mesh.prices.size, -1)
            return step(key, watch, flat.shape[1])(flat).reshape(values.shape)

        for gap, key in zip(gaps[::-1], keys[::-1], strict=True):
            watch = key[-1]
            values = watch.tested(mesh, values) if watch else values
            values[middles > gap[2].ceiling] = 0
            if watch and watch.rebate is None:
                # What the barrier has yet to bring about is a knock-out.
                hit = back(key, None, values[:, :, 1:])
                pending = back(key, watch, values[:, :, :1] - values[:, :, 1:])
                values = np.concatenate((hit + pending, hit), axis=2)
            else:
                values = back(key, watch, values)
            if gap is not gaps[0]:
                values = self._apply_events(gap[0], mesh, values)
        return values

    def _today(self, gap, mesh, values):
        spots, (regime, steps, watch) = self.market.spots, self._conditions(gap)
        values = values[:, :, *self.claim.today]
        value, slope, bend = (mesh.at(values, spots, order) for order in range(3))
        vols, drift, decay = self._coefficients(regime, steps, spots[:, None])
        theta = decay * value - drift * slope - vols**2 / 2 * (bend - slope)
        if watch and watch.rebate is not None:
            theta[watch.region.holds(spots)] = 0
        return np.array(
            [value, slope / spots[:, None], (bend - slope) / spots[:, None] ** 2, theta]
        )
