"""A stored spectrum: each mode integrated once, so that any strike or spot is a look-up."""

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.engines.diffusion.buckets import RequestBucket
from pricing_core.engines.diffusion.legs import Claim, KilledDiffusion, Kind, Query
from pricing_core.engines.elements.element import element
from pricing_core.engines.elements.polynomials import PiecewiseSeries, derivative, joined, sampler
from pricing_core.engines.series.operator import Modes, Operator


class Spectrum:
    """The paper's expansion, p̃(t; x, y) = 𝔪(y)·Σ exp(−λ̃ₙt)·φ̃ₙ(x)·φ̃ₙ(y), for one bucket of spots.

    The prices from `low` to `high` are its domain, and the elements in `home` hold those spots.
    """

    def __init__(
        self, diffusion: KilledDiffusion, bucket: RequestBucket, operator: Operator, modes: Modes
    ) -> None:
        mesh = operator.mesh
        reference, edges = element(mesh.degree), mesh.edges
        self._diffusion, self._chart = diffusion, mesh.chart
        self.eigenvalues, self.defaults = modes.eigenvalues, mesh.defaults
        low, self.high = mesh.chart.prices(edges[[0, -1]]).tolist()
        # Off zero, so that a strike of zero has a logarithm.
        self.low = max(low, 1e-300)

        # A mode's coefficient for a digital put is its running integral; for a put, that again.
        densities = reference.values_at_points @ modes.duals
        densities *= (operator.speed_density * operator.halves)[..., None]
        digital_puts = joined(reference.integral_series @ densities)
        masses = reference.integral_at_points @ digital_puts
        masses *= (operator.stretch * operator.halves)[..., None]
        self._digital_puts = PiecewiseSeries(edges, digital_puts)
        self._puts = PiecewiseSeries(edges, joined(reference.integral_series @ masses))
        self._cash = digital_puts[-1].sum(axis=0)
        amounts = (operator.prices * reference.weights).ravel()
        self._asset = amounts.dot(densities.reshape(len(amounts), len(modes.eigenvalues)))

        ends = mesh.chart(np.exp([bucket.low - 1e-13, bucket.high + 1e-13]))
        first, last = edges[1:-1].searchsorted(ends).tolist()
        self.home = slice(first, last + 1)
        series = reference.nodes_to_series @ modes.shapes[self.home]
        slopes = derivative(mesh.degree + 1) @ series / operator.halves[self.home, None]
        self._shapes = PiecewiseSeries(
            edges[first : last + 2], np.concatenate((series, slopes), axis=2)
        )

    @property
    def nbytes(self) -> int:
        tables = (self._digital_puts, self._puts, self._shapes)
        return sum(table.series.nbytes for table in tables) + 3 * self.eigenvalues.nbytes

    def value(self, claim: Claim, spots: Floats, query: Query) -> Floats:
        """The series' sums, on the axes (order, spot, kind, strike)."""
        decays = np.exp(-query.maturity * (self.eigenvalues + query.rate))
        sources = self.at_spots(spots, query.orders, query.rate) * decays
        coefficients = self.coefficients(claim.kinds, claim.strikes)
        sums: Floats = sources.reshape(query.orders * len(spots), len(decays)).dot(coefficients.T)
        return sums.reshape(query.orders, len(spots), len(claim.kinds), len(claim.strikes))

    def at_spots(self, spots: Floats, orders: int, rate: float) -> Floats:
        """Each mode's part in price, delta, gamma and theta, on the axes (order, spot, mode)."""
        shapes = self._shapes(self._chart(spots)).reshape(len(spots), 2, len(self.eigenvalues))
        shapes = shapes.transpose(1, 0, 2)[:orders]
        if orders > 1:
            shapes[1] /= self._chart.stretch(spots)[:, None]
        if orders > 2:
            thetas = (self.eigenvalues + rate) * shapes[0]
            return np.array([*shapes, self._curvatures(spots, shapes), thetas])
        return shapes

    def loads(self, points: tuple[float, ...]) -> Floats:
        """Coefficients at the same local points of every element, on the axes (load, mode).

        The loads are puts, digital puts and the latter's local slopes, and then cash and the asset.
        """
        values, slopes = sampler(points, self._puts.series.shape[1])
        digital_puts = self._digital_puts.series
        tables = values @ self._puts.series, values @ digital_puts, slopes @ digital_puts
        flat = [table.reshape(len(table) * len(points), len(self._cash)) for table in tables]
        return np.concatenate([*flat, self._cash[None], self._asset[None]])

    def tail_at_zero(self) -> Floats:
        """The last two terms of the first element's density, as masses."""
        series = self._digital_puts.series
        masses: Floats = 4 * series.shape[1] * series[0, -2:]
        return masses

    def least_vol(self, spots: Floats) -> float:
        return float(self._diffusion.curve(np.log(spots)).min())

    def coefficients(self, kinds: tuple[Kind, ...], strikes: Floats) -> Floats:
        """Each payoff's integrals against the modes, on the axes (kind and strike, mode)."""
        listed, inside, paid = strikes.tolist(), strikes, strikes
        if is_beyond := min(listed) < self.low or max(listed) > self.high:
            paid = np.minimum(strikes, self.high)
            inside = np.maximum(paid, self.low)
        positions = self._chart(inside)
        puts = digital_puts = None
        rows = []
        for kind in kinds:
            if kind == "call" or kind == "put":
                puts = self._puts(positions) if puts is None else puts
                if kind == "call":
                    rows.append(puts + self._asset - paid[:, None] * self._cash)
                else:
                    rows.append(
                        puts + (strikes - paid)[:, None] * self._cash if is_beyond else puts
                    )
            elif kind == "digital_call" or kind == "digital_put":
                if digital_puts is None:
                    digital_puts = self._digital_puts(positions)
                rows.append(digital_puts if kind == "digital_put" else self._cash - digital_puts)
            elif kind == "asset_call" or kind == "asset_put":
                below = inside[:, None] * self._digital_puts(positions) - self._puts(positions)
                rows.append(below if kind == "asset_put" else self._asset - below)
            elif kind == "cash" or kind == "none":
                rows.append(np.tile(self._cash * (kind == "cash"), (len(strikes), 1)))
            else:
                per_price = (strikes == inside) / self._chart.stretch(inside)
                rows.append(self._digital_puts.differentiated()(positions) * per_price[:, None])
        return rows[0] if len(rows) == 1 else np.concatenate(rows)

    def _curvatures(self, spots: Floats, shapes: Floats) -> Floats:
        """φ̃ₙ'', from the equation that it solves. On a level it is the limit from below."""
        diffusion, column = self._diffusion, spots[:, None]
        killing = diffusion.killing_at(column)
        variance = (diffusion.curve(np.log(column)) * column) ** 2
        balance = (killing - self.eigenvalues) * shapes[0] - diffusion.drift * column * shapes[1]
        curvatures: Floats = 2 * balance / variance
        return curvatures
