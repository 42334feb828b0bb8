"""What each path has gathered towards an occupation clause, and the factor that comes of it."""

import numpy as np

from pricing_core.base.arrays import Flags, Floats
from pricing_core.contracts.clauses import (
    Clause,
    DelayedBarrier,
    DiscreteDelayedBarrier,
    DiscreteParisian,
    DiscreteRangeAccrual,
    DiscreteSimpleStep,
    DiscreteStep,
    RangeAccrual,
    SimpleStep,
    Step,
)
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
        if isinstance(self.clause, DiscreteParisian):
            self._run = (self._run + 1) * inside
            np.maximum(self.total, self._run, out=self.total)
        else:
            self.total += inside

    def factor(self, maturity: float, inside_now: Floats) -> Floats:
        """A range accrual that has no life at all pays if the spot is `inside_now`."""
        clause, total = self.clause, self.total
        match clause:
            case Step():
                return np.exp(-clause.alpha * (clause.accrued + total))
            case SimpleStep():
                return np.maximum(1 - clause.alpha * (clause.accrued + total), 0)
            case DelayedBarrier():
                # Summing the segments' years can round to just over the maturity.
                survives = clause.accrued + np.minimum(total, maturity) <= clause.window
                return np.asarray(survives == (clause.knock == "out"), dtype=np.float64)
            case RangeAccrual():
                life = clause.elapsed + maturity
                return (clause.accrued + total) / life if life else inside_now
            case DiscreteStep():
                return (1 - clause.decay) ** total
            case DiscreteSimpleStep():
                return np.maximum(1 - clause.decay * total, 0)
            case DiscreteDelayedBarrier() | DiscreteParisian():
                survives = total <= clause.allowed
                return np.asarray(survives == (clause.knock == "out"), dtype=np.float64)
            case DiscreteRangeAccrual():
                return total / ((clause.past or 0) + len(times_of(clause.fixings)))
