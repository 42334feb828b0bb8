"""A request at one maturity, as weighted sums of its legs' transforms."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Complexes, Floats
from pricing_core.base.deadline import checkpoint
from pricing_core.engines.exact.charts import EPSILON, ChartedPrices, ModelCoordinate
from pricing_core.engines.exact.claims import WeightedPayoffs
from pricing_core.engines.exact.green import GreenFunction, Window, windows
from pricing_core.engines.interface.request import Request

QUANTITIES = ("price", "delta", "gamma", "theta")
PRICE = QUANTITIES.index("price")
# The relative rounding in one term of a transform, with a margin over what has been measured.
_ROUNDING = 32 * EPSILON
_NODES_AT_ONCE = 512


class Outputs(NamedTuple):
    """Views on the axes (..., spot, quantity, claim) and (..., spot, point)."""

    values: Floats
    density: Floats


@dataclass(frozen=True)
class InversionRule:
    """A way back to time: Re Σ weight·transform(node) is the discounted value.

    Each row of `weights` gives its own estimate from the same `nodes`.
    """

    nodes: Complexes
    weights: Complexes


@dataclass(frozen=True)
class TransformedRequest:
    """One maturity of a request. `points`, on the axes (spot, point), are those of the density.

    All that is asked for goes in one array of outputs, with a row for each spot. Its columns are
    each of `QUANTITIES` for every claim, and then the density. `split` gives views of the two.
    """

    request: Request
    chart: ModelCoordinate
    legs: list[WeightedPayoffs]
    sites: ChartedPrices
    maturity: float
    rate: float
    drift: float
    points: Floats

    @property
    def spots(self) -> Floats:
        return np.array(self.request.market.spot)

    def zeros(self, *axes: int) -> Floats:
        _, _, payoffs, strikes = self.request.shape
        columns = len(QUANTITIES) * payoffs * strikes + self.points.shape[1]
        return np.zeros((*axes, len(self.points), columns))

    def split(self, outputs: Floats) -> Outputs:
        first_point = outputs.shape[-1] - self.points.shape[1]
        values = outputs[..., :first_point].reshape(*outputs.shape[:-1], len(QUANTITIES), -1)
        return Outputs(values, outputs[..., first_point:])

    def scale(self) -> Floats:
        """What the tolerance is a share of, on the axes (spot, claim)."""
        return self.request.scale().reshape(len(self.points), -1)

    def allowance(self, outputs: Floats) -> Floats:
        """The error that each entry may have. Differentiating over the diffusion's width costs."""
        years, tolerance = min(self.maturity, 1.0), self.request.tolerance
        bound, width = tolerance * self.scale(), 0.1 * math.sqrt(years) * self.spots[:, None]
        allowed = 1e-6 * np.abs(outputs)
        values, density = self.split(allowed)
        values[:, PRICE] = bound
        greeks = 10 * bound / width, 100 * bound / width**2, 100 * bound / years
        for index, limit in enumerate(greeks, start=PRICE + 1):
            values[:, index] += limit if QUANTITIES[index] in self.request.greeks else np.inf
        density += 10 * tolerance / width
        return allowed

    def without_transform(self) -> Floats:
        """The outputs that need no transform: rebates that are due, and payoffs at maturity 0."""
        outputs, spots = self.zeros(), self.spots
        values = self.split(outputs).values
        for leg in self.legs:
            beyond = [spots <= leg.domain.lower, spots >= leg.domain.upper]
            due = np.select(beyond, leg.on_exit)
            values[:, PRICE] += leg.weight * due[:, None]
            if self.maturity == 0:
                payoff, slope = np.stack([claim.intrinsic(spots) for claim in leg.claims], -1)
                decay = self.rate + leg.domain.rate_below(spots)[:, None]
                theta = decay * payoff - self.drift * spots[:, None] * slope
                alive = leg.weight * leg.domain.holds(spots)[:, None, None]
                values += alive * np.stack([payoff, slope, np.zeros_like(slope), theta], 1)
        return outputs

    def evaluate(
        self, rule_for: Callable[[WeightedPayoffs], InversionRule], rows: int = 1
    ) -> tuple[Floats, Floats]:
        """The outputs by each of the rules' `rows` of weights, and the rounding in the first."""
        estimates, rounding = self.zeros(rows) + self.without_transform(), self.zeros()
        for leg in self.legs:
            spots = self.spots[leg.domain.holds(self.spots)]
            if not spots.size:
                continue
            rule, sites = rule_for(leg), self._sites_of(leg, spots)
            for window in windows(self.chart, leg.domain, sites, spots, rule.nodes.real.min()):
                for first in range(0, len(rule.nodes), _NODES_AT_ONCE):
                    some = slice(first, first + _NODES_AT_ONCE)
                    part = InversionRule(rule.nodes[some], leg.weight * rule.weights[:, some])
                    self._add(leg, window, part, estimates, rounding)
        return estimates, _ROUNDING * rounding

    def chart_rounding(self) -> Floats:
        """The effect on prices of rounding in the chart, which all rules share; (spot, claim)."""
        sites, root = self.sites, math.sqrt(self.maturity)
        vol = np.sqrt(2 * self.chart.half_variance(sites)) / sites.price
        steepness = 1 + 1 / (vol * root) + abs(self.chart.drift) / vol**2
        share = np.zeros(len(self.points))
        present, spots = Window(sites, False).find(self.spots)
        share[present] = (sites.blur * steepness)[spots]
        # Between two levels a hair apart, a high rate makes their very distance matter.
        for domain in {leg.domain for leg in self.legs}:
            levels = np.searchsorted(sites.price, domain.levels)
            widths = np.diff(domain.levels) / domain.levels[1:]
            thinness = np.minimum(max(domain.rates) * root / vol[levels[1:]], 1 / widths)
            share += 2 * sites.blur[levels[1:]] @ thinness
        return share[:, None] * self.scale()

    def _sites_of(self, leg: WeightedPayoffs, spots: Floats) -> ChartedPrices:
        domain, points = leg.domain, self.points.ravel() if leg.has_density else ()
        prices = np.concatenate([spots, points, [claim.strike for claim in leg.claims]])
        prices = np.union1d(prices[domain.holds(prices)], domain.marks)
        return self.sites[np.searchsorted(self.sites.price, prices)]

    def _add(
        self,
        leg: WeightedPayoffs,
        window: Window,
        rule: InversionRule,
        estimates: Floats,
        rounding: Floats,
    ) -> None:
        """Add the rule's sums over the spots in one window."""
        green = GreenFunction(self.chart, leg.domain, window, rule.nodes)
        values, density = self.split(estimates)
        value_sizes, density_sizes = self.split(rounding)
        rows, spots = window.find(np.where(leg.domain.holds(self.spots), self.spots, 0.0))
        rate, moduli = self.rate, np.abs(rule.weights[0])
        excess = rule.nodes - rate
        # What is paid at the hit then earns interest until maturity.
        on_exit = np.outer(leg.on_exit, 1 / excess)
        survives = self.request.contract.on_default == "payoff_at_zero"
        for index, claim in enumerate(leg.claims):
            checkpoint()
            (at_zero,), _ = claim.intrinsic(np.zeros(1))
            on_default = at_zero if survives else 0.0
            found = green.integral(claim, spots, on_exit, on_default)
            transforms = np.array([*found.values, -excess * found.values[0]])
            sizes = np.array([*found.sizes, np.abs(excess) * found.sizes[0]])
            columns = slice(index, index + 1 if len(leg.claims) > 1 else None)
            values[:, rows, :, columns] += (transforms @ rule.weights.T).real.T[..., None]
            value_sizes[rows, :, columns] += (sizes @ moduli).T[..., None]
        if leg.has_density and self.points.size:
            undiscount = np.exp(rate * self.maturity)
            for row, spot in zip(rows, spots, strict=True):
                checkpoint()
                present, points = window.find(self.points[row])
                transform = undiscount * green.density(spot, points)
                density[:, row, present] += (rule.weights @ transform.T).real
                density_sizes[row, present] += np.abs(transform) @ moduli
