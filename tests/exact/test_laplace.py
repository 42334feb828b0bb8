"""`exact_laplace` against reference values, closed forms and identities."""

import math

import numpy as np
import pytest
from scipy.integrate import simpson
from scipy.special import gammainc, ndtr

from benchmarks.reproduce.paper import MARKET, MODELS, step_down
from pricing_core import (
    CEV,
    Barrier,
    BlackScholes,
    Contract,
    DensityGrid,
    ExactLaplace,
    Market,
    PricingError,
    Reason,
    Step,
    price,
)
from tests.cases import arguments, faults, reference_cases

GREEKS = ("delta", "gamma", "theta")
PAYOFFS = ["call", "put", "digital_call", "digital_put", "cash"]
STEP = Step(below=90, alpha=5)
COVERED = [
    case
    for case in reference_cases("paper", "step", "family", "hard")
    if all(isinstance(clause, Step) for clause in arguments(case["request"])[2].occupation)
]


def laplace(model, market, contract, **options):
    return price(model, market, contract, method=ExactLaplace(), **{"greeks": GREEKS, **options})


@pytest.mark.parametrize("case", COVERED, ids=lambda case: case["id"])
def test_reference_values(case):
    request = case["request"]
    valuation = laplace(*arguments(request), tolerance=request.get("tolerance", 1e-8))
    assert valuation.diagnostics.method == "exact_laplace"
    assert faults(valuation, request, case["expect"]) == []


@pytest.mark.parametrize(
    ("vol", "rate", "maturity", "tolerance"),
    [
        (0.25, 0.02, 0.5, 1e-11),
        (0.03, 0.0, 1e-4, 1e-10),
        (1.5, -0.05, 30, 1e-10),
        (0.03, 0.4, 10, 1e-9),
        (0.03, 0.3, 25, 1e-3),
    ],
)
def test_error_estimate_covers_the_error_in_black_scholes(vol, rate, maturity, tolerance):
    deviation, discount = vol * math.sqrt(maturity), math.exp(-rate * maturity)
    strikes = 100 / discount * np.exp(deviation * np.array([-2, 0, 1]))
    contract = Contract(payoff=["call", "digital_call"], strike=strikes, maturity=maturity)
    found = laplace(
        BlackScholes(vol=vol), Market(spot=100, rate=rate), contract, tolerance=tolerance
    )
    d2 = np.log(100 / discount / strikes) / deviation - deviation / 2
    digital = discount * ndtr(d2)
    exact = [100 * ndtr(d2 + deviation) - strikes * digital, digital]
    assert (abs(found.price[0, 0] - exact) <= found.error_estimate[0, 0]).all()


@pytest.mark.parametrize("beta", [-0.1, -0.5, -3])
@pytest.mark.parametrize("drift", [0.05, 1e-12, 0, -0.05])
def test_survival_under_cev_is_a_gamma_probability(beta, drift):
    contract = Contract(payoff="cash", maturity=20)
    market = Market(spot=100, rate=0, dividend_yield=-drift)
    found = laplace(CEV(beta=beta, vol=0.9, reference_spot=100), market, contract)
    clock = math.expm1(2 * drift * beta * 20) / (2 * drift * beta) if drift else 20
    exact = gammainc(-0.5 / beta, 1 / (2 * (0.9 * beta) ** 2 * clock))
    assert abs(found.price.item() - exact) <= found.error_estimate.item() < 1e-10


@pytest.mark.parametrize("name", ["CEV", "Confluent-U", "UOU"])
def test_parity_holds_when_default_pays(name):
    strikes = np.array([0, 1e-3, 100, 1e5])
    contract = Contract(payoff=PAYOFFS, strike=strikes, maturity=5, on_default="payoff_at_zero")
    call, put, above, below, cash = laplace(MODELS[name], MARKET, contract).price[0, 0]
    discount = math.exp(-0.1)
    assert call - put == pytest.approx(100 - discount * strikes, abs=1e-9, rel=1e-12)
    assert cash == pytest.approx(discount, abs=1e-12)
    assert (above + below)[1:] == pytest.approx(discount, abs=1e-12)
    assert below[0] == 0


@pytest.mark.parametrize("name", MODELS)
def test_density_integrates_to_the_prices(name):
    at = np.linspace(70, 130, 601)
    contract = Contract(
        payoff=["cash", "call"],
        strike=100,
        maturity=0.5,
        occupation=STEP,
        barrier=Barrier(lower=70, upper=130),
    )
    found = laplace(
        MODELS[name], Market(spot=[85, 105], rate=0.02), contract, density=DensityGrid(at=at)
    )
    payoffs = np.array([np.ones_like(at), np.maximum(at - 100, 0)])
    integrals = math.exp(-0.01) * simpson(found.density.values * payoffs, x=at)
    assert integrals == pytest.approx(found.price[:, 0, :, 0], abs=1e-8)


