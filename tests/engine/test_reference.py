"""High-precision values, the paper's printed tables, and random requests."""

from collections import Counter
from dataclasses import replace

import pytest

import pricing_core as core
from benchmarks.ladder import MODELS, STEP, STRIKES, expected
from benchmarks.sweep.flat import examine
from tests.cases import arguments, faults, reference_cases
from tests.engine.common import GREEKS, assert_close, prices, step, value

CASES = reference_cases("paper", "step", "family", "hard")
BESSEL_K = MODELS["bessel_k"]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_reference_case(case):
    request = case["request"]
    tolerance = request.get("tolerance", 1e-8)
    valuation = core.price(*arguments(request), greeks=GREEKS, tolerance=tolerance)
    assert faults(valuation, request, case["expect"]) == []


@pytest.mark.parametrize("name", MODELS)
def test_the_papers_ladders_come_from_the_series_to_eight_decimals(name):
    ladder = value(MODELS[name], strike=STRIKES, occupation=STEP)
    assert ladder.diagnostics.method == "spectral"
    assert_close([ladder.price.ravel(), ladder.greeks["delta"].ravel()], expected(name), 5e-9)


def test_printed_bessel_k_strikes():
    calls = [19.774476, 12.953074, 7.351327, 3.610598, 1.548517]
    puts = [0.167632, 0.748891, 2.549805, 6.211737, 11.552317]
    assert_close(prices(BESSEL_K, strike=STRIKES, occupation=STEP), [calls, puts], 1.5e-6)


# Left out as errata: the call at alpha = 50, and the row for alpha = ∞.
@pytest.mark.parametrize(
    ("alpha", "printed"),
    [
        (0, {"call": 7.525593, "put": 6.530576}),
        (1, {"call": 7.483054, "put": 5.213809}),
        (5, {"call": 7.351327, "put": 2.549805}),
        (10, {"call": 7.240869, "put": 1.469595}),
        (25, {"call": 7.060945, "put": 0.752496}),
        (50, {"put": 0.524287}),
        (100, {"call": 6.806920, "put": 0.404356}),
        (200, {"call": 6.710443, "put": 0.336245}),
        (500, {"call": 6.615400, "put": 0.285627}),
        (1000, {"call": 6.563974, "put": 0.263218}),
    ],
)
def test_printed_bessel_k_alphas(alpha, printed):
    ours = prices(BESSEL_K, payoff=list(printed), occupation=step(alpha))
    assert_close(ours, list(printed.values()), 1.5e-6)


def test_printed_bessel_k_killing_levels():
    levels = [150, 160, 170, 180, 190, 200, 225, 250, 275, 300, 350, 400]
    calls = [6.594098, 7.076232, 7.261562, 7.324466, 7.343837, 7.349354, 7.351269, 7.351326]
    ours = [prices(replace(BESSEL_K, upper_level=level), occupation=STEP) for level in levels]
    printed = zip(calls + [7.351327] * 4, [2.549803] + [2.549805] * 11, strict=True)
    assert_close(ours, list(printed), 1.5e-6)


def test_random_requests_against_second_opinions():
    outcomes = [examine(seed) for seed in range(60)]
    assert [(each.seed, each.faults) for each in outcomes if each.faults] == []
    checks = Counter(name for each in outcomes for name in each.checks)
    assert checks["a finer solve by the contour"] == 60
    assert checks["exact_laplace"] >= 12
    assert checks["in + out = plain"] >= 12
