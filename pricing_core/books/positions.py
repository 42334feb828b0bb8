"""What goes into a book: underlyings, trades and scenarios."""

from dataclasses import dataclass
from numbers import Integral
from typing import NamedTuple, cast, get_args

from pricing_core.base.arrays import OneOrMany
from pricing_core.base.checks import Range, at_most, choice, instance, set_fields
from pricing_core.base.errors import PricingError, invalid
from pricing_core.calibration import read_quotes
from pricing_core.calibration.fit import OnBadQuote
from pricing_core.calibration.quotes import Style
from pricing_core.calibration.screening import Quotes
from pricing_core.contracts.contract import Contract
from pricing_core.contracts.note import AnyContract, Note
from pricing_core.market.market import Market
from pricing_core.models.model import Model
from pricing_core.tables import Source, is_table

MAX_SCENARIOS = 1_000

_QUANTITY = Range(-1e18, 1e18)
_MOVE = Range(-1, 4, above_low=True, too_high_hint=": moves are decimals, so 10% is 0.1")


@dataclass(frozen=True, kw_only=True)
class Underlying:
    """A `market` with one spot, and either a `model` or the `quotes` to fit a surface to.

    Given both, the model is where the fit starts. The other fields are those of `calibrate`.

    >>> from pricing_core import BlackScholes
    >>> Underlying(model=BlackScholes(vol=0.25), market=Market(spot=100, rate=0.02)).model.vol
    0.25
    """

    market: Market
    model: Model | None = None
    quotes: Quotes | None = None
    smoothing: float = 1.0
    on_bad_quote: OnBadQuote = "refuse"
    imply_forwards: bool = False
    style: Style = "european"

    def __post_init__(self) -> None:
        if len(instance(self.market, Market, "market").spot) != 1:
            raise invalid("must be a single spot; scenarios move it", "market", "spot")
        if self.model is None and self.quotes is None:
            raise invalid("is required, or else quotes", "model")
        if self.model is not None and not isinstance(self.model, Model):
            instance(self.model, Model, "model")
        choice(self.on_bad_quote, get_args(OnBadQuote), "on_bad_quote")
        choice(self.style, get_args(Style), "style")
        if is_table(self.quotes):
            try:
                day = self.market.valuation_date
                set_fields(self, quotes=read_quotes(cast(Source, self.quotes), valuation_date=day))
            except PricingError as error:
                raise error.within("quotes") from None


@dataclass(frozen=True, kw_only=True)
class Trade:
    """So many units of an option or a note on an underlying. A short `quantity` is negative.

    >>> put = Contract(payoff="put", strike=100, maturity=0.5)
    >>> Trade(id="t1", underlying="ABC", quantity=-10_000, contract=put).quantity
    -10000.0
    """

    id: str | int
    underlying: str
    contract: AnyContract
    quantity: float = 1.0

    def __post_init__(self) -> None:
        if (label := label_of(self.id)) is None:
            raise invalid(f"must be text or a whole number, not {type(self.id).__name__}", "id")
        if not isinstance(self.underlying, str):
            raise invalid("must be the name of one of the underlyings", "underlying")
        if not isinstance(self.contract, Note):
            instance(self.contract, Contract, "contract")
        for name in ("payoff", "strike", "maturity", "expiry"):
            if len(getattr(self.contract, name) or ()) > 1:
                raise invalid("must be a single value: a trade is one contract", "contract", name)
        set_fields(self, id=label, quantity=_QUANTITY.one(self.quantity, "quantity"))


class BadTrade(NamedTuple):
    """What could be read of a trade that cannot be made. The problem's path starts at the trade."""

    id: str | int | None
    underlying: str
    problem: PricingError

    @staticmethod
    def of(document: object, problem: PricingError) -> "BadTrade":
        fields = document if isinstance(document, dict) else {}
        name = fields.get("underlying")
        # Without its traceback, a problem does not keep the row's frames alive.
        problem = problem.within()
        return BadTrade(label_of(fields.get("id")), name if isinstance(name, str) else "", problem)


def label_of(value: object) -> str | int | None:
    if isinstance(value, Integral) and not isinstance(value, bool):
        return int(value)
    return str(value) if isinstance(value, str) else None


@dataclass(frozen=True, init=False)
class Scenarios:
    """Every combination of a relative move of the `spot` and one of the whole local `vol`.

    The model stays as it is when the spot moves.

    >>> Scenarios(spot=[-0.1, 0.1]).vol
    (0.0,)
    """

    spot: tuple[float, ...]
    vol: tuple[float, ...]

    def __init__(self, *, spot: OneOrMany = (0.0,), vol: OneOrMany = (0.0,)) -> None:
        set_fields(self, spot=_MOVE.many(spot, "spot"), vol=_MOVE.many(vol, "vol"))
        at_most(len(self.spot) * len(self.vol), MAX_SCENARIOS, "scenarios (spots × vols)")
