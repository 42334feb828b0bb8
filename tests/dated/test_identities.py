"""What dated prices must add up to, and the undated ones that they must reduce to."""

import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.polynomial.legendre import leggauss
from scipy.integrate import simpson

import pricing_core as core
from tests.dated.common import (
    CEV,
    CLAUSES,
    CURVE,
    DIVIDENDS,
    LOGNORMAL,
    SMILE,
    SURFACE,
    WEEKLY,
    piecewise,
    prices,
    value,
)
from tests.engine.common import ALL_MODELS, assert_close

MARKET = {"rate": CURVE, "dividends": DIVIDENDS}
every_clause = pytest.mark.parametrize("clause", CLAUSES.values(), ids=CLAUSES)


def test_the_papers_put_knocked_out_on_daily_closes():
    barrier = core.Barrier(lower=90, fixings=core.Fixings(count=126))
    assert round(prices(payoff="put", barrier=barrier).item(), 4) == 0.2168


@pytest.mark.parametrize(
    ("continuous", "discrete", "order"),
    [
        (
            {"barrier": core.Barrier(lower=90)},
            lambda fixings: {"barrier": core.Barrier(lower=90, fixings=fixings)},
            0.5,
        ),
        (
            {"occupation": core.Step(below=90, alpha=5)},
            lambda fixings: {
                "occupation": core.DiscreteStep(
                    below=90, decay=-math.expm1(-2.5 / fixings.count), fixings=fixings
                )
            },
            1,
        ),
        (
            {"occupation": core.RangeAccrual(between=(95, 110))},
            lambda fixings: {
                "occupation": core.DiscreteRangeAccrual(between=(95, 110), fixings=fixings)
            },
            1,
        ),
        (
            {"occupation": core.DelayedBarrier(below=90, window=0.05)},
            lambda fixings: {
                "occupation": core.DiscreteDelayedBarrier(
                    below=90, allowed=fixings.count // 10, fixings=fixings
                )
            },
            1,
        ),
    ],
    ids=["barrier", "step", "accrual", "delayed"],
)
def test_discrete_prices_tend_to_continuous_ones(continuous, discrete, order):
    put = {"payoff": "put", "tolerance": 1e-7}
    few, many = (prices(**put, **discrete(core.Fixings(count=n))) for n in (60, 240))
    limit = prices(**put, **continuous)
    assert (few - limit) / (many - limit) == pytest.approx(4**order, rel=0.15)


@pytest.mark.parametrize("model", ALL_MODELS.values(), ids=ALL_MODELS)
def test_one_fixing_gives_the_digital(model):
    clause = core.DiscreteRangeAccrual(below=93, fixings=core.Fixings(count=1))
    digital = prices(model, payoff="digital_put", strike=93)
    assert_close(prices(model, payoff="cash", occupation=clause), digital, 2e-8)


@every_clause
@pytest.mark.parametrize("when", [{"fixings": WEEKLY}, {"start": 0.1, "end": 0.4}], ids=str)
def test_in_and_out_make_the_plain_contract(clause, when):
    terms = {"occupation": clause, "tolerance": 1e-7, **MARKET}
    knocked = [
        prices(barrier=core.Barrier(lower=85, upper=120, knock=knock, **when), **terms)
        for knock in ("in", "out")
    ]
    assert min(map(min, knocked)) > 0.005
    assert_close(sum(knocked), prices(**terms), 3e-5)


@pytest.mark.parametrize(
    "clause", [CLAUSES["delayed"], CLAUSES["parisian"], core.DelayedBarrier(below=90, window=0.1)]
)
def test_a_clause_in_and_out_makes_the_vanilla(clause):
    both = sum(prices(occupation=replace(clause, knock=knock)) for knock in ("in", "out"))
    assert_close(both, prices(), 3e-6)


def test_a_flat_curve_and_one_period_give_the_very_same_price():
    flat = core.Curve(at=[0.1, 2], zero_rates=[0.02, 0.02])
    step = {"occupation": core.Step(below=90, alpha=5)}
    ours = value(piecewise((0.2, CEV), (1, CEV)), rate=flat, **step)
    assert ours.diagnostics.method == "spectral"
    assert_close(ours.price, prices(**step), 1e-13)


