"""Delayed barriers and simple steps in continuous time: masses weighted by a hinge in A.

Let R(p, q) be the resolvent with rate p inside the region and q outside. Where the course is one
plain stage, the hinge is a weighted sum of R over pairs of poles, and each pair costs only the
small system on the edges. Otherwise it is the inverse Laplace transform of the step's price in
alpha, which takes a whole run for each complex alpha.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pricing_core.base.arrays import Complexes
from pricing_core.engines.contour.bromwich import cut_for
from pricing_core.engines.diffusion.legs import Hinge
from pricing_core.engines.elements.exponential import LARGEST_PECLET, rule_for
from pricing_core.engines.stepping.course import Course, Killing
from pricing_core.engines.stepping.generator import generator_of
from pricing_core.engines.stepping.grid import SINKS, Sink
from pricing_core.engines.stepping.jets import INSIDE, NOW, VALUE, Array, Calculus, Jet
from pricing_core.engines.stepping.march import Aim, Epoch, TooManyStepsError, march, unit_masses
from pricing_core.engines.stepping.outputs import masses_of
from pricing_core.engines.stepping.step import Step, condense

# R's derivative at a pole is its mean slope over so many points on a circle of this relative size.
_CIRCLE, _RADIUS = 6, 0.005
_PERIODS = 5.0


def hinge_masses(
    course: Course, outputs: Sequence[str], epochs: list[Epoch], home: slice, aim: Aim
) -> tuple[dict[str, Array], float]:
    """Each output's masses, divided by the hinge's largest value, and the error of the rules."""
    assert course.hinge is not None
    invert = _by_pairs if len(course.stages) == 1 and not course.events else _by_alphas
    masses, error = invert(course, course.hinge, outputs, epochs, home, aim)
    size = course.hinge.size(course.horizon)
    return {name: each / size for name, each in masses.items()}, error


def _by_pairs(
    course: Course, hinge: Hinge, outputs: Sequence[str], epochs: list[Epoch], home: slice, aim: Aim
) -> tuple[dict[str, Array], float]:
    """The hinge's transform, in its own time and in the rest, is a divided difference of R."""
    (stage,), grid, calculus = course.stages, epochs[0].grid, course.calculus
    generator = generator_of(stage, grid, Calculus(t for t in calculus if t < NOW))
    own_time = hinge.span(course.horizon)
    rest = course.horizon - own_time
    if generator.peclet * max(own_time, rest) > LARGEST_PECLET:
        raise TooManyStepsError
    # The two rules differ, so that no pole of one falls on a pole of the other.
    own = rule_for(generator.peclet * own_time, aim.error / 100)
    own = own.shifted(generator.growth * own_time + aim.shift + 0.5)
    other = rule_for(generator.peclet * rest, aim.error / 100)
    other = other.shifted(generator.growth * rest + aim.shift)

    def both(half: Complexes) -> Complexes:
        return np.append(half, half.conj())

    p, q = own.poles / own_time, both(other.poles) / rest
    count, gaps = len(p), p[:, None] - q
    around = p[:, None] * _RADIUS * np.exp(2j * math.pi * (np.arange(_CIRCLE) + 0.5) / _CIRCLE)
    near = p[:, None] + (around if hinge.order == 2 else 0.0)

    def weights(by_p: Complexes, by_q: Complexes) -> Complexes:
        """On the pairs (p, q) and then on (p, near p), row by row."""
        pairs = by_p[:, None] / own_time * (both(by_q) / rest / 2) / gaps
        if hinge.order == 1:
            return np.hstack((pairs, -pairs.sum(axis=1, keepdims=True))).ravel()
        twice = pairs / gaps
        close = pairs.sum(axis=1)[:, None] / around - twice.sum(axis=1)[:, None]
        return np.hstack((twice, close / _CIRCLE)).ravel()

    # Time passes outside the region as now moves forward.
    by_own = weights(own.slope_weights / own_time, other.weights)
    by_rest = weights(own.weights, other.slope_weights / rest)
    outside, inside = (by_own, by_rest) if hinge.beyond else (by_rest, by_own)
    jet = {VALUE: weights(own.weights, other.weights), NOW: outside, INSIDE: outside - inside}

    nodes = np.concatenate((p, q, near.ravel() if hinge.order == 2 else []))
    close = count + len(q) + np.arange(near.size) if hinge.order == 2 else np.arange(count)
    seconds = np.hstack((np.tile(count + np.arange(len(q)), (count, 1)), close.reshape(count, -1)))
    firsts, seconds = np.arange(count).repeat(seconds.shape[1])[:, None], seconds.reshape(-1, 1)
    elements, sinks = grid.within([killing[:2] for killing in stage.killing])
    by_element = np.where((elements > 0) != hinge.beyond, firsts, seconds)
    ends = np.where(
        [s in (Sink.ZERO, Sink.TOP) for s in grid.ends], sinks[[*grid.ends]], elements[[0, -1]]
    )
    by_end = np.where((ends > 0) != hinge.beyond, firsts, seconds)
    resolvents = condense(generator, nodes, calculus).chosen(by_element, by_end)
    step = Step(generator, resolvents, calculus.wanted(jet), {VALUE: np.zeros(SINKS)}, calculus)
    state: Jet = step(unit_masses(grid, home))
    masses = masses_of(state, course.readouts[0], stage, grid, home, outputs)
    return masses, own.error + other.error


def _by_alphas(
    course: Course, hinge: Hinge, outputs: Sequence[str], epochs: list[Epoch], home: slice, aim: Aim
) -> tuple[dict[str, Array], float]:
    """E[f·exp(−alpha·A)]/alphaⁿ is the transform of the hinge of order n."""
    span = hinge.span(course.horizon)
    damping = math.log(4 / aim.error)
    # The run that checks has a narrower band, so that the comparison sees the cut-off.
    bandwidth = (2.5 if aim.shift else 4) * (damping - 10)
    cut = cut_for(span, _PERIODS * span, damping, 0.0, max(bandwidth, 10.0))
    alphas = cut.line.nodes(np.arange(cut.line.length))
    weights = 2 * cut.window * cut.phases / alphas**hinge.order
    weights[0] /= 2
    ranges = [killing[:2] for killing in course.stages[0].killing]
    if hinge.beyond:
        cuts = [0.0, *(end for ends in ranges for end in ends), math.inf]
        ranges = [(low, high) for low, high in [*pairwise(cuts)][::2] if low < high]

    total: dict[str, Array] = {}
    error, start = 10 * math.exp(-damping), epochs[0].grid
    for alpha, weight in zip(alphas.tolist(), weights.tolist(), strict=True):
        killing = tuple([Killing(low, high, alpha) for low, high in ranges])
        killed = [
            Epoch(tuple([stage._replace(killing=killing) for stage in stages]), grid)
            for stages, grid in epochs
        ]
        (arrival,) = march(course, killed, unit_masses(start, home), aim)
        first = killed[0].stages[0]
        masses = masses_of(arrival.state, course.readouts[0], first, start, home, outputs)
        if hinge.beyond and "theta" in masses:
            # The time that may be spent outside shrinks with the maturity.
            masses["theta"] = masses["theta"] - alpha * masses["price"]
        for name, each in masses.items():
            total[name] = total.get(name, 0.0) + (weight * each).real
        error = max(error, arrival.error)
    return total, error
