"""Notes and exercisable options go in a book, in each of its forms."""

import io
from dataclasses import replace

import pandas as pd
import pytest

from pricing_core import (
    BlackScholes,
    Market,
    PricingError,
    Trade,
    Underlying,
    book,
    from_wire,
    price,
)
from tests.sheets import workbook

MODEL, MARKET = BlackScholes(vol=0.25), Market(spot=100, rate=0.03, valuation_date="2027-03-15")
ABC = {"ABC": Underlying(model=MODEL, market=MARKET)}
PHOENIX = {
    "type": "note",
    "expiry": "2028-03-15",
    "observations": {"at": ["2027-06-15", "2027-09-15", "2027-12-15", "2028-03-15"]},
    "coupon": {"amount": 2.5, "above": 75, "memory": True},
    "autocall": {"above": [None, 100, 97.5, 95]},
    "strike": 100,
    "knock_in": {"below": 60, "fixings": {"count": 12}},
}
PUT = {"payoff": "put", "strike": 100, "maturity": 1}
CONTRACTS = [
    PHOENIX,
    PHOENIX | {"coupon": {"amount": 1}},
    PUT,
    PUT | {"exercise": {"count": 4}},
    PUT | {"exercise": {"count": 4}, "strike": 110},
]
TRADES = [
    {"id": f"t{n}", "underlying": "ABC", "quantity": n - 2.5, "contract": contract}
    for n, contract in enumerate(CONTRACTS)
]


def test_each_is_priced_as_it_would_be_alone_in_every_scenario():
    found = book(ABC, TRADES, scenarios={"spot": [-0.45, 0.05], "vol": [0, 0.2]})
    trades = [from_wire(each, Trade) for each in TRADES]
    assert [each.price for each in found.trades] == [
        float(price(MODEL, MARKET, each.contract)) for each in trades
    ]
    totals = found.totals["ABC"]
    for spot, vol, pnl in totals.scenarios:
        model, market = BlackScholes(vol=0.25 * (1 + vol)), replace(MARKET, spot=100 * (1 + spot))
        value = sum(each.quantity * float(price(model, market, each.contract)) for each in trades)
        assert pnl == pytest.approx(value - totals.value, abs=2e-5)


def test_a_frame_a_file_and_a_workbook_give_the_same_values():
    frame = pd.json_normalize(TRADES).rename(columns=lambda name: name.removeprefix("contract."))
    cells = pd.read_csv(io.StringIO(frame.to_csv(index=False)), keep_default_na=False)
    sheet = workbook(Book=[[*cells], *cells.to_numpy().tolist()])
    expected = book(ABC, TRADES)
    assert expected.failed == 0
    for source in (frame, io.StringIO(frame.to_csv()), sheet):
        assert book(ABC, source).trades == expected.trades


@pytest.mark.parametrize(
    ("header", "cells", "words"),
    [
        ("type,Notional", ",1000", "this row's type is not note"),
        ("type,Coupon", "note,8", "--column coupon.amount=Coupon"),
        ("type,coupon.amount", "note,8%", "is a percentage"),
        ("type", "autocall", "must be note or option"),
        ("payoff,exercise", "put,American", "every business day"),
    ],
)
def test_a_term_that_could_be_misread_fails_its_trade(header, cells, words):
    text = f"id,underlying,strike,maturity,{header}\na,ABC,100,1,{cells}"
    assert words in book(ABC, io.StringIO(text)).trades[0].problem.detail


def test_a_notes_terms_need_a_type_and_european_exercise_is_none():
    text = "id,underlying,payoff,strike,maturity,exercise\na,ABC,P,100,1,European"
    assert book(ABC, io.StringIO(text)).trades[0].price == book(ABC, TRADES[2:3]).trades[0].price
    with pytest.raises(PricingError, match="a column type that says note"):
        book(ABC, io.StringIO(text.replace("exercise", "knock_in.below")))
