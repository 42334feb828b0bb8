"""A course run both ways, so that each move is seen with both the masses and the values."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.engines.elements.jets import ONLY_VALUES, Array
from pricing_core.engines.stepping.mesh.grid import Grid
from pricing_core.engines.stepping.plan.course import Course
from pricing_core.engines.stepping.run.links import Builder, Link, Passage

# The values are kept only at the end of each run of moves, and are worked out again within it.
_LONGEST_RUN, _BYTES_IN_A_RUN = 300, 40 * 2**20


class Crossing(NamedTuple):
    """A move's link, with the masses and the values on its two sides."""

    link: Link
    masses: tuple[Array, Array]
    values: tuple[Array, Array]


def crossings(
    course: Course, passages: Sequence[Passage], final: Array, start: Floats, builder: Builder
) -> Iterator[Crossing]:
    """In the order of time. `start` holds the first masses, on the axes (spot, row).

    The spots take the place of the terms, which no move mixes when it is given only values.
    """
    links = [link for passage in passages for link in passage.links]
    length = max(min(_BYTES_IN_A_RUN // final.nbytes, _LONGEST_RUN), int(len(links) ** 0.5), 1)
    runs = [links[first : first + length] for first in range(0, len(links), length)]

    def stepped_back(run: list[Link], values: Array) -> list[Array]:
        states = [values]
        for link in reversed(run):
            states.append(builder(link).backward(states[-1], ONLY_VALUES))
        return states[::-1]

    ends = [final]
    for run in runs[:0:-1]:
        ends.append(stepped_back(run, ends[-1])[0])
    masses = np.zeros((len(start), *course.states, 1, start.shape[1]))
    masses[:, 0, course.counted, 0] = start
    for run in runs:
        values = stepped_back(run, ends.pop())
        for link, before, after in zip(run, values, values[1:], strict=False):
            moved = builder(link).forward(masses, ONLY_VALUES, after)
            yield Crossing(link, (masses, moved), (before, after))
            masses = moved


def point_masses(grid: Grid, spots: Floats) -> Floats:
    """Masses on the axes (spot, row) that read the value at each spot."""
    masses = np.zeros((len(spots), grid.rows))
    masses[:, grid.live] = grid.interpolation(grid.mesh.chart(spots), slice(0, grid.shape[0]))
    return masses