@pytest.mark.parametrize("model", ALL_MODELS.values(), ids=ALL_MODELS)
@pytest.mark.parametrize(
    "terms",
    [
        {"occupation": core.Step(below=90, alpha=5), "on_default": "payoff_at_zero"},
        {"barrier": core.Barrier(lower=80, upper=125, rebate=2)},
        {"occupation": core.RangeAccrual(above=105)},
    ],
    ids=["step", "rebate", "accrual"],
)
def test_a_negligible_dividend_gives_the_undated_values(model, terms):
    greeks = {"greeks": ["delta", "gamma", "theta", "vega", "rho"], "spot": [89, 100]}
    dated = value(model, dividends=[core.Dividend(at=0.2, fraction=1e-14)], **greeks, **terms)
    flat = value(model, **greeks, **terms)
    assert dated.diagnostics.method == "stepping"
    assert_close(dated.price, flat.price, (dated.error_estimate + flat.error_estimate).max())
    for name, within in {
        "delta": 1e-6,
        "gamma": 1e-6,
        "theta": 1e-4,
        "vega": 2e-4,
        "rho": 2e-4,
    }.items():
        assert_close(dated.greeks[name], flat.greeks[name], within)


@pytest.mark.parametrize(
    "clause",
    [
        core.DelayedBarrier(below=95, window=0.1),
        core.DelayedBarrier(between=(90, 105), window=0.4),
        core.SimpleStep(below=95, alpha=5, accrued=0.02),
    ],
)
def test_a_continuous_clause_under_a_barrier_with_one_fixing(clause):
    """Knocked out above 115 at maturity alone, a call is a spread less some digitals."""
    settings = {"occupation": clause, "greeks": ["delta", "gamma", "theta"], "tolerance": 1e-7}
    barrier = core.Barrier(upper=115, fixings=core.Fixings(count=1))
    ours = value(LOGNORMAL, payoff="call", barrier=barrier, **settings)
    parts = value(LOGNORMAL, payoff=["call", "digital_call"], strike=[100, 115], **settings)

    def spread(values):
        (low, high), (_, digital) = values.squeeze()
        return low - high - 15 * digital

    assert_close(ours.price, spread(parts.price), 2e-5)
    for name, within in {"delta": 1e-5, "gamma": 1e-5, "theta": 1e-3}.items():
        assert_close(ours.greeks[name], spread(parts.greeks[name]), within)


@pytest.mark.parametrize("kind", ["delayed_barrier", "simple_step"])
def test_continuous_clauses_in_a_dated_market_name_the_discrete_one(kind):
    clauses = {
        "delayed_barrier": core.DelayedBarrier(below=90, window=0.1),
        "simple_step": core.SimpleStep(below=90, alpha=5),
    }
    with pytest.raises(core.PricingError, match=f"use discrete_{kind}") as refusal:
        value(rate=CURVE, occupation=clauses[kind])
    assert refusal.value.field == ("contract", "occupation", "type")


def test_parity_holds_with_dividends_and_default():
    steep = core.CEV(beta=-3, vol=0.5, reference_spot=100)
    paid = [core.Dividend(at=time, fraction=0.02) for time in (0.3, 0.99)]
    call, put = prices(steep, maturity=1, dividends=paid, on_default="payoff_at_zero")
    assert_close(call - put, 100 * 0.98**2 - 100 * math.exp(-0.02), 2e-6)


def test_a_defaulted_price_hits_a_lower_barrier_and_never_an_upper_one():
    terms = {"payoff": "none", "strike": None, "dividends": [core.Dividend(at=0.2, amount=1e4)]}
    fixings = core.Fixings(at=[0.3, 0.5])
    lower, upper = (
        prices(barrier=core.Barrier(rebate=1, fixings=fixings, **side), **terms)
        for side in ({"lower": 50}, {"upper": 101})
    )
    assert_close([lower, upper], [math.exp(-0.02 * 0.3), 0], 2e-8)
    watched = prices(LOGNORMAL, barrier=core.Barrier(lower=10, rebate=1), **terms)
    assert_close(watched, math.exp(-0.02 * 0.2), 2e-8)


def test_a_dividend_of_the_whole_price_is_a_default():
    terms = {"dividends": [core.Dividend(at=0.2, fraction=1)], "on_default": "payoff_at_zero"}
    assert_close(prices(SMILE, **terms), [0, 100 * math.exp(-0.01)], 1e-6)


