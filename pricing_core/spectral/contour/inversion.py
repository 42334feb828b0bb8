"""A leg's value by inverting its resolvent, with more nodes until the cut-off costs nothing."""

import math
import sys
from itertools import pairwise

import numpy as np

from pricing_core.arrays import Complexes, Floats
from pricing_core.deadline import checkpoint
from pricing_core.spectral.contour.bromwich import Line, Rule, rule_for
from pricing_core.spectral.contour.domain import Domain
from pricing_core.spectral.contour.resolvent import Resolvent
from pricing_core.spectral.contour.segment import Segment, Straight
from pricing_core.spectral.contour.solutions import Solutions, mesh_for, solve
from pricing_core.spectral.problem import Estimate, Leg, Problem, Task, allowances
from pricing_core.spectral.tiers import Tier
from pricing_core.store import Lookup

# Limits on work, so that what cannot converge is refused quickly.
_MOST_SYSTEMS = 30_000
_MOST_PAIRS = 400_000
_VALUES_AT_ONCE = 400_000

# Greeks and densities may also be off by this share of themselves, at the default tolerance.
_RELATIVE_ALLOWANCE = 30.0
_THINNEST_SEGMENT = 1e-13


class _TooMuchWorkError(Exception):
    pass


def by_contour(leg: Leg, spots: Floats, task: Task, tier: Tier, lookup: Lookup) -> Estimate:
    """The best estimate within the limits on work, for spots in one tier."""
    curve, drift = leg.problem[:2]
    domain = lookup.get(("domain", curve, drift, tier), lambda: Domain(curve, drift, tier))
    growth = max(drift, 0.0, task.rate if any(leg.claim.hits) else 0.0)
    # Drift carries the payoff's kink past the spot as a front, sharp in time. Starting with enough
    # nodes for any moderate front spares new strikes a new solve.
    bandwidth = 8 + 8 * min(round(domain.peclet), 16 if leg.weight is None else 4)
    best = Estimate(np.zeros((task.orders, len(spots), *leg.claim.columns)), math.inf, math.inf)
    with np.errstate(all="ignore"):
        while True:
            try:
                inversion = _Inversion(leg, task, tier, domain, growth, bandwidth, lookup)
            except _TooMuchWorkError:
                return best
            estimate, cut_off = inversion.value(spots)
            if estimate.worst < best.worst:
                best = estimate
            if best.worst <= task.tolerance or not cut_off > estimate.worst / 2:
                return best
            bandwidth = 2.5 * bandwidth + 20


