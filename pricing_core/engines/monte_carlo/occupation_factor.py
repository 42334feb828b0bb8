"""What each path has gathered towards an occupation clause, and the factor that comes of it."""

import numpy as np

from pricing_core.base.arrays import Flags, Floats
from pricing_core.contracts.clauses import Clause, DiscreteClause, RangeAccrual
from pricing_core.engines.scheduling.schedule import times_of


class Occupation:
    """`total` is each path's years in the region from now on, or its count of fixings there.

    For a consecutive Parisian it is the longest run. Counts include the past.
    """

    def __init__(self, clause: Clause, paths: int) -> None:
        self.clause = clause
        self.total: Floats = np.full(paths, float(getattr(clause, "counted", 0)))
        self._run = self.total.copy()

    def fix(self, inside: Flags) -> None:
        if isinstance(self.clause, DiscreteClause) and self.clause._in_a_row:
            self._run = (self._run + 1) * inside
            np.maximum(self.total, self._run, out=self.total)
        else:
            self.total += inside

    def factor(self, maturity: float, inside_now: Floats) -> Floats:
        """A range accrual that has no life at all pays if the spot is `inside_now`."""
        clause = self.clause
        if isinstance(clause, DiscreteClause):
            return clause._factor(self.total, len(times_of(clause.fixings)))
        if isinstance(clause, RangeAccrual) and not clause.elapsed + maturity:
            return inside_now
        # Summing the segments' years can round to just over the maturity.
        return clause._factor(clause.accrued + np.minimum(self.total, maturity), maturity)
