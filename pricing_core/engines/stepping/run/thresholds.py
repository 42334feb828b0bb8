"""Delayed barriers and simple steps in continuous time: masses weighted by A against a threshold.

Let R(p, q) be the resolvent with rate p inside the region and q outside. Where the course is one
plain stage, that function is a sum of R over pairs of poles, and each pair costs only the
small system on the edges. Otherwise it is the inverse Laplace transform of the step's price in
alpha, which takes a whole run for each complex alpha.
"""

import math
from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from pricing_core.base.arrays import Complexes
from pricing_core.engines.contour.bromwich import cut_for
from pricing_core.engines.diffusion.legs import OccupationThreshold
from pricing_core.engines.elements.exponential import LARGEST_PECLET, rule_for
from pricing_core.engines.elements.jets import INSIDE, NOW, ONLY_VALUES, VALUE, Array
from pricing_core.engines.elements.resolvents import condense
from pricing_core.engines.elements.step import TimeStep
from pricing_core.engines.stepping.mesh.grid import EXTREMES, Sink
from pricing_core.engines.stepping.mesh.layout import Discretisation
from pricing_core.engines.stepping.plan.course import Course, Killing
from pricing_core.engines.stepping.run.forward import march, unit_masses, weighted
from pricing_core.engines.stepping.run.generator import generator_of
from pricing_core.engines.stepping.run.kernel import Kernel, Kernels
from pricing_core.engines.stepping.run.outputs import outputs_of
from pricing_core.engines.stepping.run.passages import TooManyStepsError

# R's derivative at a pole is its mean slope over so many points on a circle of this relative size.
_CIRCLE, _RADIUS = 6, 0.005
_PERIODS = 5.0


def threshold_kernels(
    course: Course, outputs: Sequence[str], meshes: Discretisation, home: slice
) -> Kernels:
    """The one kernel, divided by the function's largest value, and the error of the rules."""
    assert course.threshold is not None
    invert = _by_pairs if len(course.stages) == 1 and not course.events else _by_alphas
    masses, error = invert(course, course.threshold, outputs, meshes, home)
    size = course.threshold.size(course.horizon)
    scaled = {name: each / size for name, each in masses.items()}
    yield Kernel(meshes.grids[-1], meshes.grids[0], home, scaled), error


