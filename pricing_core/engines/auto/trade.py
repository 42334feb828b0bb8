"""A contract in its market, ready to be valued at any maturity."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

from pricing_core.base.arrays import Floats
from pricing_core.base.store import Lookup
from pricing_core.contracts.contract import Barrier
from pricing_core.engines.auto.valuer import value_legs
from pricing_core.engines.diffusion.decomposition import (
    CASH,
    barrier_legs,
    occupation_legs,
    rebate_legs,
)
from pricing_core.engines.diffusion.legs import (
    Claim,
    Estimate,
    KilledDiffusion,
    Kind,
    Leg,
    Query,
    free_diffusion,
)
from pricing_core.engines.request import Request

# A function of occupation time: it turns a diffusion, a claim and a maturity into legs.
Factor: TypeAlias = Callable[[KilledDiffusion, Claim, float], list[Leg]]


class Trade(NamedTuple):
    """All but the payoffs, spots and maturities. `stays` is as for a claim."""

    free: KilledDiffusion
    rate: float
    factor: Factor
    barrier: Barrier | None
    stays: tuple[bool, bool]
    lookup: Lookup

    @staticmethod
    def of(request: Request, lookup: Lookup) -> "Trade":
        contract, free = request.contract, free_diffusion(request.model, request.market)
        paid_at_zero = contract.on_default == "payoff_at_zero" and free.curve.reaches_zero
        factor = partial(occupation_legs, contract.occupation)
        return Trade(
            free, request.market.rate, factor, contract.barrier, (paid_at_zero, False), lookup
        )

    def legs(self, claim: Claim, maturity: float) -> list[Leg]:
        return barrier_legs(self.factor(self.free, claim, maturity), self.barrier)

    def value(
        self, kinds: tuple[Kind, ...], strikes: Floats, spots: Floats, query: Query
    ) -> Estimate:
        """The payoffs under the factor and the barrier, without the rebate."""
        claim = Claim(kinds, strikes, self.stays)
        return value_legs(self.legs(claim, query.maturity), claim, spots, query, self.lookup)

    def cash(self, spots: Floats, query: Query) -> Estimate:
        return self.value(CASH.kinds, CASH.strikes, spots, query)

    def density(self, prices: Floats, spots: Floats, query: Query) -> Estimate:
        """Its continuous part: a price that has stopped is not counted."""
        return self._replace(stays=(False, False)).value(("density",), prices, spots, query)

    def unit_rebate(self, barrier: Barrier, spots: Floats, query: Query) -> Estimate:
        legs = rebate_legs(self.free, barrier, self.stays)
        return value_legs(legs, CASH, spots, query, self.lookup)
