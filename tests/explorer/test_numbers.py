"""What the page shows is what the library gives for the terms that were typed."""

from datetime import date

import pricing_core as core
from tests.explorer.driver import as_printed

ANCHOR = {"vol": 0.25, "reference_spot": 100}
CEV = core.CEV(beta=-2, **ANCHOR)
STEP = core.Step(below=90, alpha=5)

MODELS = {
    "Black–Scholes": core.BlackScholes(vol=0.25),
    "Bessel-K": core.BesselK(mu=0.5, gamma0=2.2, rho=1e-5, **ANCHOR),
    "Confluent-U": core.ConfluentU(mu=0.5, nu=2**0.5, gamma1=0.1, rho=0.01, **ANCHOR),
    "UOU": core.UOU(nu=2, gamma1=0.2, rho=0.001, skew="up", **ANCHOR),
    "Your own local vol curve": core.LocalVol(
        spots=[60, 80, 100, 120, 150], vols=[0.42, 0.32, 0.25, 0.22, 0.24]
    ),
    "CEV": CEV,
}


def value(model=CEV, spot=100, greeks=("delta",), density=None, **terms):
    contract = core.Contract(**{"payoff": "call", "strike": 100, "maturity": 0.5, **terms})
    market = core.Market(spot=spot, rate=0.02)
    return core.price(model, market, contract, greeks=greeks, density=density)


def assert_prices(explorer, columns, **shared):
    shown = explorer.row("Price")
    assert list(shown) == list(columns)
    assert explorer.price == next(iter(shown.values()))
    for name, terms in columns.items():
        assert value(**shared, **terms).price.item() == as_printed(shown[name]), name


def beside_its_bounds(name, clause, **barrier):
    return {
        name: {"occupation": clause},
        "Vanilla": {},
        "Knock-out": {"barrier": core.Barrier(**barrier)},
    }


def test_the_table_and_the_charts(explorer):
    columns = beside_its_bounds("Step", STEP, lower=90)
    assert_prices(explorer, columns)
    assert explorer.price == "7.3334"

    explorer.await_greeks()
    names = ["delta", "gamma", "theta", "vega", "rho", "alpha_sensitivity"]
    labels = ["Delta", "Gamma", "Theta", "Vega", "Rho", "Decay"]
    greeks = value(greeks=names, occupation=STEP).greeks
    for name, label in zip(names, labels, strict=True):
        assert greeks[name].item() == as_printed(explorer.row(label)["Step"]), name

    assert greeks["theta"].item() / 365 == as_printed(explorer.row("Theta per day")["Step"])
    assert greeks["vega"].item() / 100 == as_printed(explorer.row("Vega per point")["Step"])

    charts = ("price", "delta", "gamma", "density", "vol")
    for chart in charts:
        explorer.page.locator(f"#{chart}-chart .plot").press("ArrowLeft")
    price, delta, gamma, density, vol = map(explorer.reading, charts)
    assert (price["Spot"], delta["Spot"], density["At"], vol["At"]) == ("99",) * 4
    assert as_printed(vol["Model (δ = 2500)"]) == 100 * 2500 / 99**2
    for name, terms in columns.items():
        moved = value(spot=99, greeks=["delta", "gamma"], **terms)
        assert moved.price.item() == as_printed(price[name])
        assert moved.greeks["delta"].item() == as_printed(delta[name])
        assert moved.greeks["gamma"].item() == as_printed(gamma[name])
        weights = value(density=core.DensityGrid(at=[99]), **terms).density.values
        assert weights.item() == as_printed(density[name])


def test_every_model(explorer):
    for name, model in MODELS.items():
        explorer.set({"Local vol": name})
        assert value(model, occupation=STEP).price.item() == as_printed(explorer.price), name
        assert explorer.page.locator(".plot path").count() == 13

    explorer.set({"Local vol": "bessel_k", "Killed at price": "50"})
    assert as_printed(explorer.price) == 0


def test_every_clause_and_region(explorer):
    shared = {"model": MODELS["Black–Scholes"]}
    explorer.enter({"Local vol": "black_scholes", "Time there so far": "0.02"})

    explorer.set({"While the price is": "above", "Clause": "simple_step"})
    clause = core.SimpleStep(above=115, alpha=5, accrued=0.02)
    assert_prices(explorer, beside_its_bounds("Linear step", clause, upper=115), **shared)

    explorer.set({"While the price is": "outside", "Clause": "delayed_barrier"})
    clause = core.DelayedBarrier(below=90, above=115, window=0.1, accrued=0.02)
    assert_prices(explorer, beside_its_bounds("Parisian", clause, lower=90, upper=115), **shared)

    explorer.enter({"Clause": "range_accrual", "Trade's age": "0.25", "Payoff": "cash"})
    explorer.set({"While the price is": "between", "High level": "120"})
    clause = core.RangeAccrual(between=(80, 120), accrued=0.02, elapsed=0.25)
    columns = beside_its_bounds("Accrual", clause, lower=80, upper=120)
    assert_prices(explorer, columns, payoff="cash", **shared)


def test_barriers_dates_and_default(explorer):
    explorer.enter({"Clause": "None", "Payoff": "put", "Term in": "dates"})
    explorer.enter({"Valuation date": "2027-03-15", "Expiry": "2028-03-15", "Day count": "ACT/360"})
    explorer.set({"If the price hits 0": "payoff_at_zero"})
    maturity = core.year_fraction(date(2027, 3, 15), date(2028, 3, 15), "ACT/360")
    shared = {"payoff": "put", "maturity": maturity, "on_default": "payoff_at_zero"}
    assert_prices(explorer, {"Vanilla": {}}, **shared)

    explorer.set({"Barrier": "in", "Rebate": "1"})
    knock_in, knock_out = (core.Barrier(lower=75, knock=k, rebate=1) for k in ("in", "out"))
    columns = {
        "Knock-in": {"barrier": knock_in},
        "Vanilla": {},
        "Knock-out": {"barrier": knock_out},
    }
    assert_prices(explorer, columns, **shared)


def test_a_loose_tolerance_shows_only_figures_that_are_right(explorer):
    explorer.set({"Tolerance": "1e-3"})
    explorer.await_greeks()
    exact = value(greeks=["delta", "gamma", "theta", "vega", "rho"], occupation=STEP)
    for name, array in {"price": exact.price, **exact.greeks}.items():
        assert array.item() == as_printed(explorer.row(name.title())["Step"]), name


def test_a_contract_with_no_density_keeps_its_price(explorer):
    explorer.set({"Maturity": "0", "Strike": "95"})
    assert as_printed(explorer.price) == 5
    assert "not drawn" in explorer.page.locator("#density-chart").inner_text()
    assert explorer.page.locator("#density-chart path").count() == 0
