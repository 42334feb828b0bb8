"""Assembly into bands, for elements of one degree whose unknowns are their values at the nodes."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import zgbtrf, zgbtrs

from pricing_core.base.arrays import Complexes, Floats, Indices


@lru_cache(maxsize=256)
def node_numbers(elements: int, degree: int) -> Indices:
    """On the axes (element, node). Neighbours share the node between them."""
    return degree * np.arange(elements)[:, None] + np.arange(degree + 1)


def assemble_loads(loads: NDArray[Any]) -> NDArray[Any]:
    """Loads on the axes (..., element, node), joined at the nodes that elements share."""
    *others, elements, nodes = loads.shape
    joined = np.zeros((*others, elements * (nodes - 1) + 1), loads.dtype)
    joined[..., :-1] = loads[..., :-1].reshape(*others, -1)
    joined[..., nodes - 1 :: nodes - 1] += loads[..., -1]
    return joined


def assemble_bands(blocks: Floats) -> Floats:
    """The transpose of LAPACK's band storage, with room for the fill of pivoting."""
    elements, degree = len(blocks), blocks.shape[1] - 1
    size, width = elements * degree + 1, 3 * degree + 1
    bands = np.bincount(_places(elements, degree), blocks.ravel(), size * width)
    return np.asarray(bands, dtype=float).reshape(size, width)


@lru_cache(maxsize=256)
def _places(elements: int, degree: int) -> Indices:
    numbers = node_numbers(elements, degree)
    rows, columns = numbers[:, :, None], numbers[:, None, :]
    return (columns * (3 * degree + 1) + 2 * degree + rows - columns).ravel()


class Resolvents:
    """The factors of pole·mass + stiffness for every pole, side by side in one banded matrix."""

    def __init__(self, poles: Complexes, mass: Floats, stiffness: Floats) -> None:
        self._degree = degree = mass.shape[1] // 3
        bands = (poles[:, None, None] * mass + stiffness).reshape(-1, mass.shape[1])
        self._factors, self._pivots, _ = zgbtrf(bands.T, degree, degree, overwrite_ab=True)

    def solve(self, loads: Complexes, transposed: bool = False) -> Complexes:
        """The loads, which are overwritten, and the solutions have the axes (..., pole, node)."""
        columns, degree = loads.reshape(-1, len(self._pivots)).T, self._degree
        solutions, _ = zgbtrs(
            self._factors, degree, degree, columns, self._pivots, int(transposed), overwrite_b=True
        )
        return np.asarray(solutions).T.reshape(loads.shape)
