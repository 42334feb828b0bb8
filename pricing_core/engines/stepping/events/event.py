"""What every event offers the stepping.

A state has the axes (term, knock-in, count, column, row). Backward it holds values, with a column
for each payoff. Forward it holds masses, with a column for each starting price.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, TypeAlias

from pricing_core.engines.diffusion.legs import Claim
from pricing_core.engines.elements.jets import Array, Derivatives
from pricing_core.engines.stepping.mesh.grid import Grid

Ranges: TypeAlias = tuple[tuple[float, float], ...]

EVERYWHERE: Ranges = ((0.0, math.inf),)


class Move(NamedTuple):
    """`backward` gives the values before it from those after. `forward` is its transpose.

    Forward is also given the values after the move, if they are known, as a choice needs them.
    Neither may change the arrays that it is given.
    """

    backward: Callable[[Array, Derivatives], Array]
    forward: Callable[[Array, Derivatives, Array | None], Array]
    nbytes: int = 0


@dataclass(frozen=True)
class Event(ABC):
    """Something that happens to the prices in `ranges`, whose ends every mesh has as edges."""

    ranges: Ranges

    # A matrix on the rows treats all states alike, and can be multiplied out with the steps.
    is_matrix: ClassVar[bool] = False
    # The mesh is as fine at the ranges' ends as the gaps between the events of this kind need.
    pace: ClassVar[str] = "fixing"

    @property
    def counts(self) -> int:
        """The length that it needs of the count's axis."""
        return 1

    @property
    def jump(self) -> float:
        """The share of a price by which it can jump at the ranges' ends."""
        return 1.0

    @property
    def choices(self) -> Ranges:
        """The prices at which somebody's choice may leave a kink."""
        return ()

    @abstractmethod
    def on(self, grid: Grid, claim: Claim) -> Move:
        """`claim` is what is being priced, which no stored move may depend on."""
