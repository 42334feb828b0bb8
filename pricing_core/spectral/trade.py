"""A contract in its market, ready to be valued at any maturity."""

from typing import NamedTuple

import numpy as np

from pricing_core.arrays import Floats
from pricing_core.clauses import Clause, SimpleStep
from pricing_core.contracts import Barrier
from pricing_core.request import Request
from pricing_core.spectral import legs
from pricing_core.spectral.problem import Claim, Estimate, Kind, Problem, Task
from pricing_core.spectral.valuer import value_legs
from pricing_core.store import Lookup


class Trade(NamedTuple):
    """All but the payoffs, spots and maturities. `free` is the diffusion with no contract on it.

    The last two fields serve the sensitivity to alpha: a shift of every step's, or the derivative
    in place of the value for a simple step.
    """

    free: Problem
    rate: float
    clauses: tuple[Clause, ...]
    barrier: Barrier | None
    paid_at_zero: bool
    lookup: Lookup
    alpha_shift: float = 0.0
    alpha_slope: bool = False

    @staticmethod
    def of(request: Request, lookup: Lookup) -> "Trade":
        contract, drift = request.contract, request.market.drift
        curve = request.model._curve(drift)
        return Trade(
            Problem(curve, drift, 0.0, curve.upper_level),
            request.market.rate,
            contract.occupation,
            contract.barrier,
            contract.on_default == "payoff_at_zero" and curve.reaches_zero,
            lookup,
        )

    def value(
        self, kinds: tuple[Kind, ...], strikes: Floats, spots: Floats, task: Task
    ) -> Estimate:
        """The payoffs under the clauses and the barrier, without the rebate."""
        claim = Claim(kinds, strikes, (self.paid_at_zero and kinds != ("density",), False))
        if self.alpha_slope and isinstance(clause := self.clauses[0], SimpleStep):
            parts = legs.simple_step_slope_legs(self.free, claim, clause, task.maturity)
        else:
            parts = legs.occupation_legs(
                self.free, claim, self.clauses, task.maturity, self.alpha_shift
            )
        return value_legs(legs.barrier_legs(parts, self.barrier), claim, spots, task, self.lookup)

    def unit_rebate(self, spots: Floats, task: Task) -> Estimate:
        if self.barrier is None or self.alpha_slope:
            return Estimate(np.zeros((task.orders, len(spots), 1, 1)), 0.0, 0.0)
        parts = legs.rebate_legs(self.free, self.barrier, (self.paid_at_zero, False))
        return value_legs(parts, legs.CASH, spots, task, self.lookup)
