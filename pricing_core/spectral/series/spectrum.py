"""A stored spectrum: each mode integrated once, so that any strike or spot is a look-up."""

import math

import numpy as np

from pricing_core.arrays import Floats
from pricing_core.spectral.polynomials import Piecewise, derivative
from pricing_core.spectral.problem import Claim, Kind, Problem, Task
from pricing_core.spectral.series.element import element
from pricing_core.spectral.series.operator import Modes, Operator
from pricing_core.spectral.tiers import Tier


class Spectrum:
    """The paper's expansion, p̃(t; x, y) = 𝔪(y)·Σ exp(−λ̃ₙt)·φ̃ₙ(x)·φ̃ₙ(y), for one tier of spots."""

    def __init__(self, problem: Problem, tier: Tier, operator: Operator, modes: Modes) -> None:
        mesh = operator.mesh
        reference = element(mesh.degree)
        edges = mesh.edges * mesh.unit
        self._problem = problem
        self.eigenvalues = modes.eigenvalues
        self.defaults = bool(edges[0] == 0)
        self._low, self._high = float(edges[0]), float(edges[-1])

        at_points = reference.values_at_points @ modes.shapes
        weighted = at_points * (operator.speed_density[..., None] / mesh.unit)
        densities = Piecewise(edges, reference.points_to_series @ weighted)
        # A mode's coefficient for a digital put is its running integral; for a put, that again.
        self._digital_puts = densities.integrated()
        self._puts = self._digital_puts.integrated()
        self._cash = self._digital_puts.series[-1].sum(axis=0)
        self._asset = self._high * self._cash - self._puts.series[-1].sum(axis=0)

        inner = edges[1:-1]
        first = int(inner.searchsorted(math.exp(tier.low) * (1 - 1e-13)))
        last = int(inner.searchsorted(math.exp(tier.high) * (1 + 1e-13))) + 1
        series = reference.nodes_to_series @ modes.shapes[first:last]
        slopes = derivative(mesh.degree + 1) @ series
        slopes /= operator.halves[first:last, None] * mesh.unit
        self.shapes = Piecewise(edges[first : last + 1], np.concatenate((series, slopes), axis=2))

    @property
    def densities(self) -> Piecewise[np.float64]:
        """𝔪·φ̃ₙ. Few requests need it, so it is not stored."""
        return self._digital_puts.differentiated()

    @property
    def nbytes(self) -> int:
        tables = (self._digital_puts, self._puts, self.shapes)
        return sum(table.series.nbytes for table in tables) + 3 * self.eigenvalues.nbytes

    def value(self, claim: Claim, spots: Floats, task: Task) -> Floats:
        """The series' sums, on the axes (order, spot, kind, strike)."""
        rates = self.eigenvalues + task.rate
        shapes = self.shapes(spots).reshape(len(spots), 2, len(rates)).transpose(1, 0, 2)
        if task.orders > 2:
            shapes = np.array([*shapes, self._curvatures(spots, shapes), rates * shapes[0]])
        decayed = shapes[: task.orders] * np.exp(-task.maturity * rates)
        coefficients = self.coefficients(claim.kinds, claim.strikes)
        sums = decayed.reshape(task.orders * len(spots), len(rates)).dot(coefficients.T)
        return sums.reshape(task.orders, len(spots), len(claim.kinds), len(claim.strikes))

    def coefficients(self, kinds: tuple[Kind, ...], strikes: Floats) -> Floats:
        """Each payoff's integrals against the modes, on the axes (kind and strike, mode)."""
        puts = digital_puts = None
        column = strikes[:, None]
        rows = []
        for kind in kinds:
            if kind == "call" or kind == "put":
                puts = self._puts(strikes) if puts is None else puts
                if kind == "call":
                    rows.append(puts + self._asset - np.minimum(column, self._high) * self._cash)
                else:
                    rows.append(puts + np.maximum(column - self._high, 0.0) * self._cash)
            elif kind == "digital_call" or kind == "digital_put":
                digital_puts = self._digital_puts(strikes) if digital_puts is None else digital_puts
                rows.append(digital_puts if kind == "digital_put" else self._cash - digital_puts)
            elif kind == "cash":
                rows.append(np.tile(self._cash, (len(strikes), 1)))
            else:
                inside = (self._low < column) & (column < self._high)
                rows.append(self.densities(strikes) * inside)
        return rows[0] if len(rows) == 1 else np.concatenate(rows)

    def _curvatures(self, spots: Floats, shapes: Floats) -> Floats:
        """φ̃ₙ'', from the equation that it solves. On a level it is the limit from below."""
        problem, column = self._problem, spots[:, None]
        killing = np.array(problem.rates)[np.array(problem.levels).searchsorted(column)]
        variance = (problem.curve(np.log(column)) * column) ** 2
        balance = (killing - self.eigenvalues) * shapes[0] - problem.drift * column * shapes[1]
        curvatures: Floats = 2 * balance / variance
        return curvatures
