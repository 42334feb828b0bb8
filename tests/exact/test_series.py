"""`exact_series` against the paper's printed tables, reference values and `exact_laplace`."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.reproduce import paper
from benchmarks.reproduce.paper import MARKET, MODELS, step_down
from pricing_core import (
    CEV,
    Barrier,
    BlackScholes,
    Contract,
    DensityGrid,
    ExactLaplace,
    ExactSeries,
    Market,
    PricingError,
    Reason,
    SpectrumStore,
    Step,
    price,
)
from tests.cases import arguments, faults, reference_cases

GREEKS = ("delta", "gamma", "theta")
CASES = {case["id"]: case for case in reference_cases("paper", "step", "hard")}
LADDERS = [f"paper-strikes-{name}" for name in ("cev", "bessel_k", "confluent_u", "uou")]


def series(model, market, contract, terms=None, **options):
    return price(model, market, contract, method=ExactSeries(terms=terms), **options)


def test_150_terms_give_the_printed_cev_puts():
    found = series(MODELS["CEV"], MARKET, step_down(), 150)
    printed = [put for _, put in paper.BY_STRIKE["CEV"].values()]
    assert found.price[0, 0, 1] == pytest.approx(printed, abs=1e-6)
    assert (found.diagnostics.method, found.diagnostics.terms) == ("exact_series", 150)


@pytest.mark.parametrize(("terms", "printed"), paper.BY_TERMS.items())
def test_killing_at_400_gives_the_printed_table_against_terms(terms, printed):
    found = series(replace(MODELS["Bessel-K"], upper_level=400), MARKET, step_down(100), terms)
    assert found.price.ravel() == pytest.approx(printed, abs=1e-6)


@pytest.mark.parametrize(
    "name",
    [
        *LADDERS,
        *("paper-monte-carlo", "paper-alpha-0", "paper-alpha-1000", "paper-alpha-infinite"),
        *(f"step-a-{number}" for number in (1, 2, 5, 9, 17, 37, 41)),
        *(f"hard-a-{number}" for number in (11, 18, 20, 21, 25, 29, 32, 42, 47, 51, 68)),
    ],
)
def test_reference_values(name):
    request = CASES[name]["request"]
    found = series(*arguments(request), greeks=GREEKS, tolerance=request.get("tolerance", 1e-8))
    assert faults(found, request, CASES[name]["expect"]) == []


@pytest.mark.parametrize("name", LADDERS)
@pytest.mark.parametrize("terms", [1, 7, 40])
def test_a_cut_series_owns_up_to_its_error(name, terms):
    found = series(*arguments(CASES[name]["request"]), terms)
    error = abs(found.price.ravel() - [row["price"] for row in CASES[name]["expect"]])
    # The reference values are rounded to 12 digits.
    assert (error <= found.error_estimate.ravel() + 5e-11).all()
    assert (found.error_estimate.ravel() <= error + 1e-8).all()


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("clause", [Step(below=95, alpha=3), Step(above=95, alpha=3)])
def test_density_in_all_four_regions(name, clause):
    market, grid = Market(spot=[88, 104], rate=0.02), DensityGrid(at=[80, 94, 95, 96, 115])
    contract = Contract(payoff="cash", maturity=2, occupation=clause)
    ours, fast = (
        price(MODELS[name], market, contract, density=grid, tolerance=1e-10, method=method)
        for method in (ExactSeries(), None)
    )
    assert ours.density.values == pytest.approx(fast.density.values, abs=1e-10)


@pytest.mark.parametrize(
    ("model", "rates", "clause", "barrier"),
    [
        # The first eigenvalue is minus the drift.
        (MODELS["CEV"], (0.01, 0.06), None, None),
        # The first eigenvalue, ρ, is next to the pole at 0.
        (replace(MODELS["Confluent-U"], rho=1e-6, c=0.013), (0.02, 0), None, None),
        # The poles at 0 and at the drift all but meet.
        (MODELS["CEV"], (1e-9, 0), Step(below=90, alpha=1), Barrier(upper=200, rebate=1)),
        # Two like wells have pairs of eigenvalues that no double tells apart.
        (
            BlackScholes(vol=0.2),
            (0.02, 0),
            Step(between=(80, 125), alpha=1000),
            Barrier(lower=50, upper=200),
        ),
    ],
)
def test_poles_that_coincide(model, rates, clause, barrier):
    market = Market(spot=[70, 130], rate=rates[0], dividend_yield=rates[1])
    contract = Contract(
        payoff=["call", "put"], strike=100, maturity=2, occupation=clause, barrier=barrier
    )
    exact = price(model, market, contract, method=ExactLaplace())
    found = series(model, market, contract, tolerance=1e-10)
    assert found.price == pytest.approx(exact.price, abs=1e-8)


def test_new_strikes_and_spots_reuse_the_spectrum():
    store, model = SpectrumStore(), MODELS["UOU"]
    cold = series(model, MARKET, step_down(), store=store)
    other = series(model, Market(spot=[85, 115], rate=0.02), step_down(97), store=store)
    warm = series(model, MARKET, step_down(), store=store)
    assert [each.diagnostics.cache for each in (cold, other, warm)] == ["miss", "hit", "hit"]
    assert store.stats().misses == 1
    assert np.array_equal(cold.price, warm.price)
    assert np.array_equal(cold.error_estimate, warm.error_estimate)


@pytest.mark.parametrize(
    ("model", "rate"),
    [
        (BlackScholes(vol=0.2), 0.02),
        (MODELS["CEV"], 0),
        (replace(MODELS["Bessel-K"], upper_level=None), 0.02),
    ],
)
def test_a_continuous_spectrum_is_refused_with_the_way_out(model, rate):
    with pytest.raises(PricingError, match=r"continuous.*exact_laplace") as refusal:
        series(model, Market(spot=100, rate=rate), step_down())
    assert refusal.value.reason is Reason.CONTINUOUS_SPECTRUM


@pytest.mark.parametrize(
    ("model", "rate", "maturity", "cause"),
    [
        (MODELS["CEV"], 0.02, 0.003, "more than 6000 terms"),
        (CEV(beta=-1, vol=0.04, reference_spot=100), 0.3, 1, "cancel"),
    ],
)
def test_a_series_that_cannot_converge_is_refused(model, rate, maturity, cause):
    contract = Contract(payoff="put", strike=140, maturity=maturity)
    with pytest.raises(PricingError, match=cause) as refusal:
        series(model, Market(spot=100, rate=rate), contract)
    assert refusal.value.reason is Reason.NOT_CONVERGED


def test_too_many_terms_are_refused():
    with pytest.raises(PricingError, match="at most") as refusal:
        series(MODELS["CEV"], MARKET, step_down(), 10**9)
    assert refusal.value.field == ("method", "terms")
