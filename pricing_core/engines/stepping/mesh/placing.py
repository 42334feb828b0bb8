"""Where a mesh's elements go: an edge on every level and knot, and even work in between.

Work counts the standard deviations, or their like, that an element must span. No constant here can
make an answer wrong, as the error estimate has the last word. Each trades the cost of the first
mesh against the chance of needing a second, and `python -m benchmarks.sweep --dated` shows both.
"""

import math
from bisect import bisect
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.engines.elements.mesh import Chart, Mesh
from pricing_core.engines.stepping.mesh.features import Band, Feature, Features
from pricing_core.engines.stepping.mesh.survey import Survey
from pricing_core.engines.stepping.plan.course import INSTANT

# Below degree 5 an element has no room for the sinks.
_DEGREES = np.arange(5, 15)
_LOG_ROOT_FACTORIALS = np.array([math.lgamma(degree + 2) / 2 for degree in _DEGREES])

# Work for each unit of ln S and of ln(vol) where the spread asks for less, and the least of all.
# They keep exp(x) and 1/vol² resolved in wide elements.
_WORK_PER_LOG_PRICE, _WORK_PER_LOG_VOL, _LEAST_WORK = 0.7, 1.1, 0.16
# Delta is read from the first mesh, and needs more work there than a price does.
_EXTRA_AT_SPOTS = 1.3
# The work for a steep vol falls by a factor of e for so much thinness of mass.
_THINNESS_SCALE = 4.5
# From this depletion on, a smile's lower wing is thinned no faster, as its mass lives on.
_WIDE_SPREAD = 0.4
# Where a choice may be made, a unit of work is so many deviations of the gap between choices. That
# work falls by a factor of e for so much remoteness.
_KINK_WIDTHS, _KINK_REMOTENESS, _LEAST_VOL_SHARE = 2.5, 12.0, 0.3
# A kink in ln S shrinks with the price, so its work also falls by e for so much depth in ln S.
_KINK_DEPTH = 2.0
# Those widths are for daily choices. Rarer ones leave sharper kinks, and get fewer by this power
# of the gap.
_DAY, _KINK_POWER = 1 / 252, 0.1
# A high degree does little for a kink, so there it is counted as dearer than it is.
_COST_AT_KINKS = 2.8
# The cap on the degree rises by so much with each digit. A degree above it is a last resort.
_DEGREES_PER_DIGIT, _COST_ABOVE_CAP = 0.6, 1e3


class Economy(NamedTuple):
    """Where a mesh saves, which differs with the direction.

    An element costs about its degree to the power `cost`. The work halves at a remoteness of
    `remote`. Toward zero, it also falls by a factor of e for so much depletion, `depleted`, and so
    much remoteness, `low`. A mesh that the masses reach well spread does without the share `later`
    of the digits, as each error there is the product of two small ones. The degree is capped at
    `degree`, and more with each digit. The distance that makes a unit of work changes by at most
    `growth` for each unit of position, as an element cannot spend its degree on one end alone.
    """

    cost: float
    remote: float
    depleted: float
    low: float
    later: float
    degree: float
    growth: float


# Backward, the check pays for leaving the mesh, so its tails must be fine enough not to leak that
# inward. Only its first mesh is read at points, whereas forward the last is too, at every strike.
# A few wide elements converge slowly on a layer that was not foreseen, and one payoff's two
# solutions may then agree by chance. Those for all strikes do not, so forward has no cap.
FORWARD = Economy(1.2, 14.0, 6.5, 7.0, 0.0, math.inf, 0.45)
BACKWARD = Economy(1.1, 100.0, 12.0, 14.0, 0.3, 4.5, 3.0)
# The masses are well spread from this share of the scale on.
_SETTLED = 0.3


class _Grading(NamedTuple):
    """The scale is `first` widths of a feature out to `flat` widths, and then grows."""

    first: float
    flat: float
    growth: float

    def scales(self, widths: Floats, distances: Floats) -> Floats:
        return self.first * widths + self.growth * np.maximum(distances - self.flat * widths, 0.0)


