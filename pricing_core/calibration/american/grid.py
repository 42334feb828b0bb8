"""The heat equation on a fixed grid of y, a Brownian motion whose variance is 1 at expiry."""

import math
from functools import cached_property, lru_cache

import numpy as np

from pricing_core.base.arrays import Floats

_REACH = 6.0


class SpotGrid:
    """`places` are core·sinh(equal steps), so they are closest at today's spot, the `middle` one.

    `steps` is the number in an option's life, if it has no dividend. Values have the axes
    (node, option).
    """

    def __init__(self, nodes: int, core: float, steps: int) -> None:
        self.middle, self._core, self._steps = nodes // 2, core, steps
        self._pitch = math.asinh(_REACH / core) / self.middle
        self.places: Floats = core * np.sinh(self._pitch * (np.arange(nodes) - self.middle))

    def lengths(self, share: float) -> Floats:
        """The steps through this share of the life. Few lengths differ, so few need a matrix.

        Exercise starts abruptly at the end, and the spot needs short steps at the start.
        """
        count = math.ceil(self._steps * max(math.sqrt(share), 1 / 6))
        sines = np.sin(math.pi * (np.arange(count) + 0.5) / count)
        lengths = np.exp2(np.round(np.log2(sines)))
        return np.asarray(share * lengths / lengths.sum())

    def at(self, values: Floats, places: Floats) -> Floats:
        """Each option's values at its own places, by cubics. They are flat beyond the grid."""
        last = len(self.places) - 1
        nodes = (np.arcsinh(places / self._core) / self._pitch + self.middle).clip(0, last)
        first = (nodes.astype(np.intp) - 1).clip(0, last - 3)
        corners = first * values.shape[1] + np.arange(values.shape[1])
        a, b, c, d = (values[i:].take(corners) for i in range(4))
        x, third = nodes - first, d - a + 3 * (b - c)
        return np.asarray(a + x * (b - a + (x - 1) / 2 * (a - 2 * b + c + (x - 2) / 3 * third)))

    @cached_property
    def modes(self) -> tuple[Floats, Floats, Floats]:
        """Of ½·∂²/∂y², by differences of the fourth order, with values mirrored at both ends."""
        same = np.pad(np.eye(len(self.places)), ((1, 1), (0, 0)), mode="symmetric")
        slopes = (27 * (same[2:-1] - same[1:-2]) - (same[3:] - same[:-3])) / 24
        halves = self._pitch * (np.arange(4 * self.middle + 1) / 2 - self.middle)
        widths = self._core * self._pitch * np.cosh(halves)
        roots = np.sqrt(widths[::2])
        rates, modes = np.linalg.eigh(-(slopes / roots).T / widths[1::2] @ (slopes / roots) / 2)
        return rates, modes / roots[:, None], modes.T * roots


@lru_cache(maxsize=48)
def heat(grid: SpotGrid, length: float) -> Floats:
    """The matrix that takes values back by this share of the life."""
    rates, modes, inverse = grid.modes
    return np.asarray(modes * np.exp(np.maximum(length * rates, -50)) @ inverse)


def positive_part(gaps: Floats) -> Floats:
    """With Euler and Maclaurin's term at a kink, so that sums over nodes are as its integrals."""
    slopes = np.abs(np.gradient(gaps, axis=0)) + 1e-300
    near = np.minimum(np.abs(gaps), slopes) / slopes
    return np.asarray(np.maximum(gaps, 0) + slopes * (1 - near) * (near * (near - 1) + 1 / 6) / 2)
