"""Where a terrain's elements go: an edge on every level and knot, and even work in between.

Work counts the standard deviations, or their like, that an element must span. The constants were
fitted to make the first guess both cheap and good enough. The error estimate has the last word.
"""

import math
from collections.abc import Sequence

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.engines.elements.mesh import Chart, Mesh
from pricing_core.engines.stepping.features import Feature
from pricing_core.engines.stepping.survey import Terrain

_DEGREES = np.arange(4, 15)
_LOG_ROOT_FACTORIALS = np.array([math.lgamma(degree + 2) / 2 for degree in _DEGREES])
# An element costs as much as this many points more than it has.
_ELEMENT_OVERHEAD = 3

P = dict(
    lp=0.9,
    lv=1.5,
    rem=24.0,
    doom=12.0,
    thin=7.0,
    an=3.0,
    kn=3.0,
    af=1.0,
    kf=1.3,
    near=8.0,
    dmax=12,
    over=3,
    sm=1.0,
    wf=1.0,
    remd=12.0,
)

_OFFSETS = np.concatenate(([0.0], 0.7 * 1.4 ** np.arange(60)))
# As shares of the scale. A knot this near an edge goes without one of its own.
_SAME_KNOT, _SAME_LEVEL = 1e-6, 1e-13


def mesh_for(
    terrain: Terrain, features: Sequence[Feature], unit: float, digits: float, most_elements: int
) -> Mesh | None:
    """The cheapest mesh on which prices are right to about so many digits, if it is not too large."""
    features = [each for each in features if terrain.low - 3 < each.position < terrain.high + 3]
    marks = _marks(terrain, features, unit)
    positions, work = _work(terrain, features, marks)
    at_marks = np.interp(marks, positions, work)
    sizes = at_marks[1:] - at_marks[:-1]
    # A Gaussian's Chebyshev coefficients on an element of so many deviations fall to the target.
    spans = 4 * np.exp((_LOG_ROOT_FACTORIALS - digits * math.log(10)) / (_DEGREES + 1))
    counts = np.maximum(np.ceil(sizes / spans[:, None] - 0.1), 1)
    elements = counts.sum(axis=1)
    if not elements[-1] <= most_elements:
        return None
    costs = np.where(
        elements <= most_elements,
        elements * (_DEGREES + P["over"]) + 1e6 * (P["dmax"] < _DEGREES),
        np.inf,
    )
    best = int(costs.argmin())
    numbers = np.concatenate(([0.0], counts[best].cumsum()))
    edges = np.interp(np.interp(np.arange(numbers[-1] + 1), numbers, at_marks), work, positions)
    edges[numbers.astype(np.intp)] = marks
    return Mesh(Chart(unit), edges, int(_DEGREES[best]))


def _marks(terrain: Terrain, features: Sequence[Feature], unit: float) -> Floats:
    """The positions that must be edges."""
    scale = min(float(np.interp(0.0, terrain.positions, terrain.scale)), 1.0)
    levels = [each.position for each in features if each.is_edge and each.width < math.inf]
    knots = [each.position for each in features if each.is_edge and each.width == math.inf]
    knots += [knot - math.log(unit) for knot in terrain.stages[0].curve.knots]
    # Gamma tells apart the ends of a range of killing, however near they are.
    ends = [
        end for killing in terrain.stages[0].killing for end in killing[:2] if 0 < end < math.inf
    ]
    inside = [x for x in np.log(np.array(ends) / unit).tolist() if terrain.low < x < terrain.high]
    marks = [*{terrain.low, terrain.high, *inside}]
    for candidates, nearest in ((levels, _SAME_LEVEL), (knots, _SAME_KNOT)):
        for position in candidates:
            if terrain.low < position < terrain.high and all(
                abs(position - mark) > nearest * scale for mark in marks
            ):
                marks.append(position)
    return np.sort(marks)


def _work(terrain: Terrain, features: Sequence[Feature], marks: Floats) -> tuple[Floats, Floats]:
    """Positions, and the running total of the work along them."""
    samples = terrain.positions
    sharp = {
        each._replace(is_edge=False)
        for each in features
        if each.width < each.strength * np.interp(each.position, samples, terrain.scale)
    }
    around = [
        each.position + way * each.width * _OFFSETS[each.width * _OFFSETS < marks[-1] - marks[0]]
        for each in sharp
        for way in (-1, 1)
    ]
    positions = np.concatenate((samples, marks, *around))
    positions = np.unique(positions[(marks[0] <= positions) & (positions <= marks[-1])])
    middles = (positions[1:] + positions[:-1]) / 2
    scale, vols, remoteness, doom = (
        np.interp(middles, samples, field)
        for field in (terrain.scale, terrain.vols, terrain.remoteness, terrain.doom)
    )
    tilts = np.abs(np.diff(np.log(terrain.vols))) / np.diff(samples)
    tilt = tilts[samples[1:-1].searchsorted(middles)]
    thinness = doom + 2 * np.log(np.maximum(np.minimum(scale, vols), 1.0)) * (doom > 0)
    density = np.hypot(1 / scale, P["lp"]) + P["lv"] * tilt * np.exp(-thinness / P["thin"])
    if sharp:
        density = np.maximum(density, _graded(terrain, sharp, middles, vols))
    density *= np.exp(-doom / P["doom"] - remoteness * (doom > 0) / P["remd"]) / (
        1 + remoteness / P["rem"]
    )
    pieces = np.maximum(density, 0.25) * (positions[1:] - positions[:-1])
    return positions, np.concatenate(([0.0], pieces.cumsum()))


def _graded(terrain: Terrain, features: set[Feature], middles: Floats, vols: Floats) -> Floats:
    """The work per unit of position that the features ask for."""
    position, width, _, side, strength = np.array([*features]).T[..., None]
    offsets = middles - position
    distances = np.abs(offsets)
    (low, high), smoothed = terrain.swept, np.maximum(width, P["sm"] * terrain.smoothed)
    margin = P["near"] * smoothed
    is_near = terrain.early & (low - margin < position) & (position < high + margin)
    near = smoothed + np.maximum(distances - P["an"] * smoothed, 0.0) / P["kn"]
    scales = P["wf"] * width + np.maximum(distances - P["af"] * width, 0.0) / P["kf"]
    scales = np.where(is_near, np.minimum(near, scales), scales)
    if drift := max([abs(stage.drift) for stage in terrain.stages]):
        # The drift carries a jump along as a front, which only diffusion widens.
        carried = np.minimum(distances, drift * terrain.life)
        fronts = np.interp(position, middles, vols) * np.sqrt(carried / drift)
        scales = np.minimum(scales, fronts + (distances - carried) / P["kf"])
    densities = (
        (side * offsets >= 0)
        * strength
        / np.maximum(scales, width * np.where(is_near, 1.0, P["wf"]))
    )
    return np.asarray(densities.max(axis=0))
