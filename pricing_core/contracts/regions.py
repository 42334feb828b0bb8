"""Regions of price, in which time or fixings are counted."""

import math
from dataclasses import dataclass

from pricing_core.base.checks import POSITIVE, set_fields
from pricing_core.base.errors import invalid


@dataclass(frozen=True, kw_only=True)
class Region:
    """The prices `below` a level, `above` one, both (outside the two), or `between` two.

    Levels are asset prices.

    >>> Region(between=[95, 108]).between
    (95.0, 108.0)
    """

    below: float | None = None
    above: float | None = None
    between: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        below = POSITIVE.optional(self.below, "below")
        above = POSITIVE.optional(self.above, "above")
        between = None if self.between is None else POSITIVE.many(self.between, "between")
        if between is None:
            if below is None and above is None:
                raise invalid("needs a region: below, above, both, or between")
            if below is not None and above is not None and below > above:
                raise invalid("must not be less than below; for a corridor use between", "above")
        elif below is not None or above is not None:
            raise invalid("cannot be combined with below or above", "between")
        elif len(between) != 2 or between[0] >= between[1]:
            raise invalid("must be two levels, the lower first", "between")
        set_fields(self, below=below, above=above, between=between)


def intervals(region: Region) -> tuple[tuple[float, float], ...]:
    """A region as disjoint intervals of price, in order."""
    if region.between is not None:
        return (region.between,)
    if region.below == region.above:
        return ((0.0, math.inf),)
    low = () if region.below is None else ((0.0, region.below),)
    return low if region.above is None else (*low, (region.above, math.inf))
