"""The shape of a price, and its agreement with the library and the reference values."""

from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest

from app.jobs import price as price_job
from app.schemas.examples import LADDER
from app.settings import Settings
from benchmarks.service.bodies import distinct_model, grid, step
from pricing_core import DensityGrid, Diagnostics, PricingError, SpectrumStore, Valuation
from pricing_core.api.price import price
from tests.cases import arguments, faults, reference_cases
from tests.service.wire import ABSENT, answer, changed, post


def as_valuation(rows, greeks):
    def column(name):
        return np.array([row[name] for row in rows])

    return SimpleNamespace(
        price=column("price"),
        error_estimate=column("error_estimate"),
        greeks={name: column(name) for name in greeks},
    )


@pytest.mark.parametrize("name", ["paper", "step", "family", "hard"])
def test_reference_cases(client, name):
    cases, wrong, refused = reference_cases(name), {}, []
    for case in cases:
        greeks = [g for g in ("delta", "gamma", "theta") if g in case["expect"][0]]
        response = post(client, {"greeks": greeks, **case["request"]})
        if response.status_code == 422:
            refused.append((case["id"], response.json()["detail"]))
            continue
        valuation = as_valuation(response.raise_for_status().json()["results"], greeks)
        if found := faults(valuation, case["request"], case["expect"]):
            wrong[case["id"]] = found
    assert not wrong
    assert len(refused) <= (0.03 * len(cases) if name == "hard" else 0), refused


def test_the_papers_ladder(client):
    ladder = answer(client, LADDER)
    first, (density,) = ladder["results"][0], ladder["density"]
    assert len(ladder["results"]) == 10
    assert list(first) == [
        *("spot", "maturity", "payoff", "strike"),
        *("price", "delta", "gamma", "theta", "error_estimate"),
    ]
    assert first["price"] == pytest.approx(20.3610699643, abs=1e-6)
    assert (density["spot"], density["maturity"]) == (100, 0.5)
    assert len(density["at"]) == len(density["values"]) == 101
    assert list(ladder["diagnostics"]) == ["method", "terms", "cache", "elapsed_ms"]


def test_rows_and_densities_come_in_the_callers_order(client):
    spots, maturities, payoffs, strikes = [105, 95], [1, 0.25], ["put", "call"], [110, 90, 110]
    body = changed(
        {"/contract/maturity": maturities, "/contract/payoff": payoffs},
        step(spots, strikes, density={"at": [101, 99]}),
    )
    found = answer(client, body)
    expected = price(*arguments(body), density=DensityGrid(at=[101, 99]))
    names = [(r["spot"], r["maturity"], r["payoff"], r["strike"]) for r in found["results"]]
    assert names == list(product(spots, maturities, payoffs, strikes))
    assert [row["price"] for row in found["results"]] == pytest.approx(expected.price.ravel())
    slices = found["density"]
    assert [(d["spot"], d["maturity"]) for d in slices] == list(product(spots, maturities))
    np.testing.assert_allclose([d["values"] for d in slices], expected.density.values.reshape(4, 2))


def test_a_hundred_thousand_rows_keep_their_names(client):
    body = grid(331, 303)
    rows, expected = answer(client, body)["results"], price(*arguments(body))
    names = list(product(body["market"]["spot"], body["contract"]["strike"]))
    assert [(row["spot"], row["strike"]) for row in rows] == names
    for name, values in {"price": expected.price, **expected.greeks}.items():
        np.testing.assert_allclose([row[name] for row in rows], values.ravel(), atol=1e-10)


def test_a_hit_repeats_a_miss_to_the_bit(client):
    miss, hit = (answer(client, distinct_model(1)) for _ in range(2))
    assert (miss["diagnostics"]["cache"], hit["diagnostics"]["cache"]) == ("miss", "hit")
    assert miss["results"] == hit["results"]


def test_cash_needs_no_strike(client):
    body = changed({"/contract": {"payoff": "cash", "maturity": 0}, "/greeks": []})
    (row,) = answer(client, body)["results"]
    assert (row["strike"], row["price"]) == (None, 1)
    assert "delta" not in row


@pytest.mark.parametrize(
    ("day_count", "days"), [({}, 365), ({"/contract/day_count": "ACT/360"}, 360)]
)
def test_an_expiry_prices_as_its_year_fraction(client, day_count, days):
    expiries = ["2028-03-01", "2028-01-01"]
    dates = {"/contract/expiry": expiries, "/market/valuation_date": "2028-01-01"}
    dated = answer(client, changed({"/contract/maturity": ABSENT, **dates, **day_count}))["results"]
    plain = answer(client, changed({"/contract/maturity": [60 / days, 0]}))["results"]
    assert [row.pop("expiry") for row in dated] == expiries
    assert dated == plain


@pytest.mark.parametrize("method", ["auto", "exact_series", "exact_laplace"])
def test_each_method_gives_the_reference_price(client, method):
    found = answer(client, step(method={"type": method}, tolerance=1e-6))
    assert found["diagnostics"]["method"] == method.replace("auto", "spectral")
    assert found["results"][0]["price"] == pytest.approx(7.33342757594, abs=1e-4)


def test_monte_carlo_is_seeded_and_gives_its_standard_error(client):
    body = step(greeks=[], method={"type": "monte_carlo", "paths": 20_000, "seed": 7})
    (first,), (second,) = (answer(client, body)["results"] for _ in range(2))
    assert first == second
    assert first["price"] == pytest.approx(7.33342757594, abs=4 * first["standard_error"])


def test_an_exact_series_finds_its_spectrum_again_after_other_slow_work(client):
    def series(model, strike):
        changes = {"/method": {"type": "exact_series", "terms": 8}, "/contract/strike": strike}
        return answer(client, changed(changes, distinct_model(model)))["diagnostics"]["cache"]

    assert [series(model, 100) for model in (2, 3, 4)] == ["miss"] * 3
    assert [series(model, 105) for model in (3, 2, 4)] == ["hit"] * 3


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_number_that_is_not_finite_is_never_sent(monkeypatch, bad):
    one = np.ones((1, 1, 1, 1))
    how = Diagnostics(method="spectral", terms=1, cache="miss")
    broken = Valuation(price=one, error_estimate=one, greeks={"delta": bad * one}, diagnostics=how)
    monkeypatch.setattr(price_job, "price_request", lambda *_: broken)
    with pytest.raises(PricingError, match="not a finite number"):
        price_job.PriceJob.of(step(), Settings()).run(SpectrumStore())