# An error within this many widths of the spots is seen as it is, and one elsewhere only in a
# product with another small error.
_NEAR = 8.0
_NEAR_SPOTS, _ELSEWHERE = _Grading(1.15, 1.5, 0.25), _Grading(1.4, 1.0, 0.8)

# The work is sampled at these distances from a feature, in its widths.
_OFFSETS = np.concatenate(([0.0], 0.7 * 1.4 ** np.arange(60)))
# As shares of the scale. A knot this near an edge goes without one of its own.
_SAME_KNOT, _SAME_LEVEL = 1e-6, 1e-13


def mesh_for(
    survey: Survey,
    found: Features,
    unit: float,
    digits: float,
    economy: Economy,
    most_elements: int,
) -> Mesh | None:
    """The cheapest mesh that gives prices to about so many digits, if it is not too large."""
    digits *= 1 - economy.later * min(survey.settled / _SETTLED, 1.0)
    features = [
        each for each in found.during(survey) if survey.low - 3 < each.position < survey.high + 3
    ]
    marks = _marks(survey, features, unit)
    bands = found.bands(survey)
    positions, work = _work(survey, features, bands, marks, digits, economy)
    at_marks = np.interp(marks, positions, work)
    sizes = at_marks[1:] - at_marks[:-1]
    # A Gaussian's Chebyshev coefficients on an element of so many deviations fall to the target.
    spans = 4 * np.exp((_LOG_ROOT_FACTORIALS - digits * math.log(10)) / (_DEGREES + 1))
    counts = np.maximum(np.ceil(sizes / spans[:, None] - 0.1), 1)
    elements = counts.sum(axis=1)
    if not elements[-1] <= most_elements:
        return None
    costs = elements * (_DEGREES + 2) ** (_COST_AT_KINKS if bands else economy.cost)
    costs[economy.degree + _DEGREES_PER_DIGIT * digits < _DEGREES] *= _COST_ABOVE_CAP
    best = int(np.where(elements <= most_elements, costs, np.inf).argmin())
    numbers = np.concatenate(([0.0], counts[best].cumsum()))
    edges = np.interp(np.interp(np.arange(numbers[-1] + 1), numbers, at_marks), work, positions)
    edges[numbers.astype(np.intp)] = marks
    return Mesh(Chart(unit), edges, int(_DEGREES[best]))


def _marks(survey: Survey, features: Sequence[Feature], unit: float) -> Floats:
    """The positions that must be edges."""
    scale = min(float(np.interp(0.0, survey.positions, survey.scale)), 1.0)
    levels = [each.position for each in features if each.is_edge and each.width < math.inf]
    knots = [each.position for each in features if each.is_edge and each.width == math.inf]
    knots += [knot - math.log(unit) for knot in survey.knots]
    # Gamma tells apart the ends of a range of killing, however near they are.
    ends = [
        end for killing in survey.stages[0].killing for end in killing[:2] if 0 < end < math.inf
    ]
    inside = [x for x in np.log(np.array(ends) / unit).tolist() if survey.low < x < survey.high]
    marks = sorted({survey.low, survey.high, *inside})
    for candidates, nearest in ((levels, _SAME_LEVEL), (knots, _SAME_KNOT)):
        for position in candidates:
            place = bisect(marks, position)
            if 0 < place < len(marks):
                room = min(position - marks[place - 1], marks[place] - position)
                marks[place:place] = [position] * (room > nearest * scale)
    return np.array(marks)


