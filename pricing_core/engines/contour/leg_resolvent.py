"""From a leg and a rule to its resolvent, with the fundamental solutions taken from the store."""

from itertools import pairwise

from pricing_core.base.store import Lookup
from pricing_core.engines.contour.axes import INSIDE, OUTSIDE
from pricing_core.engines.contour.domain import Domain, layout
from pricing_core.engines.contour.resolvent import Resolvent
from pricing_core.engines.contour.rules import Axis, ContourRule
from pricing_core.engines.contour.segment import Segment
from pricing_core.engines.contour.solutions import solve
from pricing_core.engines.diffusion.buckets import MATURITY_RATIO, RequestBucket, round_up
from pricing_core.engines.diffusion.legs import KilledDiffusion, Leg, OccupationThreshold


def domain_of(
    diffusion: KilledDiffusion, bucket: RequestBucket, centre: float, lookup: Lookup
) -> Domain:
    curve, drift = diffusion.curve, diffusion.drift
    key = ("domain", curve, drift, bucket, centre)
    return lookup.get(key, lambda: Domain(curve, drift, bucket, centre))


class LegResolvent:
    """A leg's segments, `matched` at their levels. `error` is the largest in any of them."""

    def __init__(
        self, leg: Leg, maturity: float, rule: ContourRule, domain: Domain, lookup: Lookup
    ) -> None:
        self._diffusion, self._rule, self._lookup = leg.diffusion, rule, lookup
        self.layout = layout(leg.diffusion, domain, domain)
        domains = [domain] * len(self.layout.rates)
        if isinstance(threshold := leg.weight, OccupationThreshold) and len(domains) > 1:
            # On one side of the levels the price has only a short time to get anywhere.
            brief = self._brief_domain(domain, threshold.span(maturity))
            domains = [
                brief if bool(rate) != threshold.beyond else domain for rate in self.layout.rates
            ]
            shorter = layout(leg.diffusion, domains[0], domains[-1])
            if shorter.rates == self.layout.rates:
                self.layout = shorter
            else:
                domains = [domain] * len(domains)
        self.error = 0.0
        pieces = zip(pairwise(self.layout.edges), self.layout.rates, domains, strict=True)
        self.matched = Resolvent([self._segment(*piece) for piece in pieces])

    def _brief_domain(self, domain: Domain, time: float) -> Domain:
        bucket, centre, levels = domain.bucket, domain.centre, self.layout.edges[1:-1]
        low, high = min(bucket.low, centre + levels[0]), max(bucket.high, centre + levels[-1])
        brief = RequestBucket(low, high, round_up(time, MATURITY_RATIO), bucket.digits)
        return domain_of(self._diffusion, brief, centre, self._lookup)

    def _segment(self, bounds: tuple[float, float], rate: float, domain: Domain) -> Segment:
        inside, outside = self._rule.inside, self._rule.outside
        if inside is None:
            (line, steps), axis = Axis(outside.line.shifted(rate), outside.steps), OUTSIDE
        else:
            (line, steps), axis = (inside, INSIDE) if rate else (outside, OUTSIDE)
        curve, drift = self._diffusion.curve, self._diffusion.drift
        first, last = domain.covering(*bounds)
        key = ("solutions", curve, drift, domain.bucket, domain.centre, first, last, line)
        edges = domain.edges[first : last + 1]
        solutions = self._lookup.get(key, lambda: solve(curve, drift, domain, edges, line))
        self.error = max(self.error, solutions.error)
        return Segment(bounds, solutions, steps, axis, self._diffusion, domain.centre)
