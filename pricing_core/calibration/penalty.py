"""A penalty on the parameters, which settles what the quotes leave open."""

import math
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats, Indices

# Neighbouring knots far apart fit vanillas as well as any, but misprice barriers. So beyond this
# ratio a wall rises, as this multiple of the cube of the excess in ln(vol).
_WALL_RATIO, _WALL = 2.2, 0.02


class Wall(NamedTuple):
    """A cost on the step from each of the parameters at `lefts` to the next."""

    lefts: Indices

    def excess(self, values: Floats) -> Floats:
        steps, most = values[self.lefts + 1] - values[self.lefts], math.log(_WALL_RATIO)
        return steps - np.minimum(np.maximum(steps, -most), most)

    def cost(self, values: Floats) -> float:
        excess = self.excess(values)
        return float(_WALL / 6 * (excess * excess) @ np.abs(excess))

    def gradient(self, values: Floats) -> Floats:
        excess, gradient = self.excess(values), np.zeros(len(values))
        gradient[self.lefts + 1] = forces = _WALL / 2 * excess * np.abs(excess)
        gradient[self.lefts] -= forces
        return gradient

    def curvature(self, values: Floats) -> Floats:
        count = len(values)
        springs, curvature = np.zeros(count - 1), np.zeros(count * count)
        springs[self.lefts] = _WALL * np.abs(self.excess(values))
        curvature[1 :: count + 1] = curvature[count :: count + 1] = -springs
        curvature[: -1 : count + 1] = springs
        curvature[count + 1 :: count + 1] += springs
        return curvature.reshape(count, count)


NO_WALL = Wall(np.zeros(0, np.intp))


class Penalty:
    """Half the squared norm of `rows` @ parameters, and a `wall`."""

    def __init__(self, rows: Floats, wall: Wall = NO_WALL) -> None:
        self._rows, self._gram, self.wall = rows, rows.T @ rows, wall

    def cost(self, values: Floats) -> float:
        bends = self._rows @ values
        return float(bends @ bends / 2) + self.wall.cost(values)

    def gradient(self, values: Floats) -> Floats:
        return self._gram @ values + self.wall.gradient(values)

    def curvature(self, values: Floats) -> Floats:
        return self._gram + self.wall.curvature(values)
