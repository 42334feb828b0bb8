"""One pricing call, checked: what every engine receives."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.checks import POSITIVE, TOLERANCE, choice, set_fields, whole
from pricing_core.base.errors import invalid
from pricing_core.contracts.contract import IN_PRICE_UNITS, Contract
from pricing_core.engines.resolution import resolve
from pricing_core.engines.schedule import Schedule
from pricing_core.engines.valuation import GREEKS, Greek
from pricing_core.market.market import Market
from pricing_core.models.model import Model

DEFAULT_TOLERANCE = 1e-8


@dataclass(frozen=True, init=False)
class DensityGrid:
    """Where to sample the density: a number of `points` that cover the mass, or prices `at`."""

    points: int | None
    at: tuple[float, ...] | None

    def __init__(
        self, *, points: int | None = None, at: Sequence[float] | Floats | None = None
    ) -> None:
        if (points is None) == (at is None):
            raise invalid("needs either points or at")
        set_fields(
            self,
            points=None if points is None else whole(points, 2, "points"),
            at=None if at is None else POSITIVE.many(at, "at"),
        )


@dataclass(frozen=True, init=False)
class Request:
    """`maturities` are in years, and each has its schedule. `warnings` are about the terms."""

    model: Model
    market: Market
    contract: Contract
    greeks: tuple[Greek, ...]
    density: DensityGrid | None
    tolerance: float
    maturities: tuple[float, ...] = field(init=False)
    schedules: tuple[Schedule, ...] = field(init=False)
    warnings: tuple[str, ...] = field(init=False)

    def __init__(
        self,
        model: Model,
        market: Market,
        contract: Contract,
        greeks: Sequence[Greek] = ("delta",),
        density: DensityGrid | None = None,
        tolerance: float = DEFAULT_TOLERANCE,
    ) -> None:
        if isinstance(greeks, str):
            raise invalid("must be a list of names", "greeks")
        names = [choice(name, GREEKS, "greeks", i) for i, name in enumerate(greeks)]
        maturities, schedules, warnings = resolve(model, market, contract)
        set_fields(
            self,
            model=model,
            market=market,
            contract=contract,
            greeks=tuple(dict.fromkeys(names)),
            density=density,
            tolerance=TOLERANCE.one(tolerance, "tolerance"),
            maturities=maturities,
            schedules=schedules,
            warnings=warnings,
        )

    @property
    def strikes(self) -> tuple[float, ...]:
        """The strike axis, which has one place even where no payoff needs a strike."""
        return self.contract.strike or (0.0,)

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """The length of the axes (spot, maturity, payoff, strike)."""
        contract = self.contract
        return (
            len(self.market.spot),
            len(self.maturities),
            len(contract.payoff),
            len(self.strikes),
        )

    def scale(self) -> Floats:
        """What `tolerance` is a share of, on the axes (spot, 1, payoff, strike)."""
        larger = np.maximum.outer(self.market.spot, self.strikes)[:, None, None, :]
        in_price_units = np.array([[p in IN_PRICE_UNITS] for p in self.contract.payoff])
        barrier = self.contract.barrier
        return np.where(in_price_units, larger, 1.0) + (barrier.rebate if barrier else 0.0)
