import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from pricing_core import (
    CEV,
    UOU,
    Barrier,
    BesselK,
    BlackScholes,
    ConfluentU,
    Contract,
    DensityGrid,
    Market,
    MonteCarlo,
    PricingError,
    RangeAccrual,
    Reason,
    Step,
    price,
)
from pricing_core.base.deadline import Deadline
from pricing_core.engines.monte_carlo.trust import COARSE_STEPS, FEW_PATHS, HEAVY_TAIL
from tests.cases import arguments, reference_cases
from tests.models.examples import MARKET, PAPER_BESSEL_K, PAPER_CEV, PAPER_UOU, family_of

STEP = Step(below=90, alpha=5)
TERMS = {"payoff": ["call", "put"], "strike": [90, 100, 110], "maturity": 0.5, "occupation": STEP}
LADDER = Contract(**TERMS)


def ladder(**changes):
    return Contract(**TERMS | changes)


def simulate(model=PAPER_CEV, market=MARKET, contract=LADDER, **method):
    return price(model, market, contract, greeks=(), method=MonteCarlo(**method))


def assert_agrees_with_the_fast_engine(model, market, contract, **method):
    simulated = simulate(model, market, contract, **method)
    expected = price(model, market, contract, greeks=(), tolerance=1e-6).price
    assert (np.abs(simulated.price - expected) <= simulated.error_estimate).all()
    assert simulated.diagnostics.warnings == ()


def test_the_reference_prices_scatter_as_the_standard_errors_say():
    scores = []
    for seed, case in enumerate(reference_cases("paper", "step", "family")):
        model, market, contract = arguments(case["request"])
        try:
            valuation = simulate(model, market, contract, paths=10_000, steps=20, seed=seed)
        except PricingError as refusal:
            if refusal.reason is not Reason.UNSUPPORTED:
                raise
            continue
        if not valuation.diagnostics.warnings:
            errors = valuation.price.ravel() - [row["price"] for row in case["expect"]]
            scores.extend(errors / valuation.standard_error.ravel())
    assert len(scores) > 200
    assert np.abs(scores).max() < 4
    assert 0.8 < np.std(scores) < 1.2


@pytest.mark.parametrize(
    ("model", "drift"),
    [
        (BlackScholes(vol=0.3), 0.05),
        (CEV(beta=-2, delta=4000), 0.08),
        (CEV(beta=-0.5, delta=5), 0),
        (CEV(beta=-1, delta=40), -0.08),
        (BesselK(mu=0.25, gamma0=2, rho=0.02, vol=0.5, reference_spot=100), -0.01),
        (BesselK(mu=3, gamma0=2, rho=0.001, vol=0.5, reference_spot=100), 0),
        (ConfluentU(mu=0.3, nu=1, gamma1=0.05, rho=0.01, vol=0.4, reference_spot=100), 0.02),
        (ConfluentU(mu=2, nu=1, gamma1=0.05, rho=0.02, vol=0.5, reference_spot=100), -0.01),
        (UOU(nu=1, gamma1=0.05, rho=0.02, vol=0.4, reference_spot=100), 0),
    ],
    ids=family_of,
)
def test_one_long_step_is_exact_and_so_is_default(model, drift):
    market = Market(spot=100, rate=0.03, dividend_yield=0.03 - drift)
    contract = Contract(payoff=["put", "digital_call", "cash"], strike=[70, 100, 150], maturity=3)
    assert_agrees_with_the_fast_engine(model, market, contract, paths=400_000, steps=1)
    assert_agrees_with_the_fast_engine(model, market, contract, paths=50_000, steps=7)


@pytest.mark.parametrize(
    ("model", "changes"),
    [
        (replace(PAPER_BESSEL_K, upper_level=125), {}),
        (PAPER_CEV, {"occupation": Step(below=100, alpha=1e4), "payoff": "call"}),
        (
            PAPER_CEV,
            {
                "occupation": Step(above=110, alpha=3),
                "barrier": Barrier(upper=110),
                "payoff": "put",
            },
        ),
        (PAPER_CEV, {"barrier": Barrier(lower=70, knock="in"), "payoff": "put"}),
        (PAPER_CEV, {"maturity": 3, "on_default": "payoff_at_zero", "occupation": None}),
        (PAPER_UOU, {"occupation": RangeAccrual(between=(95, 115), accrued=0.1, elapsed=0.3)}),
    ],
    ids=family_of,
)
def test_levels_are_watched_between_the_steps(model, changes):
    market = Market(spot=100.5, rate=0.02)
    assert_agrees_with_the_fast_engine(model, market, ladder(**changes))


