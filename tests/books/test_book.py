"""A book's numbers are those of `price`, and its failures are its own."""

import io
import math
import pickle
from dataclasses import replace

import pandas as pd
import pytest

from pricing_core import (
    CEV,
    BlackScholes,
    Market,
    Period,
    Piecewise,
    PricingError,
    Reason,
    Scenarios,
    SpectrumStore,
    Step,
    Underlying,
    book,
    from_wire,
    price,
    to_wire,
)
from pricing_core.books import run
from tests.books.desk import ABC, CONTRACTS, MARKET, MODEL, contract, mixed, trade


def test_each_trade_is_priced_as_it_would_be_alone():
    trades, greeks = mixed(8), ["delta", "vega"]
    found = book(ABC, trades, greeks=greeks)
    for given, valued in zip(trades, found.trades, strict=True):
        alone = price(MODEL, MARKET, given.contract, greeks=greeks, store=SpectrumStore())
        assert (valued.id, valued.price) == (given.id, float(alone))
        assert valued.value == given.quantity * float(alone)
        assert valued.vega == given.quantity * alone.vega.item()
    totals = found.totals["ABC"]
    assert totals.value == math.fsum(each.value for each in found.trades)
    assert totals.delta == math.fsum(each.delta for each in found.trades)
    assert (totals.trades, totals.failed) == (8, 0)


def test_trades_that_differ_in_strike_payoff_or_size_share_a_solve():
    trades, stores = mixed(60, ["discrete step"], maturities=1), (SpectrumStore(), SpectrumStore())
    ladder = replace(trades[0].contract, payoff=["call", "put"], strike=list(range(90, 113)))
    book(ABC, trades, greeks=["vega"], store=stores[0])
    price(MODEL, MARKET, ladder, greeks=["vega"], store=stores[1])
    assert stores[0].stats().misses <= stores[1].stats().misses


def _forward_vols(factor):
    vols = (0.2, 0.3), (1, 0.2)
    return Piecewise(periods=[Period(until=t, model=BlackScholes(vol=v * factor)) for t, v in vols])


@pytest.mark.parametrize(
    "model_at", [lambda factor: CEV(beta=-2, delta=2500 * factor), _forward_vols]
)
def test_scenarios_are_the_book_priced_again(model_at):
    trades = [trade(CONTRACTS["knock-out"], 1, -3), trade(CONTRACTS["step"], 2, 2)]
    moves = Scenarios(spot=[-0.15, 0, 0.1], vol=[0, 0.2])
    abc = {"ABC": Underlying(model=model_at(1), market=MARKET)}
    totals = book(abc, trades, scenarios=moves).totals["ABC"]
    assert [each[:2] for each in totals.scenarios] == [
        (s, v) for s in moves.spot for v in moves.vol
    ]
    for spot, vol, pnl in totals.scenarios:
        model, market = model_at(1 + vol), replace(MARKET, spot=100 * (1 + spot))
        value = sum(each.quantity * float(price(model, market, each.contract)) for each in trades)
        assert pnl == pytest.approx(value - totals.value, abs=1e-5)
    assert totals.scenarios[2].pnl == 0


def test_a_bad_trade_costs_only_itself_and_is_counted():
    good, wire = trade(contract()), to_wire(trade(contract()))
    trades = [
        wire | {"contract": {"payoff": "put", "strike": [90, 100], "maturity": 1}},
        good,
        wire | {"underlying": "abc"},
        wire | {"contract": {"payoff": "put", "strike": 100, "expiry": "2027-01-15"}},
        wire | {"underlying": "BAD"},
        trade(contract(lambda final: 1 / 0, None)),
        "t7",
    ]
    found = book(ABC | {"BAD": {"market": {"spot": 100, "rate": 0}}}, trades)
    assert [each.problem and each.problem.field for each in found.trades] == [
        ("trades", 0, "contract", "strike"),
        None,
        ("trades", 2, "underlying"),
        ("underlyings", "ABC", "market", "valuation_date"),
        ("underlyings", "BAD", "model"),
        ("trades", 5),
        ("trades", 6),
    ]
    assert "did you mean 'ABC'" in found.trades[2].problem.detail
    assert found.totals["ABC"].value == float(price(MODEL, MARKET, good.contract))
    counts = {name: (each.trades, each.failed) for name, each in found.totals.items()}
    assert counts == {"ABC": (4, 3), "BAD": (1, 1), "abc": (1, 1), "": (1, 1)}
    assert found.failed == 6
    assert "failed: t: trades.2.underlying" in str(found)
    assert "the ids [t] are repeated" in found.warnings[0]