def _by_pairs(
    course: Course,
    threshold: OccupationThreshold,
    outputs: Sequence[str],
    meshes: Discretisation,
    home: slice,
) -> tuple[dict[str, Array], float]:
    """The transform, in the threshold's time and in the rest, is a divided difference of R."""
    (stage,), (grid,), terms = course.stages, meshes.grids, course.terms
    generator = generator_of(stage, grid, terms.without(NOW | INSIDE))
    own_time = threshold.span(course.horizon)
    rest = course.horizon - own_time
    if generator.peclet * max(own_time, rest) > LARGEST_PECLET:
        raise TooManyStepsError
    # The two rules differ, so that no pole of one falls on a pole of the other.
    allowed, shift = meshes.accuracy.error / 100, 0.0 if meshes.accuracy.extra_poles else 0.7
    own = rule_for(max(generator.peclet * own_time, 1 / 16), allowed)
    own = own.shifted(stage.growth * own_time + shift + 0.5)
    other = rule_for(max(generator.peclet * rest, 1 / 16), allowed)
    other = other.shifted(stage.growth * rest + shift)

    def both(half: Complexes) -> Complexes:
        return np.append(half, half.conj())

    p, q = own.poles / own_time, both(other.poles) / rest
    count, gaps = len(p), p[:, None] - q
    around = p[:, None] * _RADIUS * np.exp(2j * math.pi * (np.arange(_CIRCLE) + 0.5) / _CIRCLE)
    near = p[:, None] + (around if threshold.order == 2 else 0.0)

    def weights(by_p: Complexes, by_q: Complexes) -> Complexes:
        """On the pairs (p, q) and then on (p, near p), row by row."""
        pairs = by_p[:, None] / own_time * (both(by_q) / rest / 2) / gaps
        if threshold.order == 1:
            return np.hstack((pairs, -pairs.sum(axis=1, keepdims=True))).ravel()
        twice = pairs / gaps
        close = pairs.sum(axis=1)[:, None] / around - twice.sum(axis=1)[:, None]
        return np.hstack((twice, close / _CIRCLE)).ravel()

    # Time passes outside the region as now moves forward.
    by_own = weights(own.slope_weights / own_time, other.weights)
    by_rest = weights(own.weights, other.slope_weights / rest)
    outside, within = (by_own, by_rest) if threshold.beyond else (by_rest, by_own)
    jet = {VALUE: weights(own.weights, other.weights), NOW: outside, INSIDE: outside - within}

    nodes = np.concatenate((p, q, near.ravel() if threshold.order == 2 else []))
    close = count + len(q) + np.arange(near.size) if threshold.order == 2 else np.arange(count)
    seconds = np.hstack((np.tile(count + np.arange(len(q)), (count, 1)), close.reshape(count, -1)))
    firsts, seconds = np.arange(count).repeat(seconds.shape[1])[:, None], seconds.reshape(-1, 1)
    inside = grid.within([killing[:2] for killing in stage.killing])
    by_element = inside[:: grid.shape[1]].copy()
    for end, sink, beside in zip((0, -1), grid.ends, (1, -2), strict=True):
        by_element[end] = (
            inside[sink] if sink in (Sink.ZERO, Sink.TOP, *EXTREMES) else by_element[beside]
        )
    numbers = np.where((by_element > 0) != threshold.beyond, firsts, seconds).T
    step = TimeStep(
        condense(generator.equation, nodes, terms).chosen(numbers), terms.wanted(jet), terms
    )
    sources = terms.widened(unit_masses(grid, home)[None, None, None], ONLY_VALUES)
    read = partial(weighted, course, step.forward(sources, terms))
    return outputs_of(read, course.readouts[0], stage, grid, home, outputs), own.error + other.error


def _by_alphas(
    course: Course,
    threshold: OccupationThreshold,
    outputs: Sequence[str],
    meshes: Discretisation,
    home: slice,
) -> tuple[dict[str, Array], float]:
    """E[f·exp(−alpha·A)]/alphaⁿ is the transform of the function of order n."""
    span = threshold.span(course.horizon)
    damping = math.log(4 / meshes.accuracy.error)
    # The run that checks has a narrower band, so that the comparison sees the cut-off.
    bandwidth = (4 if meshes.accuracy.extra_poles else 2.5) * (damping - 10)
    cut = cut_for(span, _PERIODS * span, damping, 0.0, max(bandwidth, 10.0))
    alphas = cut.line.nodes(np.arange(cut.line.length))
    weights = 2 * cut.window * cut.phases / alphas**threshold.order
    weights[0] /= 2
    ranges = [killing[:2] for killing in course.stages[0].killing]
    if threshold.beyond:
        cuts = [0.0, *(end for ends in ranges for end in ends), math.inf]
        ranges = [(low, high) for low, high in [*pairwise(cuts)][::2] if low < high]

    total: dict[str, Array] = {}
    error, start = 10 * math.exp(-damping), meshes.grids[0]
    # The inversion magnifies the steps' errors.
    meshes = meshes._replace(accuracy=meshes.accuracy._replace(error=meshes.accuracy.error / 100))
    course = course._replace(terms=course.terms.without(INSIDE))
    for alpha, weight in zip(alphas.tolist(), weights.tolist(), strict=True):
        killing = tuple([Killing(low, high, alpha) for low, high in ranges])
        killed = course._replace(stages=tuple([s._replace(killing=killing) for s in course.stages]))
        ((arrival, state),) = march(killed, meshes, unit_masses(start, home))
        read = partial(weighted, course, state)
        masses = outputs_of(read, course.readouts[0], killed.stages[0], start, home, outputs)
        if threshold.beyond and "theta" in masses:
            # The time that may be spent outside shrinks with the maturity.
            masses["theta"] = masses["theta"] - alpha * masses["price"]
        for name, each in masses.items():
            total[name] = total.get(name, 0.0) + (weight * each).real
        error = max(error, arrival.error)
    return total, error
