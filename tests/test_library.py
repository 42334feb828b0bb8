"""The library as people hold it: tables, frames, JSON, pandas' values and slips of the hand."""

import json
import pickle
import sys
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pricing_core as core
from app.schemas import examples
from pricing_core import from_wire, to_wire

MODEL, MARKET = core.BlackScholes(vol=0.2), core.Market(spot=100, rate=0.05)
CALL = core.Contract(payoff="call", strike=100, maturity=1)


def test_a_valuation_prints_as_a_labelled_table():
    header, row = str(core.price(MODEL, MARKET, CALL)).splitlines()
    assert header.split() == "spot maturity payoff strike price delta error_estimate".split()  # noqa: SIM905
    assert row.split()[:6] == ["100", "1", "call", "100", "10.450584", "0.63683065"]
    long = core.price(MODEL, MARKET, replace(CALL, strike=np.arange(1, 1001)))
    assert repr(long).endswith("... and 960 more rows")


def test_a_frame_has_a_row_for_each_price_in_order():
    market = replace(MARKET, spot=pd.Series([105, 95]), valuation_date=pd.Timestamp("2027-01-01"))
    expiries = pd.Series(pd.to_datetime(["2028-01-01", "2027-03-15"]), index=[7, 3])
    contract = core.Contract(payoff=pd.Series(["put", "call"]), strike=[90, 99], expiry=expiries)
    valuation = core.price(MODEL, market, contract, greeks=np.array(["gamma"]))
    frame = valuation.to_frame().set_index(["spot", "maturity", "payoff", "strike"])
    assert list(frame) == ["expiry", "price", "gamma", "error_estimate"]
    assert frame.loc[(95, 0.2, "put", 99), "gamma"] == valuation.gamma[1, 1, 0, 1]


def test_without_pandas_there_are_still_rows(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    valuation = core.price(MODEL, MARKET, CALL)
    assert valuation.to_rows()[0]["price"] == float(valuation)
    with pytest.raises(ImportError, match="needs pandas"):
        valuation.to_frame()


def test_what_a_valuation_does_not_hold_is_explained():
    two = core.price(MODEL, MARKET, replace(CALL, strike=[90, 100]))
    with pytest.raises(TypeError, match="holds 2 prices"):
        float(two)
    with pytest.raises(AttributeError, match=r"ask with greeks=\['vega'\]"):
        _ = two.vega


def test_dates_mean_the_same_in_every_form():
    texts = ["2027-03-15T16:00", "2027-03-16T16:00"]
    index = pd.to_datetime(texts)
    forms = [
        texts,
        index,
        pd.Series(index),
        index.to_numpy("datetime64[ns]"),
        index.to_pydatetime(),
    ]
    assert len({core.Fixings(at=form) for form in forms}) == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((MARKET, MODEL, CALL), "model: must be a Model.* order model, market, contract"),
        ((MODEL, CALL, MARKET), "market: must be a Market, not Contract"),
        ((MODEL, MARKET, [CALL, CALL]), "contract: must be a Contract, not list; give one"),
        ((MODEL, {"spot": 100}, CALL), r"market: .* from_wire\(document, Market\)"),
        ((core.BlackScholes, MARKET, CALL), "model: .* not the class BlackScholes"),
    ],
)
def test_a_wrong_argument_is_told_what_was_expected(arguments, message):
    with pytest.raises(core.PricingError, match=message):
        core.price(*arguments)


@pytest.mark.parametrize("name", examples.PRICE)
def test_values_survive_json_pickling_and_replacing(name):
    values = from_wire(examples.PRICE[name])
    assert from_wire(json.dumps(to_wire(values))) == values
    for value in values["model"], values["market"], values["contract"]:
        assert from_wire(to_wire(value), type(value)) == value
        assert len({value, replace(value), pickle.loads(pickle.dumps(value))}) == 1


def test_a_default_that_was_stated_stays_stated():
    stated = replace(CALL, on_default="worthless")
    assert "on_default" not in to_wire(pickle.loads(pickle.dumps(replace(CALL, strike=90))))
    assert to_wire(stated)["on_default"] == "worthless"
    assert to_wire(core.MonteCarlo(steps=20)) == {"type": "monte_carlo", "steps": 20}


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({"market": {"spot": 1, "rte": 0}}, "market.rte: .* did you mean 'rate'"),
        (
            {"market": {"spot": 1, "rate": 0, "dividends": [{}]}},
            "market.dividends.0.at: is required",
        ),
        ({"model": {"type": "step"}}, "model.type: must be one of black_scholes"),
        ({"contract": {"payoff": "Cash", "maturity": -1}}, "contract.maturity: must be at least 0"),
        ("{'type': 'cev'}", "document: is not JSON"),
    ],
)
def test_bad_json_is_refused_at_its_field(document, message):
    with pytest.raises(core.PricingError, match=f"^{message}"):
        from_wire(document)


def test_a_function_cannot_go_on_the_wire():
    with pytest.raises(core.PricingError, match=r"^payoff\.0: .* no form on the wire"):
        to_wire(replace(CALL, payoff=np.sqrt))


def test_the_version_is_the_projects():
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
    assert core.__version__ == project["project"]["version"]


def test_an_occupation_law_prints_as_a_table_and_has_a_frame():
    weekly = core.Fixings(count=4)
    law = core.occupation_law(MODEL, MARKET, core.Region(below=95), maturity=0.1, fixings=weekly)
    frame = law.to_frame()
    assert frame["probability"].cumsum().tolist() == pytest.approx(frame["cdf"].tolist())
    assert str(law).splitlines()[3].split() == list(frame) == ["at", "cdf", "probability"]


def test_a_calibration_prints_its_quotes_and_what_was_skipped():
    quotes = [{"strike": k, "maturity": 0.5, "implied_vol": v} for k, v in [(90, 0), (100, 0.25)]]
    start, market = core.BlackScholes(vol=0.2), core.Market(spot=100, rate=0.02)
    fit = core.calibrate(start, market, quotes, on_bad_quote="skip")
    (row,) = fit.to_frame().to_dict("records")
    assert (row["index"], row["strike"], row["fitted_vol"]) == (1, 100, pytest.approx(0.25))
    model, summary, table, notes = repr(fit).split("\n\n")
    assert model == repr(fit.model)
    assert summary.split()[:3] == ["quotes", "rmse", "converged"]
    assert table.split()[:5] == ["index", "strike", "maturity", "implied_vol", "fitted_vol"]
    assert f"skipped: quote 0: {fit.skipped[0].reason}" in notes


@pytest.mark.parametrize("bad_period", [0, 1])
def test_the_law_points_at_a_bad_period_as_a_price_does(bad_period):
    models = [core.BlackScholes(vol=0.2)] * 2
    models[bad_period] = core.UOU(nu=2, gamma1=0.2, rho=0.001, vol=0.01, reference_spot=100)
    periods = [core.Period(until=n / 4, model=each) for n, each in enumerate(models, 1)]
    given = core.Piecewise(periods=periods), core.Market(spot=100, rate=0.02)
    with pytest.raises(core.PricingError) as by_price:
        core.price(*given, core.Contract(payoff="cash", maturity=1))
    with pytest.raises(core.PricingError) as by_law:
        core.occupation_law(
            *given, core.Region(below=90), maturity=1, fixings=core.Fixings(count=4)
        )
    assert by_law.value.field == ("model", "periods", bad_period, "model", "vol")
    assert str(by_law.value) == str(by_price.value)
