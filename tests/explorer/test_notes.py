"""Notes and exercise, against the library with each term sheet written out."""

from dataclasses import replace

import pytest

import pricing_core as core
from pricing_core import Autocall, Coupon, Fixings, IssuerCall, KnockIn, Note
from tests.explorer.driver import as_printed

CEV = core.CEV(beta=-2, vol=0.25, reference_spot=100)
FLAT = core.Market(spot=100, rate=0.02)
QUARTERLY = {"maturity": 1, "observations": Fixings(count=4)}
CLOSES = Fixings(count=252)

PRESETS = {
    "Reverse convertible": Note(
        **QUARTERLY,
        coupon=Coupon(amount=2.25),
        strike=100,
        knock_in=KnockIn(below=65, fixings=CLOSES),
    ),
    "Snowball": Note(
        maturity=1,
        observations=Fixings(count=12),
        snowball=20 / 12,
        autocall=Autocall(above=[None, None, *[103] * 10]),
        strike=100,
        knock_in=KnockIn(below=75, fixings=CLOSES),
    ),
    "Range accrual": Note(
        **QUARTERLY,
        coupon=Coupon(amount=0.75, above=80, fixings=CLOSES),
        issuer_call=IssuerCall(amount=100),
    ),
    "Phoenix": Note(
        **QUARTERLY,
        coupon=Coupon(amount=3, above=75, memory=True),
        autocall=Autocall(above=[None, 100, 97.5, 95]),
        strike=100,
        knock_in=KnockIn(below=65, fixings=CLOSES),
    ),
}


def figures(explorer):
    names, values = (explorer.page.locator(f".figures {part}") for part in ("dt", "b"))
    return dict(zip(names.all_inner_texts(), values.all_inner_texts(), strict=True))


def test_each_preset_and_its_fair_coupon(explorer):
    explorer.press("Note")
    for name, note in PRESETS.items():
        explorer.press(name)
        explorer.settle()
        assert float(core.price(CEV, FLAT, note)) == as_printed(explorer.row("Price")[name])
        assert explorer.page.locator("#calls-chart").is_visible() == (name != "Reverse convertible")
        explorer.press("Use the fair coupon")
        explorer.settle()
        # The coupon is rounded to a basis point, and is paid for at most a year.
        assert float(explorer.price) == pytest.approx(100, abs=0.006), name


def test_a_notes_greeks_charts_and_flows(visit, server):
    explorer, note = visit(server.url + "/#view=note", width=320), PRESETS["Phoenix"]
    explorer.await_greeks()
    explorer.await_prices()
    assert explorer.page.evaluate("document.documentElement.scrollWidth") == 320
    greeks = ["delta", "gamma", "theta", "vega", "rho"]
    valuation = core.price(CEV, FLAT, note, greeks=greeks, cash_flows=True)
    for name in greeks:
        assert valuation.greeks[name].item() == as_printed(explorer.row(name.title())["Phoenix"])

    flows, shown = valuation.cash_flows, figures(explorer)
    assert flows.expected_life.item() == as_printed(shown["Expected life"].removesuffix(" years"))
    assert 100 * flows.knock_in_probability.item() == as_printed(shown["Ends knocked in"])
    calls = explorer.page.locator("#calls-chart .plot")
    calls.press("Home")
    for each in flows.observations(0):
        reading = explorer.reading("calls")
        assert float(reading["At"]) == each["at"]
        assert 100 * each["call_probability"] == as_printed(reading["Called"])
        calls.press("ArrowRight")
    total = explorer.page.locator("#flows tfoot td").last.inner_text()
    assert float(valuation) == as_printed(total)

    explorer.page.locator("#price-chart .plot").press("Home")
    reading = explorer.reading("price")
    lowest = replace(FLAT, spot=float(reading["Spot"]))
    assert float(core.price(CEV, lowest, note)) == as_printed(reading["Phoenix"])


def test_a_dated_note_whose_levels_were_set_at_another_spot(visit, server):
    terms = "view=note&tenor=dates&today=2027-03-15&note_expiry=2027-11-15&calendar=XNYS"
    terms += "&notional=1000&initial=110&missed=30&credit_spread=0.01&capital=continuous"
    explorer = visit(f"{server.url}/#{terms}&note_strike=90")
    note = Note(
        notional=1000,
        expiry="2027-11-15",
        observations=Fixings(at=["2027-05-17", "2027-08-16", "2027-11-15"]),
        coupon=Coupon(amount=30, above=82.5, memory=True, missed=30),
        autocall=Autocall(above=[None, 110, 107.25]),
        strike=99,
        knock_in=KnockIn(below=71.5),
        credit_spread=0.01,
    )
    market = replace(FLAT, valuation_date="2027-03-15")
    assert float(core.price(CEV, market, note)) == as_printed(explorer.price)
    assert "2027-05-17" in explorer.text("flows")

    for label, mistake, reason in [
        ("Coupon", "8%", "must be a number"),
        ("Callable from", "4", "at most 3"),
        ("Step-down", "200", "below zero"),
        ("Initial level", "0", "greater than 0"),
        ("Calendar", "XNYZ", "XNYS"),
        ("Expiry", "2027-11-14", "business day"),
    ]:
        before = explorer.field(label).input_value()
        explorer.set({label: mistake})
        assert reason in explorer.fault(label)
        assert explorer.shows_no_answer()
        explorer.enter({label: before})

    explorer.set({"Coupons owed": "900"})
    explorer.await_prices()
    assert figures(explorer)["Fair coupon"] == "n/a"
    assert "no coupon from 0 to 100%" in explorer.text("notes")


def test_exercise_alone_and_with_a_step(visit, server):
    explorer = visit(server.url + "/#payoff=put&clause=&fixings=&exercise=month")
    put = {"payoff": "put", "strike": 100, "maturity": 0.5}
    monthly = put | {"exercise": Fixings(count=6)}

    def assert_prices(columns):
        for name, terms in columns.items():
            valuation = core.price(CEV, FLAT, core.Contract(**terms))
            assert float(valuation) == as_printed(explorer.row("Price")[name]), name

    assert_prices({"Bermudan": monthly, "European": put})
    assert explorer.page.locator("#density-chart").is_hidden()

    explorer.set({"Clause": "step", "Exercise": "day"})
    daily = put | {"exercise": Fixings(count=126)}
    step, barrier = core.Step(below=90, alpha=5), core.Barrier(lower=90)
    assert_prices({"Step": daily | {"occupation": step}, "Knock-out": daily | {"barrier": barrier}})

    explorer.set({"Payoff": "digital_put"})
    assert "exercise" not in explorer.command
