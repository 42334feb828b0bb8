"""A penalty on the parameters, which settles what the quotes leave open."""

import math

import numpy as np
from scipy.sparse import csr_array

from pricing_core.base.arrays import Floats

# Neighbouring knots far apart fit vanillas as well as any, but misprice barriers. So beyond this
# ratio a wall rises, as this multiple of the cube of the excess in ln(vol).
_WALL_RATIO, _WALL = 2.2, 0.02


class Penalty:
    """Half the squared norm of `rows` @ parameters, and a wall on each of `steps` @ parameters."""

    def __init__(self, rows: Floats, steps: Floats | None = None) -> None:
        self._rows = csr_array(rows)
        self._steps = rows[:0] if steps is None else steps
        self._gram = (self._rows.T @ self._rows).toarray()

    def cost(self, values: Floats) -> float:
        bends = np.asarray(self._rows @ values)
        return float(bends @ bends / 2 + _WALL * np.sum(np.abs(self._excess(values)) ** 3) / 6)

    def gradient(self, values: Floats) -> Floats:
        excess = self._excess(values)
        return np.asarray(self._gram @ values + (_WALL / 2 * excess * np.abs(excess)) @ self._steps)

    def curvature(self, values: Floats) -> Floats:
        excess = np.abs(self._excess(values))
        steps = self._steps[excess > 0]
        return np.asarray(self._gram + (steps.T * (_WALL * excess[excess > 0])) @ steps)

    def _excess(self, values: Floats) -> Floats:
        steps, most = self._steps @ values, math.log(_WALL_RATIO)
        return np.asarray(steps - steps.clip(-most, most))