def test_a_dividend_at_maturity_moves_the_strike():
    terms = {"payoff": ["call", "digital_call"], "barrier": core.Barrier(upper=130)}
    ours = prices(SMILE, dividends=[core.Dividend(at=0.5, amount=3)], **terms)
    assert_close(ours, prices(SMILE, strike=103, **terms), 2e-6)


@every_clause
def test_maturities_and_spots_in_one_request_agree_with_each_alone(clause):
    if hasattr(clause, "fixings"):
        clause = replace(clause, fixings=core.Fixings(at=np.arange(1, 14) / 26))
    terms = {"occupation": clause, "tolerance": 1e-7, **MARKET}
    maturities, spots = [0.5, 0.15, 0.2, 0.3], [80, 100]
    together = prices(SURFACE, maturity=maturities, spot=spots, **terms)
    alone = [prices(SURFACE, maturity=each, **terms) for each in maturities]
    assert_close(together[1], alone, 2e-5)


@every_clause
def test_the_density_integrates_to_the_price(clause):
    ends = np.array([1e-3, 30, 60, 80, 92, 95, 99, 100, 105, 108])
    nodes, weights = leggauss(30)
    halves = np.diff(ends)[:, None] / 2
    points = (ends[:-1, None] + halves * (nodes + 1)).ravel()
    terms = {"payoff": "put", "strike": 108, "occupation": clause, "dividends": DIVIDENDS}
    ours = value(SMILE, density=core.DensityGrid(at=points), **terms)
    integral = (halves * weights).ravel() @ (ours.density.values.ravel() * (108 - points))
    assert_close(math.exp(-0.01) * integral, ours.price, 3e-6)


def test_the_default_density_grid_holds_the_mass():
    ours = value(SURFACE, payoff="cash", density=core.DensityGrid(points=201), dividends=DIVIDENDS)
    mass = simpson(ours.density.values.ravel(), x=ours.density.at.ravel())
    assert math.exp(-0.01) * mass == pytest.approx(ours.price.item(), rel=1e-3)


def test_a_callable_payoff_agrees_with_the_named_one():
    terms = {"occupation": CLAUSES["discrete_step"], "on_default": "payoff_at_zero", **MARKET}
    payoffs = ["put", lambda final: np.maximum(100 - final, 0)]
    ours = value(payoff=payoffs, greeks=["delta", "vega"], tolerance=1e-6, **terms)
    for values in (ours.price, *ours.greeks.values()):
        assert_close(*values.ravel(), 1e-4)


def test_at_maturity_zero_only_the_past_counts():
    terms = {
        "maturity": 0,
        "strike": 110,
        "payoff": "put",
        "greeks": ["delta", "decay_sensitivity"],
    }
    ours = value(occupation=CLAUSES["discrete_step"], **terms)
    found = [ours.price, *ours.greeks.values()]
    assert_close(found, [10 * 0.93**2, -(0.93**2), -20 * 0.93], 1e-12)
    assert prices(barrier=core.Barrier(lower=105, fixings=WEEKLY), **terms) == 10


@pytest.mark.parametrize("model", [CEV, SMILE])
def test_an_asset_or_nothing_is_a_vanilla_and_some_digitals(model):
    for terms in (
        {},
        {"occupation": CLAUSES["simple"]},
        {"occupation": core.Step(below=90, alpha=5)},
    ):
        names = ["asset_call", "call", "digital_call", "asset_put", "put", "digital_put", "none"]
        paid = dict(zip(names, prices(model, payoff=names, strike=104, **terms), strict=True))
        assert_close(paid["asset_call"], paid["call"] + 104 * paid["digital_call"], 3e-6)
        assert_close(paid["asset_put"], 104 * paid["digital_put"] - paid["put"], 3e-6)
        assert paid["none"] == 0


def test_a_knock_in_at_maturity_zero_is_the_same_beside_a_later_maturity():
    barrier = core.Barrier(lower=90, knock="in", rebate=1, fixings=core.Fixings(at=[0.1, 0.3]))
    terms = {"barrier": barrier, "strike": 110, "dividends": DIVIDENDS}
    assert prices(maturity=[0, 0.5], **terms)[0].tolist() == [1, 1]