def _work(
    survey: Survey,
    features: Sequence[Feature],
    bands: Sequence[Band],
    marks: Floats,
    digits: float,
    economy: Economy,
) -> tuple[Floats, Floats]:
    """Positions, and the running total of the work along them."""
    samples = survey.positions
    distinct = np.array([*dict.fromkeys(features)], float).reshape(-1, len(Feature._fields))
    position, width, _, _, strength = distinct.T
    sharp = distinct[width < strength * np.interp(position, samples, survey.scale)]
    offsets = sharp[:, 1:2] * _OFFSETS
    around = [(sharp[:, :1] + way * offsets)[offsets < marks[-1] - marks[0]] for way in (-1, 1)]
    positions = np.concatenate((samples, marks, *around, *(band[:2] for band in bands)))
    positions = np.unique(positions[(marks[0] <= positions) & (positions <= marks[-1])])
    middles = (positions[1:] + positions[:-1]) / 2
    scale, vols, remoteness, depletion = (
        np.interp(middles, samples, field)
        for field in (survey.scale, survey.vols, survey.remoteness, survey.depletion)
    )
    tilts = np.diff(survey.climb) / np.diff(samples)
    tilt = tilts[samples[1:-1].searchsorted(middles)]
    # A smile cannot reach zero. Its depletion comes only of a wide spread, and much mass lives on.
    is_low = np.minimum(depletion, _WIDE_SPREAD) if survey.knots else depletion > 0
    thinness = depletion + 2 * np.log(np.maximum(np.minimum(scale, vols), 1.0)) * is_low
    density = np.hypot(1 / scale, _WORK_PER_LOG_PRICE)
    density += _WORK_PER_LOG_VOL * tilt * np.exp(-thinness / _THINNESS_SCALE)
    if survey.stages[0].start <= INSTANT:
        low, high = survey.swept
        density[(low - scale / 2 < middles) & (middles < high + scale / 2)] *= _EXTRA_AT_SPOTS
    if len(sharp):
        density = np.maximum(density, _graded(survey, sharp, middles, vols, digits))
    # Where one period's vol all but vanishes, the others smooth its kinks.
    usual = np.maximum(vols, _LEAST_VOL_SHARE * np.minimum(scale, 1.0) / math.sqrt(survey.life))
    for low, high, age in bands:
        fading = np.minimum(middles + 1, 0.0) / _KINK_DEPTH - remoteness / _KINK_REMOTENESS
        widths = _KINK_WIDTHS * min(_DAY / age, 1.0) ** _KINK_POWER
        kinks = np.exp(fading) / (widths * usual * math.sqrt(age))
        density = np.maximum(density, kinks * (low < middles) * (middles < high))
    density *= np.exp(-depletion / economy.depleted - remoteness * is_low / economy.low)
    density /= 1 + remoteness / economy.remote
    scales, slack = 1 / np.maximum(density, _LEAST_WORK), economy.growth * middles
    rising = np.minimum.accumulate(scales - slack) + slack
    falling = np.minimum.accumulate((scales + slack)[::-1])[::-1] - slack
    pieces = (positions[1:] - positions[:-1]) / np.minimum(rising, falling)
    return positions, np.concatenate(([0.0], pieces.cumsum()))


def _graded(
    survey: Survey, features: Floats, middles: Floats, vols: Floats, digits: float
) -> Floats:
    """The work per unit of position that the features ask for."""
    position, width, _, side, strength = features.T[..., None]
    offsets = middles - position
    distances = np.abs(offsets)
    scales = _ELSEWHERE.scales(width, distances)
    if drift := max([abs(stage.drift) for stage in survey.stages]):
        # The drift carries a jump along as a front, which only diffusion widens.
        carried = np.minimum(distances, drift * survey.life)
        fronts = np.interp(position, middles, vols) * np.sqrt(carried / drift)
        trail = fronts + _ELSEWHERE.growth * (distances - carried)
        scales = np.minimum(scales, np.maximum(trail, _ELSEWHERE.first * width))
    if survey.early:
        (low, high), smoothed = survey.swept, np.maximum(width, survey.smoothed)
        is_near = (low - _NEAR * smoothed < position) & (position < high + _NEAR * smoothed)
        is_near |= (position == survey.low) | (position == survey.high)
        is_near = is_near | ((low - smoothed < middles) & (middles < high + smoothed))
        # The more digits are wanted, the further out a jump's Gaussian tail still counts.
        grading = _NEAR_SPOTS._replace(flat=min(max(1.2 * (digits - 7.5), _NEAR_SPOTS.flat), 6.0))
        near = np.minimum(grading.scales(smoothed, distances), scales)
        scales = np.where(is_near, near, scales)
    return np.asarray(((side * offsets >= 0) * strength / scales).max(axis=0))
