"""Notes and early exercise against the reference values, the second solver and QuantLib."""

import numpy as np
import pytest
import QuantLib as ql

import pricing_core as core
from benchmarks import quantlib
from benchmarks.collocation.promise import scales
from benchmarks.collocation.solver import Opinion
from benchmarks.sweep.dated import examine, judged
from benchmarks.sweep.outcome import Outcome
from tests.cases import reference_cases
from tests.dated.common import LOGNORMAL, prices
from tests.engine.common import assert_close

*CASES, PUBLISHED = reference_cases("notes", "exercise")
MONTHS = range(30, 361, 30)
KINDS = {"call": ql.Option.Call, "put": ql.Option.Put}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_reference_case(case):
    expected = {name: np.array([row[name] for row in case["expect"]]) for name in case["expect"][0]}
    request = case["request"] | {"greeks": [name for name in expected if name != "price"]}
    doubt = {"price": 3e-11 * scales(request)}
    outcome = Outcome(0, request)
    if ours := outcome.price(core.SpectrumStore()):
        outcome.compare("reference", ours, Opinion(expected, doubt), is_independent=True)
    assert (outcome.faults, outcome.confirmed) == ([], set(expected))


def test_fang_and_oosterlees_bermudan_put():
    ours = core.price(**core.from_wire(PUBLISHED["request"]))
    assert_close(float(ours), PUBLISHED["expect"][0]["price"], PUBLISHED["within"])


@pytest.mark.parametrize("kind", ["notes", "exercise"])
@pytest.mark.parametrize("seed", range(3, 7))
def test_a_random_request_against_the_second_solver(kind, seed):
    outcome = examine(seed, kind)
    assert (outcome.faults, outcome.checks) == ([], {"collocation": True})


@pytest.mark.parametrize("clause", ["discrete_parisian", "discrete_delayed_barrier"])
@pytest.mark.parametrize("knock", ["in", "out"])
def test_exercise_dates_before_a_count_can_reach_its_limit(clause, knock):
    dates = {"count": 12}
    counted = {"type": clause, "below": 97, "allowed": 5, "knock": knock, "fixings": dates}
    put = {"payoff": "put", "strike": 100, "maturity": 1, "occupation": counted, "exercise": dates}
    request = {
        "model": {"type": "black_scholes", "vol": 0.3},
        "market": {"spot": 100, "rate": 0.06},
        "contract": put,
        "greeks": ["delta"],
        "tolerance": 1e-8,
    }
    outcome = judged(Outcome(0, request))
    assert (outcome.faults, outcome.checks) == ([], {"collocation": True})


def extrapolated(payoff, rate, dividend_yield, days, dividends=()):
    """QuantLib's grid is of second order on a Bermudan, so two of them give more digits."""
    process = quantlib.black_scholes_process(100, LOGNORMAL.vol, rate, dividend_yield)
    terms = process, ql.PlainVanillaPayoff(KINDS[payoff], 100), days
    coarse, fine = (quantlib.grid_price(*terms, (n, n, 0), dividends) for n in (720, 1440))
    return (4 * fine - coarse) / 3


@pytest.mark.parametrize(
    ("payoff", "rate", "dividend_yield", "dividends"),
    [
        ("put", 0.06, 0.0, ()),
        ("call", 0.02, 0.07, ()),
        ("call", 0.03, 0.0, ((91, 4), (271, 4))),
        ("put", -0.01, -0.08, ()),
    ],
    ids=["put", "call", "a dividend the day after", "two boundaries"],
)
def test_bermudans_agree_with_quantlib(payoff, rate, dividend_yield, dividends):
    paid = [core.Dividend(at=day / 360, amount=amount) for day, amount in dividends]
    terms = {"rate": rate, "dividend_yield": dividend_yield, "dividends": paid, "maturity": 1}
    ours = prices(LOGNORMAL, payoff=payoff, exercise=core.Fixings(count=12), **terms)
    assert_close(ours, extrapolated(payoff, rate, dividend_yield, MONTHS, dividends), 2e-5)
    assert ours > prices(LOGNORMAL, payoff=payoff, **terms) + 0.01


def test_ever_more_dates_tend_to_quantlibs_american_price():
    put = ql.PlainVanillaPayoff(ql.Option.Put, 100)
    american = quantlib.american_price(quantlib.black_scholes_process(100, 0.25, 0.06, 0), put, 1)
    terms = {"payoff": "put", "rate": 0.06, "maturity": 1}
    rights = (core.Fixings(count=count) for count in (16, 64, 256, 1024))
    gaps = american - np.array([prices(LOGNORMAL, exercise=each, **terms) for each in rights])
    # The shortfall is in proportion to the time between dates.
    assert_close(gaps[:-1] / gaps[1:], 4, 0.15)
    assert 0 < gaps[-1] < 1e-3
