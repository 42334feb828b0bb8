"""The library's values to and from the JSON of the HTTP API."""

import inspect
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields
from datetime import date
from difflib import get_close_matches
from functools import cache
from typing import Any, TypeVar, cast, overload

from pricing_core.base.checks import choice, items_of, was_given
from pricing_core.base.errors import Path, PricingError, invalid
from pricing_core.books.positions import Scenarios, Trade, Underlying
from pricing_core.calibration import Quote
from pricing_core.contracts import clauses, regions
from pricing_core.contracts.contract import Barrier, Contract
from pricing_core.contracts.fixings import Fixings
from pricing_core.contracts.note import Note
from pricing_core.contracts.note_parts import Autocall, Coupon, IssuerCall, KnockIn, Payments
from pricing_core.engines.interface.methods import ExactLaplace, ExactSeries, MonteCarlo
from pricing_core.engines.interface.request import DensityGrid
from pricing_core.market.curve import Curve
from pricing_core.market.market import Dividend, Market
from pricing_core.models.bessel_k import BesselK
from pricing_core.models.black_scholes import BlackScholes
from pricing_core.models.cev import CEV
from pricing_core.models.confluent_u import ConfluentU
from pricing_core.models.local_vol import LocalVol
from pricing_core.models.model import Model
from pricing_core.models.piecewise import Period, Piecewise
from pricing_core.models.uou import UOU

Value = TypeVar("Value")

# The fields whose objects say what they are in `type`.
_TYPED: dict[str, dict[str, Any]] = {
    "model": {
        "black_scholes": BlackScholes,
        "cev": CEV,
        "bessel_k": BesselK,
        "confluent_u": ConfluentU,
        "uou": UOU,
        "local_vol": LocalVol,
        "piecewise": Piecewise,
    },
    "occupation": {
        "step": clauses.Step,
        "simple_step": clauses.SimpleStep,
        "delayed_barrier": clauses.DelayedBarrier,
        "range_accrual": clauses.RangeAccrual,
        "discrete_step": clauses.DiscreteStep,
        "discrete_simple_step": clauses.DiscreteSimpleStep,
        "discrete_delayed_barrier": clauses.DiscreteDelayedBarrier,
        "discrete_parisian": clauses.DiscreteParisian,
        "discrete_range_accrual": clauses.DiscreteRangeAccrual,
    },
    "contract": {"note": Note},
    "method": {
        "auto": lambda: None,
        "exact_series": ExactSeries,
        "exact_laplace": ExactLaplace,
        "monte_carlo": MonteCarlo,
    },
}
# The fields whose objects are always of one class.
_UNTYPED: dict[str, Any] = {
    "market": Market,
    "rate": Curve,
    "dividend_yield": Curve,
    "dividends": Dividend,
    "periods": Period,
    "contract": Contract,
    "barrier": Barrier,
    "fixings": Fixings,
    "exercise": Fixings,
    "observations": Fixings,
    "payments": Payments,
    "coupon": Coupon,
    "autocall": Autocall,
    "issuer_call": IssuerCall,
    "knock_in": KnockIn,
    "region": regions.Region,
    "density": DensityGrid,
    "joint": DensityGrid,
    "quotes": Quote,
    "underlyings": Underlying,
    "trades": Trade,
    "scenarios": Scenarios,
}
_NAMED = ("payoff", "knock", "on_default", "skew", "every", "greeks", "on_bad_quote", "style")
# Every other field that is given a number in quotes means that number.
_TEXTS = ("id", "underlying", "calendar", "day_count", "quotes", "for")
_READ_LATER = ("underlyings", "trades")

_DECIMAL = re.compile(r"[+-]?(\d++\.?\d*+|\.\d++)(e[+-]?\d++)?", re.ASCII | re.IGNORECASE)

_ALL_TYPES = {tag: kind for kinds in _TYPED.values() for tag, kind in kinds.items()}
_TAGS = {kind: tag for tag, kind in _ALL_TYPES.items()}


def canonical(name: str) -> str:
    """A name as the wire spells it: "Digital Call" is digital_call."""
    return name.strip().lower().replace(" ", "_").replace("-", "_")


def unquoted(value: object) -> object:
    """A number in quotes as that number, and anything else as it is."""
    if not isinstance(value, str):
        return value
    text = value.strip().replace("\N{MINUS SIGN}", "-")
    if not _DECIMAL.fullmatch(text):
        return value
    return int(text) if text.isdigit() and len(text) < 100 else float(text)


def as_whole(value: object) -> object:
    """JSON has one kind of number, so 5.0 is a count too. Anything else stays as it is."""
    # Beyond 2⁵³ a float no longer says which integer was meant.
    is_whole = type(value) is float and value.is_integer() and abs(value) <= 2**53
    return int(cast(float, value)) if is_whole else value


def to_wire(value: object) -> Any:
    """A value as the HTTP API takes it, ready for `json.dumps`, with its defaults left out.

    A dict or a list of values is converted item by item, so a whole request can be made at once.

    >>> to_wire({"model": BlackScholes(vol=0.25), "market": Market(spot=100, rate=0.02)})
    {'model': {'type': 'black_scholes', 'vol': 0.25}, 'market': {'spot': [100.0], 'rate': 0.02}}
    """
    return _written(value, ())