def test_a_seed_fixes_each_row_whatever_the_other_rows():
    whole = simulate(market=Market(spot=[95, 100], rate=0.02), paths=5000, seed=4)
    one = simulate(contract=ladder(payoff="put", strike=100), paths=5000, seed=4)
    assert one.price.item() == pytest.approx(whole.price[1, 0, 1, 1], rel=1e-13)
    assert (simulate(paths=5000, seed=4).price[0] == whole.price[1]).all()
    assert (simulate(paths=5000, seed=5).price[0] != whole.price[1]).all()


def test_left_to_itself_it_takes_enough_steps():
    corridor = ladder(occupation=Step(between=(97, 103), alpha=5))
    assert_agrees_with_the_fast_engine(PAPER_CEV, MARKET, corridor, paths=20_000)
    with pytest.raises(PricingError, match=r"method\.steps: must be at least 7\d to tell 97"):
        simulate(contract=corridor, steps=20)
    assert (simulate(paths=1000).price == simulate(paths=1000, steps=20).price).all()


def test_a_function_is_priced_like_the_named_payoff():
    contract = ladder(payoff=["put", lambda s: np.maximum(100 - s, 0)], strike=100)
    valuation = simulate(contract=contract)
    np.testing.assert_allclose(*valuation.price[0, 0], rtol=1e-12)
    np.testing.assert_allclose(*valuation.standard_error[0, 0], rtol=1e-3)


def test_maturity_zero_gives_the_intrinsic_value():
    live = replace(STEP, accrued=0.1)
    contract = ladder(payoff=["call", "digital_put"], maturity=0, occupation=live)
    valuation = simulate(contract=contract)
    np.testing.assert_allclose(
        valuation.price[0, 0], np.exp(-0.5) * np.array([[10, 0, 0], [0, 0, 1]])
    )
    assert not valuation.standard_error.any()


def test_the_default_delta_is_left_out_with_a_warning():
    valuation = price(PAPER_CEV, MARKET, LADDER, method=MonteCarlo(paths=5000))
    assert valuation.greeks == {}
    assert "delta" in valuation.diagnostics.warnings[0]


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"contract": ladder(strike=300)}, FEW_PATHS),
        ({"model": BlackScholes(vol=1.5), "contract": ladder(maturity=10)}, HEAVY_TAIL),
        ({"model": PAPER_UOU, "contract": ladder(maturity=5)}, HEAVY_TAIL),
        ({"contract": ladder(maturity=5), "steps": 1}, COARSE_STEPS),
    ],
)
def test_an_untrustworthy_standard_error_is_flagged(changes, warning):
    assert warning in simulate(**changes).diagnostics.warnings


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"model": CEV(beta=-1e-12, delta=0.2)}, ("model", "beta")),
        ({"model": CEV(beta=-40, delta=1e-3)}, ("market", "spot")),
        ({"greeks": ["delta", "gamma"]}, ("greeks", 1)),
        ({"density": DensityGrid(points=5)}, ("density",)),
        ({"contract": ladder(occupation=Step(between=(99.9, 100), alpha=1))}, ("method", "steps")),
    ],
)
def test_what_is_not_covered_is_refused(changes, field):
    request = {"model": PAPER_CEV, "market": MARKET, "contract": LADDER} | changes
    with pytest.raises(PricingError) as refusal:
        price(**request, method=MonteCarlo())
    assert (refusal.value.reason, refusal.value.field) == (Reason.UNSUPPORTED, field)


@pytest.mark.parametrize(
    ("strikes", "method"),
    [(3, {"paths": 2_000_000, "steps": 1}), (3, {"paths": 2000, "steps": 1000}), (100_000, {})],
)
def test_memory_does_not_grow_with_paths_or_steps(strikes, method):
    contract = ladder(strike=np.linspace(50, 150, strikes))
    tracemalloc.start()
    try:
        simulate(contract=contract, **method)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 10e6 + 600 * strikes


def test_a_deadline_stops_the_paths():
    with Deadline(0.05).applied(), pytest.raises(PricingError) as refusal:
        simulate(paths=10**12)
    assert refusal.value.reason is Reason.DEADLINE