class _Inversion:
    """One rule applied to one leg."""

    def __init__(
        self,
        leg: Leg,
        task: Task,
        tier: Tier,
        domain: Domain,
        growth: float,
        bandwidth: float,
        lookup: Lookup,
    ) -> None:
        if bandwidth > _MOST_SYSTEMS or (leg.weight is not None and bandwidth**2 > _MOST_PAIRS):
            raise _TooMuchWorkError
        self._leg, self._task, self._tier, self._domain = leg, task, tier, domain
        self._lookup = lookup
        self._growth = growth
        self._rule = rule_for(leg.weight, task.maturity, growth, tier.digits, bandwidth)
        if self._rule.weights[0].size > _MOST_PAIRS:
            raise _TooMuchWorkError
        self._unit = math.exp(domain.centre)
        self._sharpness = min(domain.peclet, bandwidth / 6)
        self._solved: dict[Line, Solutions] = {}
        self._edges, rates, self._stops = _layout(leg.problem, domain)
        pieces = zip(pairwise(self._edges), rates, strict=True)
        self._resolvent = Resolvent([self._segment(bounds, rate) for bounds, rate in pieces])

    def value(self, spots: Floats) -> tuple[Estimate, float]:
        """The estimate, and the part of its `worst` error that more nodes would remove."""
        claim, task, rule = self._leg.claim, self._task, self._rule
        weights = _with_theta(rule, task.rate) if task.orders > 2 else rule.weights
        positions = np.log(spots / self._unit)
        homes = np.searchsorted(self._edges[1:-1], positions)
        kinds = claim.columns[0]
        sums = np.empty((len(weights), 3, len(spots), kinds, len(claim.strikes)))
        chunk = max(1, _VALUES_AT_ONCE // (kinds * len(weights) * max(weights.shape[1:])))
        for first in range(0, len(claim.strikes), chunk):
            some = slice(first, first + chunk)
            part = claim._replace(strikes=claim.strikes[some])
            straight = Straight(part, self._leg.problem, self._unit, task.rate, self._stops)
            for home in np.unique(homes):
                here = np.flatnonzero(homes == home)
                for rows in np.array_split(here, math.ceil(len(here) / chunk)):
                    checkpoint()
                    block = self._resolvent.invert(weights, int(home), positions[rows], straight)
                    sums[:, :, rows, :, some] = block.reshape(*block.shape[:3], kinds, -1)
        variants = len(rule.weights)
        if task.orders > 2:
            sums = np.concatenate((sums[:variants], sums[variants:, :1]), axis=1)
        return self._judged(sums, spots)

    def _judged(self, sums: Floats, spots: Floats) -> tuple[Estimate, float]:
        """Values and errors from sums on the axes (variant, order, spot, kind, strike)."""
        leg, task, rule = self._leg, self._task, self._rule
        size = leg.weight.size(task.maturity) if leg.weight is not None else 1.0
        # The rule took the growth out, and what is left of it after discounting scales all errors.
        discount = math.exp((self._growth - task.rate) * task.maturity)
        scale = leg.claim.scale(spots, task.maturity) * size
        values = sums[0, : task.orders]
        allowed = np.reshape(allowances(task.maturity)[: task.orders], (-1, 1, 1, 1)) * scale
        relative = slice(0 if "density" in leg.claim.kinds else 1, None)
        allowed[relative] += _RELATIVE_ALLOWANCE * np.abs(values[relative])
        bands = 2 * np.sqrt(np.square(sums[1:, : task.orders]).sum(axis=0)) / allowed

        solved = max(solutions.error for solutions in self._solved.values())
        floor = rule.error + self._domain.error + solved * (1 + self._sharpness)
        # The spot is itself only known to rounding.
        floor += 4 * sys.float_info.epsilon * float((np.abs(sums[0, 1]) / allowed[0]).max())
        cut_off = discount * float(bands.max())
        error = discount * (floor + float(bands[0].max()))
        powers = np.array([0, 1, 2, 0])[: task.orders, None, None, None]
        values = values * (discount / spots[:, None, None] ** powers)
        worst = discount * floor + cut_off if np.isfinite(values).all() else math.inf
        return Estimate(values, error, worst, sum(rule.weights.shape[1:]) - 1, True), cut_off

    def _segment(self, bounds: tuple[float, float], rate: float) -> Segment:
        inside = self._rule.inside
        if inside is None:
            line, steps, axis = self._rule.outside.line.shifted(rate), self._rule.outside.steps, 1
        else:
            (line, steps), axis = (inside, 0) if rate else (self._rule.outside, 1)
        if line not in self._solved:
            key = ("solutions", *self._leg.problem[:2], self._tier, line)
            self._solved[line] = self._lookup.get(key, lambda: self._solve(line))
        problem, centre = self._leg.problem, self._domain.centre
        return Segment(bounds, self._solved[line], steps, axis, problem, centre)

    def _solve(self, line: Line) -> Solutions:
        curve, drift = self._leg.problem[:2]
        target = max(self._tier.target / (8 * (1 + min(self._domain.peclet, 100))), 2e-13)
        edges = mesh_for(curve, drift, self._domain, line, target)
        if line.length * len(edges) > _MOST_SYSTEMS:
            raise _TooMuchWorkError
        return solve(curve, drift, self._domain, line, edges)


def _layout(problem: Problem, domain: Domain) -> tuple[list[float], list[float], tuple[bool, bool]]:
    """The segments' edges and rates within the domain, and at which ends the process stops."""
    unit = math.exp(domain.centre)
    lower, upper, *levels = np.log(np.array([problem.lower, problem.upper, *problem.levels]) / unit)
    low, high = max(lower, domain.low), min(upper, domain.high)
    if domain.defaults and lower <= domain.low:
        # However low a level, a defaulted price lies below it.
        levels = [max(level, low + 1) for level in levels]
    first = sum(level <= low + _THINNEST_SEGMENT for level in levels)
    last = max(first, sum(level < high - _THINNEST_SEGMENT for level in levels))
    stops = bool(domain.defaults or lower > domain.low), bool(upper < domain.high)
    return [low, *levels[first:last], high], list(problem.rates[first : last + 1]), stops


def _with_theta(rule: Rule, rate: float) -> Complexes:
    """The weights, then those for theta: a longer life is more time outside the region."""
    nodes = rule.outside.line.nodes(rule.outside.steps)
    return np.concatenate((rule.weights, rule.weights * (rate - nodes)))
