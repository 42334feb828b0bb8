"""What a pricing call returns."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from itertools import islice, product
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

from pricing_core.base.arrays import Floats
from pricing_core.base.display import SHOWN_ROWS, Row, frame_of, table_of
from pricing_core.contracts.contract import Payoff
from pricing_core.engines.interface.cash_flows import CashFlows

Greek: TypeAlias = Literal[
    "delta", "gamma", "theta", "vega", "rho", "alpha_sensitivity", "decay_sensitivity"
]
MethodName: TypeAlias = Literal[
    "spectral", "laplace", "stepping", "exact_series", "exact_laplace", "monte_carlo"
]

GREEKS: tuple[Greek, ...] = get_args(Greek)


@dataclass(frozen=True, kw_only=True)
class Density:
    """The density of the final price, weighted by the occupation factor and the barrier.

    It is the paper's p̃, and is not discounted. `at` holds final prices, and `values` are per unit
    of price. Both arrays have the axes (spot, maturity, point).
    """

    at: Floats
    values: Floats


@dataclass(frozen=True, kw_only=True)
class Diagnostics:
    """How an answer was reached, and any `warnings` about it.

    `terms` counts the `method`'s modes, nodes or paths. `cache` is "hit" if nothing was solved.
    """

    method: MethodName
    terms: int
    cache: Literal["hit", "miss"]
    warnings: tuple[str, ...] = ()


class Axes(NamedTuple):
    """What each place on a valuation's axes stands for."""

    spots: tuple[float, ...]
    maturities: tuple[float, ...]
    expiries: tuple[date, ...] | None
    payoffs: tuple[Payoff, ...]
    strikes: tuple[float, ...] | None

    def labels(self) -> Iterator[Row]:
        """The fields that name each row, in order."""
        ends: list[Row] = [{"maturity": years} for years in self.maturities]
        for end, expiry in zip(ends, self.expiries or (), strict=False):
            end["expiry"] = expiry
        names = [p if isinstance(p, str) else getattr(p, "__name__", repr(p)) for p in self.payoffs]
        for spot, end, payoff, strike in product(self.spots, ends, names, self.strikes or (None,)):
            yield {"spot": spot, **end, "payoff": payoff, "strike": strike}


class _AskedFor:
    """Reads one of a valuation's Greeks as an attribute."""

    def __set_name__(self, owner: type, name: Greek) -> None:
        self._name = name

    def __get__(self, valuation: "Valuation | None", owner: type) -> Floats:
        if valuation is None or self._name not in valuation.greeks:
            raise AttributeError(f"{self._name} was not computed; ask with greeks=['{self._name}']")
        return valuation.greeks[self._name]


@dataclass(frozen=True, kw_only=True, repr=False)
class Valuation:
    """Prices and Greeks, as arrays with the axes (spot, maturity, payoff, strike).

    `price` is in the units of the spot, and so is `error_estimate`, a computed bound on its error.
    Monte Carlo gives a `standard_error` too, and there the estimate is only statistical. Greeks are
    plain derivatives: per 1.00 of spot, vol, rate, alpha or decay, and theta per year.

    It prints as a table. Each Greek that was asked for is also an attribute, such as `delta`.
    `cash_flows` holds a note's, if they were asked for.
    """

    price: Floats
    error_estimate: Floats
    greeks: dict[Greek, Floats]
    diagnostics: Diagnostics
    density: Density | None = None
    standard_error: Floats | None = None
    cash_flows: CashFlows | None = None
    _axes: Axes | None = field(default=None, compare=False)

    delta = _AskedFor()
    gamma = _AskedFor()
    theta = _AskedFor()
    vega = _AskedFor()
    rho = _AskedFor()
    alpha_sensitivity = _AskedFor()
    decay_sensitivity = _AskedFor()

    def to_rows(self) -> list[Row]:
        """A dict for each price, with the fields and in the order of the HTTP API's `results`."""
        return list(self._rows())

    def to_frame(self) -> Any:
        """The same rows as a pandas DataFrame. Only this needs pandas to be installed."""
        return frame_of(self.to_rows())

    def __float__(self) -> float:
        if self.price.size != 1:
            raise TypeError(f"this valuation holds {self.price.size} prices; pick one from .price")
        return float(self.price.item())

    def __repr__(self) -> str:
        table = table_of(list(islice(self._rows(), SHOWN_ROWS)), self.price.size)
        return "\n".join([table, *(f"warning: {text}" for text in self.diagnostics.warnings)])

    def _rows(self) -> Iterator[Row]:
        arrays = {"price": self.price}
        arrays.update(self.greeks.items())
        arrays["error_estimate"] = self.error_estimate
        if self.standard_error is not None:
            arrays["standard_error"] = self.standard_error
        labels = self._axes.labels() if self._axes else iter(())
        for numbers in zip(*(array.flat for array in arrays.values()), strict=True):
            yield next(labels, {}) | dict(zip(arrays, map(float, numbers), strict=True))