def test_knock_in_and_out_densities_add_up_to_the_plain_one():
    def density(barrier):
        contract = Contract(payoff="cash", maturity=[0.1, 1], occupation=STEP, barrier=barrier)
        grid = DensityGrid(at=[60, 80, 95, 120])
        return laplace(MODELS["CEV"], MARKET, contract, density=grid).density.values

    knocked_in, out = (density(Barrier(lower=80, knock=knock)) for knock in ("in", "out"))
    assert knocked_in + out == pytest.approx(density(None), abs=1e-13)
    assert not out[..., :2].any()


def test_gamma_on_a_level_is_the_limit_from_below():
    market = Market(spot=[90 - 1e-7, 90, 90 + 1e-7], rate=0.02)
    found = laplace(MODELS["CEV"], market, step_down(100))
    below, on, above = found.greeks["gamma"][:, 0, 0, 0]
    assert on == pytest.approx(below, abs=1e-8)
    assert on - above == pytest.approx(2 * 5 * found.price[1, 0, 0, 0] / (2500 / 90) ** 2, abs=1e-8)


def test_spots_far_apart_are_priced_as_each_would_be_alone():
    contract = step_down([60, 90, 100], alpha=1e6, maturity=1e-4)
    spots, model = [100, 60, 89.99, 90.01, 100], BlackScholes(vol=0.03)
    together = laplace(model, Market(spot=spots, rate=0.02), contract).price
    alone = [laplace(model, Market(spot=s, rate=0.02), contract).price[0] for s in spots]
    assert together == pytest.approx(np.array(alone), abs=1e-11)


@pytest.mark.parametrize("model", [BlackScholes(vol=0.2), CEV(beta=-0.001, delta=0.2)])
def test_error_estimate_covers_levels_a_hair_apart(model):
    """What a thin corridor takes from the price depends only on alpha times its width."""

    def call(alpha, width):
        clause = Step(between=(90, 90 + width), alpha=alpha)
        contract = Contract(payoff="call", strike=0, maturity=0.5, occupation=clause)
        return laplace(model, MARKET, contract, tolerance=1e-5)

    thin, wide = call(2.0**20, 2.0**-37), call(1, 2.0**-17)
    assert abs(thin.price - wide.price) <= thin.error_estimate + wide.error_estimate
    assert wide.error_estimate < 1e-8


def test_maturity_zero_is_the_payoff_times_what_has_accrued():
    clause = Step(below=90, alpha=5, accrued=0.1)
    contract = Contract(payoff=PAYOFFS, strike=[95, 100], maturity=0, occupation=clause)
    found = laplace(MODELS["CEV"], MARKET, contract)
    payoffs = np.array([[5, 0], [0, 0], [1, 0], [0, 0], [1, 1]])
    assert found.price[0, 0] == pytest.approx(math.exp(-0.5) * payoffs)
    assert found.greeks["delta"][0, 0, 0] == pytest.approx(math.exp(-0.5) * np.array([1, 0.5]))


def test_spots_on_or_beyond_a_barrier_have_knocked():
    def call(barrier):
        contract = Contract(payoff="call", strike=100, maturity=1, occupation=STEP, barrier=barrier)
        market = Market(spot=[70, 80, 150, 499, 500, 600], rate=0.02)
        return laplace(MODELS["Bessel-K"], market, contract).price.ravel()

    assert call(Barrier(lower=80, upper=150, rebate=3)).tolist() == [3] * 6
    assert call(Barrier(lower=80, upper=150, rebate=3, knock="in")) == pytest.approx(call(None))


def test_nothing_is_alive_above_the_upper_level():
    found = laplace(
        MODELS["Bessel-K"], Market(spot=600, rate=0.02), Contract(payoff="cash", maturity=1)
    )
    assert found.price.item() == found.greeks["delta"].item() == 0


@pytest.mark.parametrize(
    ("model", "strike", "maturity"),
    [
        (BlackScholes(vol=0.01), 100, 1e-9),
        (BlackScholes(vol=1e-9), 101, 1),
        (CEV(beta=-1e-9, delta=0.2), 100, 1e-300),
        (CEV(beta=-50, vol=0.2, reference_spot=100), 1e-9, 1),
    ],
)
def test_what_is_out_of_reach_is_refused(model, strike, maturity):
    contract = Contract(payoff="digital_call", strike=strike, maturity=maturity)
    with pytest.raises(PricingError, match="use the method auto") as refusal:
        laplace(model, MARKET, contract, tolerance=1e-11)
    assert refusal.value.reason is Reason.NOT_CONVERGED
