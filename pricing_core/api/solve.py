"""The value of one term at which a contract has a given price."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from datetime import date
from functools import cache
from typing import Any

from scipy.optimize import brentq

from pricing_core.api import price as pricing
from pricing_core.api.wire import unknown_field
from pricing_core.base.checks import Range, instance
from pricing_core.base.display import Row, frame_of, table_of
from pricing_core.base.errors import Path, PricingError, Reason, invalid, unsupported
from pricing_core.base.store import SpectrumStore
from pricing_core.contracts.note import AnyContract
from pricing_core.engines.interface.methods import Method, MonteCarlo
from pricing_core.engines.interface.request import DEFAULT_TOLERANCE, DensityGrid, Request
from pricing_core.engines.interface.valuation import Greek, Valuation
from pricing_core.market.market import Market
from pricing_core.models.model import Model

_ANY = Range(-1e100, 1e100)
# The search goes on to this share of the tolerance, which costs about one more price.
_SHARE_OF_TOLERANCE = 1e-2
_MOST_PRICES = 200


@dataclass(frozen=True, kw_only=True, repr=False)
class Solution:
    """The `value` found, the terms with it in place, and their `results`. See `solve`.

    It prints as a table, and `float` gives the value.
    """

    value: float
    model: Model
    market: Market
    contract: AnyContract
    results: Valuation

    def to_rows(self) -> list[Row]:
        """One dict: the value, and then the row of `results`."""
        return [{"value": self.value, **row} for row in self.results.to_rows()]

    def to_frame(self) -> Any:
        """The same row as a pandas DataFrame."""
        return frame_of(self.to_rows())

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        warnings = (f"warning: {text}" for text in self.results.diagnostics.warnings)
        return "\n".join([table_of(self.to_rows(), 1), *warnings])


def solve(
    model: Model,
    market: Market,
    contract: AnyContract,
    *,
    for_: str,
    price: float,
    between: Sequence[float],
    greeks: Sequence[Greek] = ("delta",),
    density: DensityGrid | None = None,
    cash_flows: bool = False,
    tolerance: float = DEFAULT_TOLERANCE,
    method: Method | None = None,
    store: SpectrumStore | None = None,
) -> Solution:
    """Find the value of one number, `between` two ends, at which the contract is worth `price`.

    `for_` points at the number as in a request's JSON, and whatever stands there is replaced. The
    price at the answer is within the tolerance of the target. If the prices at the two ends do not
    lie on either side of it, the refusal gives them. The other arguments are those of `price`.

    >>> from pricing_core import Barrier, BlackScholes, Contract
    >>> call = Contract(payoff="call", strike=100, maturity=0.5, barrier=Barrier(lower=90))
    >>> model, market = BlackScholes(vol=0.25), Market(spot=100, rate=0.02)
    >>> barrier = "/contract/barrier/lower"
    >>> found = solve(model, market, call, for_=barrier, price=5, between=(60, 99))
    >>> round(found.value, 2), round(float(found.results), 6)
    (93.75, 5.0)
    """
    _check_one_row(Request(model, market, contract, greeks, density, tolerance, cash_flows))
    if isinstance(method, MonteCarlo):
        raise unsupported("cannot solve, as its prices meet no tolerance", "method", "type")
    target, ends = _ANY.one(price, "price"), _ANY.many(between, "between")
    if len(ends) != 2 or ends[0] == ends[1]:
        raise invalid("must be two different numbers", "between")
    given: dict[str, Any] = {"model": model, "market": market, "contract": contract}
    root, *path = _path_to(instance(for_, str, "for_"), given)
    options: dict[str, Any] = {"tolerance": tolerance, "method": method, "store": store}

    def terms_at(value: float) -> dict[str, Any]:
        try:
            return given | {str(root): _with(given[str(root)], path, value)}
        except PricingError as error:
            field = ("between", ends.index(value)) if value in ends else ("between",)
            raise invalid(f"with {for_} at {value:g}, {error}", *field) from None

    def valuation_at(value: float, **wanted: Any) -> Valuation:
        terms = terms_at(value)
        try:
            return pricing.price(**terms, **options, **wanted)
        except PricingError as error:
            if error.reason is Reason.DEADLINE:
                raise
            detail = f"{error.detail} (with {for_} at {value:.10g})"
            raise PricingError(error.reason, detail, error.field) from None

    @cache
    def price_at(value: float) -> float:
        return float(valuation_at(value, greeks=()))

    def allowance(value: float) -> float:
        return tolerance * float(Request(**terms_at(value)).scale().item())

    def miss(value: float) -> float:
        gap = price_at(value) - target
        return 0.0 if abs(gap) <= _SHARE_OF_TOLERANCE * allowance(value) else gap

    low, high = ends
    if miss(low) * miss(high) > 0:
        raise invalid(
            f"the price is {price_at(low):.8g} at {low:g} and {price_at(high):.8g} at {high:g}, "
            f"both {'above' if miss(low) > 0 else 'below'} {target:g}; choose ends with a price on "
            "each side of it",
            "between",
        )
    value = float(brentq(miss, low, high, xtol=1e-30, maxiter=_MOST_PRICES, disp=False))
    if abs(price_at(value) - target) > allowance(value):
        detail = f"is never reached: the price jumps past it where {for_} is {value:.10g}"
        raise PricingError(Reason.NOT_CONVERGED, detail, ("price",))
    results = valuation_at(value, greeks=greeks, density=density, cash_flows=cash_flows)
    return Solution(value=value, results=results, **terms_at(value))


def _check_one_row(request: Request) -> None:
    axes = (
        ("market", "spot"),
        ("contract", "maturity"),
        ("contract", "payoff"),
        ("contract", "strike"),
    )
    for length, field in zip(request.shape, axes, strict=True):
        if length > 1:
            raise invalid("must be a single value, as there is one price to solve for", *field)


def _path_to(pointer: str, roots: dict[str, Any]) -> Path:
    """The fields and indices that lead to the number. A list of one item needs no index."""
    steps = pointer.strip().removeprefix("/").replace(".", "/").split("/")
    if steps[0] not in roots or len(steps) > 12:
        detail = "must point into the model, market or contract, as in /contract/barrier/lower"
        raise invalid(detail, "for_")
    node, path = roots[steps[0]], list[str | int](steps[:1])
    for step in steps[1:]:
        if isinstance(node, tuple) and len(node) == 1 and not step.isdecimal():
            node, path = node[0], [*path, 0]
        names = [f.name for f in fields(node)] if is_dataclass(node) else []
        if isinstance(node, tuple) and step in map(str, range(len(node))):
            node, path = node[int(step)], [*path, int(step)]
        elif step in names:
            node, path = getattr(node, step), [*path, step]
        else:
            cause = unknown_field(step, names) if names else _not_there(node)
            raise invalid(f"{step[:100]!r} {cause}", "for_")
    if isinstance(node, tuple) and len(node) == 1:
        node, path = node[0], [*path, 0]
    if not isinstance(node, float):
        raise invalid(f"must point at a number, but {_not_a_number(node)}", "for_")
    return tuple(path)


def _not_there(holder: object) -> str:
    if isinstance(holder, tuple) and holder:
        return f"is looked for in a list; give an index from 0 to {len(holder) - 1}"
    return "is not in the request; give it with any value, and that value is replaced"


def _not_a_number(node: object) -> str:
    if node is None or node == ():
        return "that field is absent; give it with any value, and that value is replaced"
    if isinstance(node, tuple):
        return "that is a list; add an index"
    if isinstance(node, int):
        return "that is a count, with which the price moves in jumps; price each count instead"
    return "that is a date; give it in years" if isinstance(node, date) else "that is not one"


def _with(holder: Any, path: Sequence[str | int], value: float) -> Any:
    """A copy with a new number at the end of the path. Each value on the way checks itself."""
    if not path:
        return value
    step, *rest = path
    if isinstance(step, int):
        return (*holder[:step], _with(holder[step], rest, value), *holder[step + 1 :])
    return replace(holder, **{step: _with(getattr(holder, step), rest, value)})
