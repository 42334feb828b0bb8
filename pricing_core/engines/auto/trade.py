"""What a route must offer of a contract in its market."""

from typing import Protocol, Self

from pricing_core.base.arrays import Floats
from pricing_core.base.store import Lookup
from pricing_core.engines.diffusion.decomposition import CASH
from pricing_core.engines.diffusion.legs import Estimate, Kind, Query


class RoutedTrade(Protocol):
    """All but the payoffs and the spots."""

    @property
    def lookup(self) -> Lookup: ...

    @property
    def rebate(self) -> float: ...

    @property
    def pays_at_zero(self) -> bool:
        """Whether a price that has defaulted is paid its payoff."""

    def forfeiting(self) -> Self:
        """The same trade, but a price that has stopped is paid nothing."""

    def value(
        self, kinds: tuple[Kind, ...], strikes: Floats, spots: Floats, query: Query
    ) -> Estimate:
        """The payoffs under the occupation factor and the barrier, without the rebate."""

    def unit_rebate(self, spots: Floats, query: Query) -> Estimate: ...

    def panels(self, spot: float, query: Query) -> tuple[Floats, float]:
        """Edges in ln S between which the density is smooth, and how far it may go on beyond."""


def cash(trade: RoutedTrade, spots: Floats, query: Query) -> Estimate:
    return trade.value(CASH.kinds, CASH.strikes, spots, query)


def density(trade: RoutedTrade, prices: Floats, spots: Floats, query: Query) -> Estimate:
    """Its continuous part: a price that has stopped is not counted."""
    return trade.forfeiting().value(("density",), prices, spots, query)
