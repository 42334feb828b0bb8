"""The service's schemas and the library's `from_wire` read the same JSON to the same values."""

import copy
from dataclasses import fields

import pytest

import pricing_core as core
from app.faults import pointing_into, validate
from app.problems import Problem
from app.schemas import calibration, requests
from app.schemas.fields import build, schemas_in
from pricing_core.hosting import Request

NUMBERS = {"spot": 100, "rate": 0.02}
TABLE = {"type": "local_vol", "spots": [80, 100], "vols": [0.3, 0.25]}
FAMILY = {"mu": 0.5, "nu": 1.5, "gamma1": 0.1, "rho": 0.01, "vol": 0.25, "reference_spot": 100}
CLAUSE = {"fixings": {"count": 12}, "counted": 1}
CALL = {"payoff": "call", "strike": 100, "maturity": 1}
PARTS = [
    {"model": {"type": "cev", "beta": -2, "delta": 2500}},
    {"model": {"type": "confluent_u", "skew": "down", **FAMILY}},
    {"model": {"type": "piecewise", "periods": [{"until": 1, "model": TABLE}]}},
    {
        "market": {
            "spot": [100, 101],
            "rate": {"at": [1, "2029-01-01"], "zero_rates": [0.02, 0.03]},
            "dividend_yield": 0.01,
            "dividends": [{"at": 0.5, "amount": 1, "fraction": 0.01}],
            "valuation_date": "2027-03-15",
        }
    },
    {
        "contract": {
            "payoff": ["call", "put"],
            "strike": [90, 100],
            "expiry": "2028-03-15",
            "day_count": "BUS/252",
            "calendar": "weekdays",
            "on_default": "payoff_at_zero",
            "barrier": {"lower": 80, "upper": 130, "knock": "in", "rebate": 1, "end": 0.5},
            "exercise": {"calendar": "weekdays", "every": "half_year"},
        }
    },
    *(
        {"contract": CALL | {"occupation": clause}}
        for clause in [
            {"type": "step", "between": [80, 90], "alpha": 5, "accrued": 0.1, "start": 0.5},
            {"type": "delayed_barrier", "above": 110, "window": 0.1, "knock": "in"},
            {"type": "discrete_parisian", "below": 90, "allowed": 2, **CLAUSE},
            {"type": "discrete_range_accrual", "below": 90, "past": 2, **CLAUSE},
            [{"type": "discrete_step", "below": 90, "decay": 0.1, "fixings": {"at": [0.5]}}],
        ]
    ),
    {
        "contract": {
            "type": "note",
            "notional": 100,
            "maturity": 1,
            "observations": {"count": 2},
            "payments": {"at": [0.6, 1.1]},
            "coupon": {"amount": [2, 3], "above": 80, "memory": True, "missed": 2},
            "snowball": 1,
            "autocall": {"above": [None, 100], "amount": 101},
            "issuer_call": {"amount": [100, None]},
            "strike": 100,
            "floor": 20,
            "bonus": 1,
            "knock_in": {"below": 60, "allowed": 2, "in_a_row": True, "hit": False, **CLAUSE},
            "credit_spread": 0.01,
        },
    },
    {
        "contract": {
            "type": "note",
            "expiry": "2028-03-15",
            "calendar": "weekdays",
            "payments": {"lag": 2},
            "coupon": {"amount": 2, "between": [80, 120], "past": 2, **CLAUSE},
        }
    },
    {"greeks": ["delta", "vega"], "density": {"points": 11}, "tolerance": 1e-6},
    {"method": {"type": "monte_carlo", "paths": 100, "steps": 5, "seed": 1}, "cash_flows": False},
]
REQUEST = {
    "model": {"type": "black_scholes", "vol": 0.2},
    "market": NUMBERS | {"valuation_date": "2027-03-15"},
    "contract": CALL,
}


def places(node, path=()):
    items = node.items() if type(node) is dict else enumerate(node) if type(node) is list else ()
    for key, item in items:
        yield (*path, key), item
        yield from places(item, (*path, key))


def spellings(value):
    """Other ways to write a value, and some ways to get it wrong."""
    yield from ([value], None, True, "true", "", "1,5", "5%", "nan", "1e999", 1.5, -1, {}, [])
    if type(value) in (int, float):
        yield from (float(value), f"{value}", f" {value:e} ", f"{value}".replace("-", "−"))
    if type(value) is str:
        yield from (value.upper(), f" {value.replace('_', ' ').title()} ")
    if type(value) is list:
        yield value[0]


def changed(document, path, value):
    holder = document = copy.deepcopy(document)
    for step in path[:-1]:
        holder = holder[step]
    holder[path[-1]] = value
    return document


def by_service(document):
    try:
        with pointing_into(document):
            arguments = validate(requests.PriceRequest, document).arguments()
            return arguments.pop("method", None), Request(**arguments)
    except Problem:
        return None


def by_library(document):
    try:
        arguments = core.from_wire(document)
        method = arguments.pop("method", None)
        is_method = isinstance(method, core.MonteCarlo | None)
        return (method, Request(**arguments)) if is_method else None
    except (core.PricingError, TypeError):
        return None


@pytest.mark.parametrize("part", PARTS, ids=lambda part: " ".join(part))
def test_both_read_every_spelling_of_every_field_alike(part):
    assert by_service(REQUEST | part)
    for path, value in places(part):
        for spelling in spellings(value):
            document = changed(REQUEST | part, path, spelling)
            served, read = by_service(document), by_library(document)
            # The library also takes None for a default, and a lone item or nothing for any list.
            is_python = spelling in (None, []) or (type(value) is list is not type(spelling))
            assert served == read or (is_python and served is None), (path, spelling)


def test_both_read_a_quote_alike():
    quote = {"strike": "100", "maturity": " 5e-1", "payoff": "P", "bid": "4.5", "ask": 5}
    served = build(core.Quote, (), **validate(calibration.Quote, quote).arguments())
    assert core.from_wire(quote, core.Quote) == served


def schemas_under(schema):
    for field in schema.model_fields.values():
        for inner in schemas_in(field.annotation):
            yield inner
            yield from schemas_under(inner)


def test_a_schema_has_the_fields_of_the_value_that_it_stands_for():
    for schema in set(schemas_under(requests.PriceRequest)) - {requests.Auto}:
        names = {field.name for field in fields(schema.stands_for) if field.init}
        assert set(schema.model_fields) - {"type"} == names, schema
