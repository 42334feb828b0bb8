"""One pricing call, checked: what every engine receives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.checks import POSITIVE, TOLERANCE, choice, flag, items_of, set_fields, whole
from pricing_core.base.errors import PricingError, invalid, unsupported
from pricing_core.contracts.contract import IN_PRICE_UNITS, Contract
from pricing_core.contracts.note import AnyContract, Note
from pricing_core.engines.interface.valuation import GREEKS, Greek
from pricing_core.engines.scheduling.resolution import FEW_EVENTS, Resolved, count_events, resolve
from pricing_core.engines.scheduling.schedule import Schedule
from pricing_core.market.market import Market
from pricing_core.models.model import Model

DEFAULT_TOLERANCE = 1e-8


@dataclass(frozen=True, init=False)
class DensityGrid:
    """Where to sample the density: a number of `points` that cover the mass, or prices `at`.

    >>> from pricing_core import BlackScholes, price
    >>> market, cash = Market(spot=100, rate=0.02), Contract(payoff="cash", maturity=1)
    >>> valuation = price(BlackScholes(vol=0.2), market, cash, density=DensityGrid(at=[100]))
    >>> valuation.density.values.round(6)
    array([[[0.019947]]])
    """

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
    """The arguments of `price`, checked, with a schedule in years for each maturity.

    `events` is about how many maturities, fixings, pillars, periods and dividends there are to go
    through, over all maturities. Where they are many, the schedules are made at their first use.
    """

    model: Model
    market: Market
    contract: AnyContract
    greeks: tuple[Greek, ...]
    density: DensityGrid | None
    tolerance: float
    cash_flows: bool
    events: int = field(init=False, compare=False)
    _resolved: Resolved | None = field(init=False, compare=False, repr=False)

    def __init__(
        self,
        model: Model,
        market: Market,
        contract: AnyContract,
        greeks: Sequence[Greek] = ("delta",),
        density: DensityGrid | None = None,
        tolerance: float = DEFAULT_TOLERANCE,
        cash_flows: bool = False,
    ) -> None:
        check_arguments(model, market)
        if not isinstance(contract, AnyContract):
            raise _misplaced(contract, Contract, "contract")
        if not (density is None or isinstance(density, DensityGrid)):
            raise _misplaced(density, DensityGrid, "density")
        _check_extras(contract, density, flag(cash_flows, "cash_flows"))
        wanted = greeks if type(greeks) is tuple else items_of(greeks)
        if wanted is None:
            raise invalid("must be a list of names", "greeks")
        names = [choice(name, GREEKS, "greeks", i) for i, name in enumerate(wanted)]
        events = count_events(model, market, contract)
        set_fields(
            self,
            model=model,
            market=market,
            contract=contract,
            greeks=tuple(dict.fromkeys(names)),
            density=density,
            tolerance=TOLERANCE.one(tolerance, "tolerance"),
            cash_flows=bool(cash_flows),
            events=events,
            _resolved=resolve(model, market, contract, events) if events <= FEW_EVENTS else None,
        )

    @property
    def maturities(self) -> tuple[float, ...]:
        """In years, also where the contract gives dates."""
        return self.contract.maturity or (self._resolved or self._resolve()).maturities

    @property
    def schedules(self) -> tuple[Schedule, ...]:
        """One for each maturity."""
        return (self._resolved or self._resolve()).schedules

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those about the terms, whatever the method."""
        return (self._resolved or self._resolve()).warnings

    def _resolve(self) -> Resolved:
        resolved = resolve(self.model, self.market, self.contract, self.events)
        set_fields(self, _resolved=resolved)
        return resolved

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
            len(contract.expiry or contract.maturity),
            len(contract.payoff),
            len(self.strikes),
        )

    def scale(self) -> Floats:
        """What `tolerance` is a share of, on the axes (spot, 1, payoff, strike)."""
        if isinstance(self.contract, Note):
            return np.full(self.shape, self.contract.notional)
        larger = np.maximum.outer(self.market.spot, self.strikes)[:, None, None, :]
        in_price_units = np.array([[p in IN_PRICE_UNITS] for p in self.contract.payoff])
        barrier = self.contract.barrier
        return np.where(in_price_units, larger, 1.0) + (barrier.rebate if barrier else 0.0)


def _check_extras(contract: AnyContract, density: DensityGrid | None, cash_flows: bool) -> None:
    is_note = isinstance(contract, Note)
    if cash_flows and not is_note:
        raise unsupported("are only given for a note", "cash_flows")
    if density is not None and is_note:
        raise unsupported(
            "is not given for a note, which may end early; ask for cash_flows", "density"
        )
    if density is not None and contract.exercise:
        detail = "does not go with exercise, as the paths that reach maturity depend on the strike"
        raise unsupported(detail, "density")


def check_arguments(model: object, market: object) -> None:
    if Model not in type(model).__mro__:
        raise _misplaced(model, Model, "model")
    if not isinstance(market, Market):
        raise _misplaced(market, Market, "market")


def _misplaced(value: object, expected: type, name: str) -> PricingError:
    """The refusal of an argument of the wrong class, with its likely cause."""
    given, advice = type(value).__name__, ""
    if isinstance(value, Model | Market | AnyContract):
        advice = "; the arguments come in the order model, market, contract"
    elif isinstance(value, Mapping | str):
        advice = f"; from_wire(document, {expected.__name__}) makes one from JSON"
    elif isinstance(value, list | tuple):
        advice = "; give one, whose spot, maturity, payoff and strike may each be a list"
    elif isinstance(value, type):
        given, advice = f"the class {value.__name__}", "; call it with its fields"
    kind = "a Model, such as BlackScholes" if expected is Model else f"a {expected.__name__}"
    return invalid(f"must be {kind}, not {given}{advice}", name)