def test_a_trade_that_fails_in_a_scenario_is_in_no_total():
    moves = Scenarios(vol=[0.1, -1 + 1e-15])
    still = {"ABC": Underlying(model=BlackScholes(vol=0.2), market=Market(spot=100, rate=0))}
    found = book(still, [trade(contract())], scenarios=moves)
    assert found.trades[0].problem.field == ("scenarios", "vol", 1)
    assert [each.pnl for each in found.totals["ABC"].scenarios] == [0, 0]
    assert (found.totals["ABC"].value, found.failed) == (0, 1)


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"underlyings": [ABC]}, ("underlyings",)),
        ({"trades": trade(contract())}, ("trades",)),
        ({"greeks": ["delta", "vanna"]}, ("greeks", 1)),
        ({"greeks": ["quote_vega"]}, ("greeks",)),
        ({"scenarios": {"spot": [10]}}, ("scenarios", "spot", 0)),
        ({"scenarios": {"vol": -1}}, ("scenarios", "vol")),
        ({"executor": 2}, ("executor",)),
    ],
)
def test_a_fault_of_the_whole_book_is_raised(changes, field):
    with pytest.raises(PricingError) as refusal:
        book(**{"underlyings": ABC, "trades": []} | changes)
    assert (refusal.value.reason, refusal.value.field) == (Reason.INVALID_INPUT, field)


def test_only_a_window_of_trades_is_read_ahead(monkeypatch):
    monkeypatch.setattr(run, "WINDOW", 10)
    trades = mixed(35, ["vanilla"])
    source = iter(trades)
    running = run.BookRun(ABC, *run.risk_of([], None, 1e-8))
    values = running.values(source)
    first = next(values)
    assert source.__length_hint__() == 25
    valued = [first, *values]
    assert [each.id for each in valued] == [each.id for each in trades]
    assert running.totals()["ABC"].value == pytest.approx(sum(each.value for each in valued))


def test_every_form_of_a_book_gives_one_answer():
    steps = contract(occupation=[Step(below=90, alpha=1), Step(above=115, alpha=2)])
    trades = [trade(CONTRACTS[name], name, -2) for name in ("vanilla", "window", "count")]
    trades.append(trade(steps, "007", 3))
    request = to_wire({"underlyings": ABC, "trades": trades, "scenarios": Scenarios(spot=0.1)})
    expected = book(ABC, trades).trades
    assert book(**from_wire(request)).trades == expected
    frame = pd.json_normalize(request["trades"])
    assert book(ABC, frame).trades == expected
    short = frame.rename(columns=lambda name: name.removeprefix("contract."))
    assert book(ABC, io.StringIO(short.to_csv())).trades == expected


def test_a_frame_keeps_its_whole_ids_and_a_failed_lookup_is_not_an_empty_cell():
    terms = {"underlying": "ABC", "payoff": "call", "strike": 100, "maturity": 0.5}
    frame = pd.DataFrame({"id": [7, 8], **terms, "barrier.lower": [None, "#N/A"]})
    found = book(ABC, frame)
    assert frame.merge(found.to_frame(), on="id")["error"].isna().tolist() == [True, False]
    assert found.trades[1].problem.field == ("trades", 1, "contract", "barrier", "lower")


def test_a_book_reads_as_tables():
    found = book(ABC, [trade(contract(), "a", -2), {"id": "b"}], scenarios={"spot": [0.1]})
    frame = found.to_frame()
    assert list(frame) == ["id", "underlying", "price", "value", "delta", "error", "warnings"]
    assert frame["value"].isna().tolist() == [False, True]
    assert str(found).splitlines()[0].split() == ["id", "underlying", "price", "value", "delta"]
    assert "pnl" in str(found.totals["ABC"])
    assert found.totals["ABC"].to_frame()["delta"].item() == found.trades[0].delta
    assert pickle.loads(pickle.dumps(found)).trades[0] == found.trades[0]
    with pytest.raises(AttributeError, match="not asked for"):
        _ = found.totals["ABC"].gamma
