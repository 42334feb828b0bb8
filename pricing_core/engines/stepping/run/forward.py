"""A course run forward from a range of spots, which serves every strike."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from pricing_core.engines.elements.jets import VALUE, Array
from pricing_core.engines.stepping.mesh.grid import LOSSES, Grid
from pricing_core.engines.stepping.mesh.layout import Discretisation
from pricing_core.engines.stepping.plan.course import Course, Share
from pricing_core.engines.stepping.run.kernel import Kernel, Kernels
from pricing_core.engines.stepping.run.links import Builder, Passage
from pricing_core.engines.stepping.run.outputs import outputs_of
from pricing_core.engines.stepping.run.passages import passages_of
from pricing_core.engines.stepping.run.sources import USUAL_COLUMNS, Sources

# Delta magnifies what is dropped in thinning out the sources.
_THINNING_SHARE = 0.01


def march(course: Course, meshes: Discretisation, start: Array) -> Iterator[tuple[Passage, Array]]:
    """The masses at each maturity, from those at the `start`, which are (source, row)."""
    masses = np.zeros((len(course.terms), 1, course.counted + 1, *start.shape))
    masses[VALUE, 0, -1] = start
    sources = Sources(masses, course.terms.opened(), _THINNING_SHARE * meshes.accuracy.error)
    columns = min(len(start), USUAL_COLUMNS) * course.states[1]
    passages = list(passages_of(course, meshes, columns))
    links_left = sum([link.steps > 0 for passage in passages for link in passage.links])
    for passage in passages:
        builder = Builder()
        for link in passage.links:
            terms = course.terms if link.opens else sources.terms
            sources.masses = builder(link).forward(sources.masses, terms, None)
            if link.steps:
                links_left -= 1
                sources.stepped(link.steps, links_left, passage.grid)
        if passage.arrives:
            yield passage, sources.whole()


def unit_masses(grid: Grid, home: slice) -> Array:
    """For each Gauss point in `home`, a source with all its mass there."""
    rows = grid.rows_of(home)
    return np.eye(rows.stop - rows.start, grid.rows, rows.start)


def weighted(course: Course, masses: Array, share: Share) -> Array:
    """A term's masses, summed over the counts with their weights: (source, row)."""
    term, weights = share
    counts = masses.shape[2]
    if term not in course.terms:
        return np.zeros(masses.shape[3:])
    by_count = masses[course.terms.index(term), 0]
    if counts == 1:
        return np.asarray(by_count[0] * weights[0])
    return np.tensordot(weights[:counts] if len(weights) > 1 else weights * counts, by_count, 1)


def kernels_of(
    course: Course, outputs: Sequence[str], meshes: Discretisation, home: slice
) -> Kernels:
    """The kernel at each maturity, with the error of the steps' rules."""
    start = meshes.grids[0]
    arrivals = march(course, meshes, unit_masses(start, home))
    for readout, (passage, masses) in zip(course.readouts, arrivals, strict=True):
        read = partial(weighted, course, masses)
        found = outputs_of(read, readout, course.stages[0], start, home, outputs)
        # Whatever the clause, mass that has been lost could have been paid in full.
        found["price"][:, LOSSES] = masses[VALUE, 0][..., LOSSES].sum(axis=0)
        yield Kernel(passage.grid, start, home, found), passage.error