def _written(value: Any, path: Path) -> Any:
    kind = type(value)
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, date):
        return value.isoformat()
    if kind in _TAGS or kind in _UNTYPED.values():
        tag = {"type": _TAGS[kind]} if kind in _TAGS else {}
        return tag | _written(_stated(value), path)
    if isinstance(value, Mapping):
        return {name: _written(item, (*path, name)) for name, item in value.items()}
    if (items := items_of(value)) is not None:
        return [_written(item, (*path, index)) for index, item in enumerate(items)]
    raise invalid(f"a {kind.__name__} has no form on the wire", *path)


def _stated(value: Any) -> dict[str, object]:
    """The fields that say more than their defaults."""
    kind: Any = type(value)
    parameters, stated = _parameters(kind), {}
    for name in (field.name for field in fields(value) if field.name in parameters):
        item, default = getattr(value, name), parameters[name].default
        is_default = (item == default and was_given(default)) or not was_given(item)
        if not (is_default or (item == () and default is None and name != "at")):
            stated[name] = item
    return stated


@overload
def from_wire(document: Mapping[str, Any] | str | bytes, kind: type[Value]) -> Value: ...
@overload
def from_wire(document: Mapping[str, Any] | str | bytes) -> Any: ...
def from_wire(document: Mapping[str, Any] | str | bytes, kind: Any = None) -> Any:
    """The value that an object of the HTTP API describes. It may be a dict, or JSON text.

    A model, a clause, a note or a method says what it is in `type`. For any other value, give its
    class as `kind`. With neither, the object is a whole request, and comes back as a dict of
    arguments, as in `price(**from_wire(request))`.

    >>> from_wire({"type": "black_scholes", "vol": 0.25})
    BlackScholes(vol=0.25)
    >>> from_wire('{"spot": 100, "rate": 0.02}', Market).spot
    (100.0,)
    """
    if isinstance(document, str | bytes):
        try:
            document = json.loads(document)
        except ValueError as error:
            raise invalid(f"is not JSON: {error}", "document") from None
    if not isinstance(document, Mapping):
        raise invalid(f"must be a JSON object, not {type(document).__name__}", "document")
    if kind is Model:
        return _typed(document, _TYPED["model"], ())
    if kind is Contract:
        return _read("contract", document, ())
    if kind in _TAGS:
        return _typed({"type": _TAGS[kind], **document}, {_TAGS[kind]: kind}, ())
    if kind in _UNTYPED.values():
        return _built(kind, document, ())
    if kind is not None:
        raise invalid("must be the class of a value, such as Market or Contract", "kind")
    return _typed(document, _ALL_TYPES, ()) if "type" in document else _request(document)


def _request(document: Mapping[str, Any]) -> dict[str, Any]:
    """A book's underlyings and trades stay as they are, so that a bad one costs only itself."""
    arguments = _arguments({k: v for k, v in document.items() if k not in _READ_LATER}, ())
    arguments |= {name: document[name] for name in _READ_LATER if name in document}
    if isinstance(arguments.get("solve"), Mapping):
        goal = arguments.pop("solve")
        arguments |= {
            "for_" if name == "for" else name: _read(name, item, ("solve", name))
            for name, item in goal.items()
        }
    return arguments


def _arguments(document: Mapping[str, Any], path: Path) -> dict[str, Any]:
    given = {name: item for name, item in document.items() if item is not None}
    return {name: _read(name, item, (*path, name)) for name, item in given.items()}


def _read(field: str, item: object, path: Path) -> Any:
    if isinstance(item, list):
        return [_read(field, each, (*path, index)) for index, each in enumerate(item)]
    if isinstance(item, Mapping) and field in _TYPED and ("type" in item or field not in _UNTYPED):
        return _typed(item, _TYPED[field], path)
    if isinstance(item, Mapping) and field == "quotes":
        # A bad quote stays a dict, for the calibration to refuse with the others, or to skip.
        with suppress(PricingError):
            return _built(Quote, item, path)
    elif isinstance(item, Mapping) and field in _UNTYPED:
        return _built(_UNTYPED[field], item, path)
    if field in _NAMED and isinstance(item, str):
        return canonical(item)
    return item if field in _TEXTS else as_whole(unquoted(item))


def _typed(document: Mapping[str, Any], kinds: dict[str, Any], path: Path) -> Any:
    tag = choice(canonical(str(document.get("type"))), kinds, *path, "type")
    return _built(kinds[tag], {k: v for k, v in document.items() if k != "type"}, path)


def _built(kind: Any, document: Mapping[str, Any], path: Path) -> Any:
    parameters = _parameters(kind)
    for name in document:
        if name not in parameters:
            raise invalid(unknown_field(str(name), list(parameters)), *path, name)
    arguments = _arguments(document, path)
    for name, parameter in parameters.items():
        if parameter.default is parameter.empty and name not in arguments:
            raise invalid("is required", *path, name)
    try:
        return kind(**arguments)
    except PricingError as error:
        raise error.within(*path) from None


@cache
def _parameters(kind: Any) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(kind).parameters


def unknown_field(name: str, known: list[str]) -> str:
    nearest = get_close_matches(canonical(name[:100]), known, n=1)
    advice = f"did you mean '{nearest[0]}'?" if nearest else f"the fields are {', '.join(known)}"
    return f"is not a known field; {advice}"
