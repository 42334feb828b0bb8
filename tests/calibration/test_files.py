"""Chains from files and DataFrames, under vendors' names."""

from io import StringIO

import pandas as pd
import pytest

from pricing_core import Market, PricingError, calibrate
from pricing_core.calibration import read_quotes

MARKET = Market(spot=100, rate=0, valuation_date="2027-03-15")
JUNE = {"strike": 95, "expiry": "2027-06-18"}


@pytest.mark.parametrize(
    ("text", "quote", "ignored"),
    [
        ("Expiration,STRIKE,impliedVolatility\n2027-06-18,95,0.25", {"implied_vol": 0.25}, ()),
        ("maturity,strike,IV (%),type\n18 Jun 2027,95,25,option", {"implied_vol": 0.25}, ("type",)),
        (
            "type,expiry,strike,lastPrice,bid,ask,iv\nP,20270618,95,9,2,2.5,0.00001",
            {"payoff": "put", "bid": 2, "ask": 2.5},
            ("lastPrice", "iv"),
        ),
        (
            "contractSymbol,strike,bid,ask,impliedVolatility\nABC270618C00095000,95,0,0,0.25",
            {"payoff": "call", "implied_vol": 0.25},
            ("bid", "ask"),
        ),
        ("Call/Put,Exp Date,Strike,Last\nCalls,6/18/27,$95,7", {"payoff": "call", "price": 7}, ()),
    ],
)
def test_vendors_columns_are_read_and_the_rest_are_named(text, quote, ignored):
    chain = read_quotes(StringIO(text))
    assert (chain, chain.ignored) == ([JUNE | quote], ignored)


def test_days_become_years():
    assert read_quotes(StringIO("dte,strike,vol\n73,95,0.2"))[0]["maturity"] == 0.2


def test_bad_rows_are_named_by_their_lines(tmp_path):
    path = tmp_path / "chain.csv"
    rows = [
        "95,2027-06-18,0.25,1",
        "",
        "x,2027-06-18,0.25,1",
        "99,2027-06-18,,1",
        "99,2027-06-18,0,25,1",
    ]
    path.write_text("\n".join(["ABC options", "strike,expiry,iv,volume", *rows]))
    fit = calibrate(None, MARKET, path, on_bad_quote="skip")
    assert [(note.index, note.reason[:30]) for note in fit.skipped] == [
        (1, "line 5: strike must be a numbe"),
        (2, "line 6: implied_vol is missing"),
        (3, "line 7: has 5 cells under 4 he"),
    ]
    assert fit.warnings == ("ignored columns: volume",)


def test_a_dataframe_is_read_like_a_file():
    frame = pd.DataFrame(
        {
            "Strike": [95, 100, 105],
            "expiration": pd.to_datetime(["2027-06-18", "2027-06-18", None]),
            "impliedVolatility": pd.array([0.25, None, 0.2], dtype="Float64"),
        }
    )
    fit = calibrate(None, MARKET, frame.set_index("Strike"), on_bad_quote="skip")
    assert [(q.strike, q.maturity, q.implied_vol) for q in fit.quotes] == [(95, 95 / 365, 0.25)]
    assert [note.reason[:6] for note in fit.skipped] == ["row 1:", "row 2:"]


def test_a_long_chain_is_read_and_a_wild_cell_costs_only_its_row():
    strikes = pd.Series([*range(1, 20_001), 10**400], dtype=object)
    *good, bad = read_quotes(pd.DataFrame({"strike": strikes, "T": 0.5, "iv": 0.2}))
    assert [quote["strike"] for quote in good] == [*range(1, 20_001)]
    assert (bad.place, bad.fault.field) == ("row 20000", ("strike",))


def test_a_missing_column_is_named_beside_those_found():
    with pytest.raises(
        PricingError, match="no column for expiry or maturity; its columns are strike, iv, when"
    ):
        read_quotes(StringIO("strike,iv,when\n95,0.2,June"))
