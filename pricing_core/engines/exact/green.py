"""Lemma 1: the Green's function of the killed process, and its integral against a claim.

No quadrature is needed. As 𝒢1 = 0 and 𝒢S = drift·S, holding cash and shares where the killing rate
is α has the transform cash/(λ + α) + shares·S/(λ + α − drift). Multiples of ψ̃ to the left and of φ̃
to the right then mend its jumps in value and slope at each level, strike and barrier.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pricing_core.base.arrays import Complexes, Floats, Indices
from pricing_core.engines.exact.charts import ChartedPrices, ModelCoordinate
from pricing_core.engines.exact.claims import SplitPayoff, StateSpace
from pricing_core.engines.exact.continuation import ContinuedSolution
from pricing_core.engines.exact.fundamental import (
    BoundaryConditions,
    fundamental_pair,
    reaching_origin,
)

# A point has no bearing on another from this many e-folds away.
_OUT_OF_REACH = 45.0


@dataclass(frozen=True)
class Window:
    """Sites within reach of one another, and whether the origin is too."""

    sites: ChartedPrices
    has_origin: bool

    def find(self, prices: Floats) -> tuple[Indices, Indices]:
        """Which of the prices are here, and as which sites."""
        index = np.searchsorted(self.sites.price, prices).clip(max=len(self.sites.price) - 1)
        present = np.flatnonzero(self.sites.price[index] == prices)
        return present, index[present]


def windows(
    chart: ModelCoordinate, domain: StateSpace, sites: ChartedPrices, spots: Floats, abscissa: float
) -> Iterator[Window]:
    """The sites that bear on the spots where Re λ ≥ `abscissa`, in groups that are solved apart."""
    folds = _folds_between(chart, domain, sites, abscissa)
    distance = np.cumsum(folds)
    at_spots = distance[np.searchsorted(sites.price, np.sort(spots))]
    after = np.searchsorted(at_spots, distance).clip(max=len(spots) - 1)
    nearest = np.minimum(abs(at_spots[after] - distance), abs(at_spots[after - 1] - distance))
    kept = np.flatnonzero(nearest < _OUT_OF_REACH)
    defaults = chart.equation.has_origin and domain.lower == 0 and at_spots[0] < _OUT_OF_REACH
    for group in np.split(kept, 1 + np.flatnonzero(np.diff(distance[kept]) > _OUT_OF_REACH)):
        yield Window(sites[group], bool(defaults and group[0] == 0))


def _folds_between(
    chart: ModelCoordinate, domain: StateSpace, sites: ChartedPrices, abscissa: float
) -> Floats:
    """By how much, at least, an effect fades from each site to the one before it, or the origin.

    What is paid grows at most as the solutions for λ = 0 or the drift do; their rate is deducted.
    """
    equation, shares = chart.equation, (np.arange(32)[:, None] + 0.5) / 32
    t = np.log(sites.x) if equation.has_origin else sites.x
    widths = np.diff(t, prepend=t[0] - 10)
    t = t - shares * widths
    x, dx = (np.exp(t), np.exp(t) * widths) if equation.has_origin else (t, widths)
    growth = np.full_like(widths, max(chart.drift, 0.0))
    decay = np.maximum(abscissa + domain.rate_below(sites.price), growth)
    fast, slow = chart.order(decay), chart.order(growth)
    total = equation.separation(fast, x) + equation.separation(slow, x)
    folds = np.nan_to_num(2 * (fast - slow) * dx / (equation.diffusion(x) * total)).mean(axis=0)
    return np.asarray(np.minimum(folds, 3 * _OUT_OF_REACH))


@dataclass(frozen=True)
class Transform:
    """Laplace transforms in maturity of an undiscounted value and its first two derivatives in S.

    `sizes` sums the moduli of their terms, to judge rounding by. Axes: (derivative, spot, λ).
    """

    values: Complexes
    sizes: Floats


class GreenFunction:
    """The paper's G̃ between the sites of a window, for several λ, in terms of the price."""

    def __init__(
        self, chart: ModelCoordinate, domain: StateSpace, window: Window, lam: Complexes
    ) -> None:
        self._chart, self._domain, self._window, self._lam = chart, domain, window, lam
        self._half_variance = chart.half_variance(sites := window.sites)[:, None]
        shifts = domain.rates_around(sites.price) / chart.speed
        lower, upper = sites.price[[0, -1]] == (domain.lower, domain.upper)
        ends = BoundaryConditions(lower, upper, window.has_origin)
        pair = fundamental_pair(chart.equation, chart.order(lam), sites.x, shifts, ends)
        self._psi, self._phi = (_in_price(solution, sites) for solution in pair)
        self._wronskian = self._phi.wronskian(self._psi)
        if window.has_origin:
            factor, log_size = reaching_origin(chart.equation, sites.x, *pair)
            self._default = factor * np.exp(log_size - sites.log_u[:, None])

    def density(self, spot: int, points: Indices) -> Complexes:
        """G̃(S, S_T), for all four placings of the two about a level; axes (point, λ)."""
        psi, phi = self._psi, self._phi
        lower, upper = np.minimum(spot, points), np.maximum(spot, points)
        sizes = psi.log_size[lower] - psi.log_size[points] + phi.log_size[upper]
        product = psi.value[lower] * phi.value[upper] * np.exp(sizes - phi.log_size[points])
        return np.asarray(product / (self._wronskian[points] * self._half_variance[points]))

    def integral(
        self, claim: SplitPayoff, spots: Indices, on_exit: Complexes, on_default: float
    ) -> Transform:
        """∫ G̃(S, y)·claim(y) dy, plus what is paid at the ends. On a level, the limit from below.

        `on_exit` holds transforms, for the lower and the upper barrier. `on_default` is paid at
        maturity if the price has reached zero.
        """
        prices = self._window.sites.price[spots]
        mending = np.zeros((2, len(spots), len(self._lam)), complex)
        sizes = np.zeros(mending.shape)
        # Dividing by u is subtracting its logarithm, which rounds more as that grows.
        coarseness = 1 + np.abs(self._window.sites.log_u[:, None]) / 64
        for source, where, term in self._mends(claim, spots, on_exit, on_default):
            mending[:, where] += term
            sizes[:, where] += np.abs(term) * coarseness[spots[where]].clip(coarseness[source])
        # The straight part has no curvature, and the pricing equation gives that of the rest.
        killing = self._lam + self._domain.rate_below(prices)[:, None]
        pull, half_variance = self._chart.drift * prices[:, None], self._half_variance[spots]
        curvature = (killing * mending[0] - pull * mending[1]) / half_variance
        curvature_size = (np.abs(killing) * sizes[0] + np.abs(pull) * sizes[1]) / half_variance
        straight = self._straight(claim, prices, from_above=False)
        return Transform(
            np.array([*(straight + mending), curvature]),
            np.array([*(np.abs(straight) + sizes), curvature_size]),
        )

    def _straight(self, claim: SplitPayoff, prices: Floats, *, from_above: bool) -> Complexes:
        """The transform of holding the claim's cash and shares, and its slope."""
        domain = self._domain
        rate = domain.rate_above(prices) if from_above else domain.rate_below(prices)
        cash, shares = claim.holding(prices, from_above=from_above)[..., None]
        killing, column = self._lam + rate[:, None], prices[:, None]
        slope = shares / (killing - self._chart.drift)
        # In this form the cash and the shares cancel exactly at the strike.
        value = (cash + shares * column + self._chart.drift * slope * column) / killing
        return np.array([value, slope])

    def _mends(
        self, claim: SplitPayoff, spots: Indices, on_exit: Complexes, on_default: float
    ) -> Iterator[tuple[int, Indices, Complexes]]:
        """The multiples of ψ̃ and φ̃, in value and slope, with their site and the spots reached."""
        domain, psi, phi = self._domain, self._psi, self._phi
        _, breaks = self._window.find(np.unique([*domain.marks, claim.strike]))
        prices = self._window.sites.price[breaks]
        below, above = (self._straight(claim, prices, from_above=side) for side in (False, True))
        below[0, prices == domain.lower], above[0, prices == domain.upper] = on_exit
        for site, jump, kink in zip(breaks, *(above - below), strict=True):
            for own, other, reached in (psi, phi, spots <= site), (phi, psi, spots > site):
                if reached.any():
                    amount = kink * other.value[site] - jump * other.slope[site]
                    there = own[spots[reached]]
                    amount = amount * np.exp(there.log_size - own.log_size[site])
                    shape = np.array([there.value, there.slope])
                    yield site, np.flatnonzero(reached), shape * (amount / self._wronskian[site])
        if self._window.has_origin:
            held, _ = claim.holding(np.zeros(1), from_above=True)
            loss = (on_default - held) / (self._lam + domain.rates[0]) * self._default[spots]
            shape = np.array([np.ones_like(loss), phi.slope[spots] / phi.value[spots]])
            yield spots[0], np.arange(len(spots)), shape * loss


def _in_price(solution: ContinuedSolution, sites: ChartedPrices) -> ContinuedSolution:
    """f/u and its slope in S."""
    slope = (solution.slope - solution.value * sites.u_slope[:, None]) * sites.stretch[:, None]
    return replace(solution, slope=slope, log_size=solution.log_size - sites.log_u[:, None])
