"""Fixings, curves and dividends, against the library with the discrete terms written out."""

import math

import pricing_core as core
from tests.explorer.driver import as_printed

CEV = core.CEV(beta=-2, vol=0.25, reference_spot=100)
FLAT = core.Market(spot=100, rate=0.02)


def value(market=FLAT, greeks=(), **terms):
    life = {} if {"expiry", "maturity"} & set(terms) else {"maturity": 0.5}
    contract = core.Contract(payoff="call", strike=100, **life, **terms)
    return core.price(CEV, market, contract, greeks=greeks)


def daily_step(alpha):
    decay = 1 - math.exp(-alpha / 252)
    return core.DiscreteStep(below=90, decay=decay, fixings=core.Fixings(count=126))


def test_the_first_screen_has_the_daily_price_and_units_but_no_more_to_fill_in(visit, server):
    explorer = visit(server.url + "/")
    explorer.await_greeks()
    prices = explorer.row("Price")
    assert list(prices) == ["Step", "Daily", "Vanilla", "Knock-out"]
    daily = value(greeks=["theta"], occupation=daily_step(5))
    assert daily.price.item() == as_printed(prices["Daily"])
    assert daily.greeks["theta"].item() / 365 == as_printed(explorer.row("Theta per day")["Daily"])
    up, down = (value(occupation=daily_step(alpha)).price.item() for alpha in (5.01, 4.99))
    assert (up - down) / 0.02 == as_printed(explorer.row("Decay")["Daily"])

    fields = explorer.page.locator("#terms :is(input, select, textarea)").filter(visible=True)
    assert fields.count() == 17
    units = [explorer.text(f"{name}-unit") for name in ("strike", "maturity", "vol", "rate")]
    assert units == ["price", "years", "25% a year", "2% a year"]


def test_every_clause_and_the_barrier_at_fixings(visit, server):
    explorer = visit(
        server.url + "/#fixings=count&fixing_count=5&lead=fixed&accrued=0.1&window=0.3"
    )
    fixings = core.Fixings(count=5)
    shared = {"below": 90, "counted": 1, "fixings": fixings}
    clauses = {
        "step": core.DiscreteStep(decay=1 - math.exp(-0.5), **shared),
        "simple_step": core.DiscreteSimpleStep(decay=0.5, **shared),
        "delayed_barrier": core.DiscreteDelayedBarrier(allowed=3, **shared),
    }
    for name, clause in clauses.items():
        explorer.set({"Clause": name})
        assert value(occupation=clause).price.item() == as_printed(explorer.price), name
        assert f'"discrete_{name}"' in explorer.command
    knock_out = value(barrier=core.Barrier(lower=90, fixings=fixings))
    assert knock_out.price.item() == as_printed(explorer.row("Price")["Knock-out"])

    explorer.set({"Clause": "range_accrual", "Trade's age": "0.2", "Barrier": "out"})
    accrual = value(
        occupation=core.DiscreteRangeAccrual(past=2, **shared),
        barrier=core.Barrier(lower=75, fixings=fixings),
    )
    assert accrual.price.item() == as_printed(explorer.price)
    assert accrual.price.item() == as_printed(explorer.reading("price")["Fixed"])
    assert "at 5 fixings" in explorer.text("quote")


def test_a_dated_term_sheet_that_is_priced_only_at_its_fixings(visit, server):
    explorer = visit(server.url + "/#tenor=dates&today=2027-03-15&expiry=2027-04-02&below=97")
    explorer.unfold("Fixings", "Curves and dividends")
    explorer.enter({"Calendar": "XNYS", "Rate curve": "2027-03-22\t0.05\n\n1, 0.03"})
    explorer.set({"Dividend yield curve": "1,0.01", "Dividends": "2027-03-24 0.8\n0.04;1%"})
    assert explorer.field("Rate").is_disabled()
    market = core.Market(
        spot=100,
        valuation_date="2027-03-15",
        rate=core.Curve(at=["2027-03-22", 1], zero_rates=[0.05, 0.03]),
        dividend_yield=core.Curve(at=[1], zero_rates=[0.01]),
        dividends=[
            core.Dividend(at="2027-03-24", amount=0.8),
            core.Dividend(at=0.04, fraction=0.01),
        ],
    )
    shared = {"market": market, "expiry": "2027-04-02"}
    step = value(occupation=core.Step(below=97, alpha=5), **shared)
    knock_out = value(barrier=core.Barrier(lower=97), **shared)
    assert step.price.item() == as_printed(explorer.price)
    assert knock_out.price.item() == as_printed(explorer.row("Price")["Knock-out"])

    # Good Friday leaves 13 of the 14 weekdays, and 0.01 years hold two of their gaps.
    explorer.set({"Clause": "delayed_barrier", "Time allowed": "0.01"})
    clause = core.DiscreteDelayedBarrier(below=97, allowed=2, fixings=core.Fixings(calendar="XNYS"))
    assert value(occupation=clause, **shared).price.item() == as_printed(explorer.price)
    assert explorer.row("Price")["Continuous"] == "n/a"
    assert "of 13 fixings" in explorer.text("notes")
    assert "Continuous not priced: the continuous Parisian" in explorer.text("notes")
    assert "_" not in explorer.text("notes")
    assert explorer.page.locator("#gamma-chart path").count() == 3


def test_parisians_are_entered_in_closes(visit, server):
    explorer = visit(server.url + "/#maturity=0.1&below=98&clause=discrete_parisian&counted=1")
    terms = {"below": 98, "counted": 1, "fixings": core.Fixings(count=25)}

    def price(**more):
        return value(maturity=0.1, **more).price.item()

    assert price(occupation=core.DiscreteParisian(allowed=4, **terms)) == as_printed(explorer.price)
    assert "knocked out by 5 closes in a row below 98" in explorer.text("quote")
    barrier = core.Barrier(lower=98, fixings=terms["fixings"])
    assert price(barrier=barrier) == as_printed(explorer.row("Price")["Knock-out"])

    explorer.enter({"Clause": "Parisian, on closes in total", "One close too many": "in"})
    explorer.set({"Closes allowed": "7"})
    in_total = core.DiscreteDelayedBarrier(allowed=7, knock="in", **terms)
    assert price(occupation=in_total) == as_printed(explorer.price)
    assert list(explorer.row("Price")) == ["Parisian", "Vanilla", "Knock-in"]

    explorer.unfold("Exercise and fixings")
    for label, mistake, mended in (("Closes allowed", "2.5", "2"), ("Maturity", "-1", "0.1")):
        explorer.set({label: mistake})
        assert "must be" in explorer.fault(label)
        explorer.enter({label: mended})
    explorer.set({"Fixed": "Never"})
    assert "counts closes" in explorer.fault("Fixed")


def test_bad_fixings_cost_only_their_column(visit, server):
    explorer = visit(server.url + "/#fixings=at&fixing_times=0.1+0.2+0.1")
    explorer.await_prices()
    assert explorer.price == "7.3334"
    assert explorer.row("Price")["Fixed"] == "n/a"
    assert "item 3" in explorer.fault("Fixing times")

    explorer.set({"Fixing times": "0.75"})
    explorer.await_prices()
    assert "no fixing is still to come" in explorer.text("notes")
