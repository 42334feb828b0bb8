"""The forward equation against closed forms, QuantLib and the backward engine."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import QuantLib as ql
from scipy.interpolate import PchipInterpolator

from benchmarks import quantlib
from pricing_core import CEV, BlackScholes, Contract, LocalVol, Market, Quote, price
from pricing_core.calibration.dupire import layout, time_step
from pricing_core.calibration.dupire.layout import intervals, stacks
from pricing_core.calibration.dupire.sweep import Sweep
from pricing_core.calibration.loss import vols_of
from pricing_core.calibration.option_chain import Chain
from pricing_core.calibration.parameters import Candidate
from pricing_core.calibration.pchip import Pchip, Splines
from pricing_core.calibration.screening import Screen
from pricing_core.calibration.starts import parameters_of
from pricing_core.market.curve import Curve
from pricing_core.market.market import Dividend
from pricing_core.models.piecewise import Period, Piecewise
from tests.models.examples import MARKET, PAPER_BESSEL_K, PAPER_CONFLUENT_U, PAPER_UOU, family_of


class Solver:
    def __init__(self, model, market, strikes, maturities, degree=8):
        screen = Screen(market, [Quote(k, t, 0.2) for t in maturities for k in strikes])
        self.chain = chain = Chain(screen.carry, screen.vetted(), screen.dates)
        self.parameters = parameters = parameters_of(model, chain)[0]
        plan, start = intervals(chain, parameters.ends), Candidate(parameters, parameters.start)
        self.stacks = stacks(chain, plan, start, degree)

    def sweep(self, move=0):
        return Sweep(
            self.chain, self.stacks, Candidate(self.parameters, self.parameters.start + move)
        )

    def prices(self):
        """Of the options that are out of the money."""
        chain = self.chain
        discounts = [chain.carry.at(years).discount for years in chain.maturities]
        return self.sweep().values * np.sqrt(chain.forwards * chain.strikes) * discounts


@pytest.mark.parametrize(
    ("vol", "rate", "years"),
    [
        (0.2, 0.02, 1),
        (0.02, 0.1, 5),
        (0.02, -0.1, 5),
        (1.5, 0.05, 10),
        (4, 0, 1e-5),
        (2, 0, 1e-6),
    ],
)
def test_black_scholes_has_its_own_vol_at_every_strike(vol, rate, years):
    strikes = 100 * np.exp(rate * years + min(vol * math.sqrt(years), 2) * np.linspace(-4, 4, 9))
    solver = Solver(BlackScholes(vol=vol), Market(spot=100, rate=rate), strikes, [years])
    np.testing.assert_allclose(vols_of(solver.chain, solver.sweep().values)[0], vol, rtol=2e-5)


def test_variances_add_up_over_periods_curves_and_proportional_dividends():
    vols = {1 / 365: 0.9, 0.3: 0.1, 0.301: 0.6, 2: 0.25}
    model = Piecewise(periods=[Period(until=t, model=BlackScholes(vol=v)) for t, v in vols.items()])
    market = Market(
        spot=100,
        rate=Curve(at=[0.1, 0.7, 2], zero_rates=[0.08, 0.02, 0.04]),
        dividends=[Dividend(at=1e-5, fraction=0.03), Dividend(at=0.5, fraction=0.1)],
    )
    solver = Solver(model, market, [85, 97, 105], [0.2, 0.5, 3])
    ends = np.array([0, 1 / 365, 0.3, 0.301, 3])
    variances = np.append(0, np.cumsum(np.diff(ends) * np.square([*vols.values()])))
    expected = np.sqrt(np.interp(solver.chain.maturities, ends, variances)) / solver.chain.roots
    np.testing.assert_allclose(vols_of(solver.chain, solver.sweep().values)[0], expected, rtol=1e-6)


@pytest.mark.parametrize(
    "model",
    [
        CEV(beta=-0.3, vol=0.8, reference_spot=100),
        CEV(beta=-8, vol=0.3, reference_spot=100),
        replace(PAPER_BESSEL_K, upper_level=140),
        PAPER_CONFLUENT_U,
        PAPER_UOU,
        LocalVol(spots=[70, 90, 100.001, 104, 130], vols=[0.7, 0.3, 0.15, 0.3, 0.2]),
    ],
    ids=family_of,
)
def test_prices_match_the_backward_engines(model):
    strikes, maturities = [40, 80, 100, 115, 135], [0.1, 3]
    contract = Contract(
        payoff=["put", "call"], strike=strikes, maturity=maturities, on_default="payoff_at_zero"
    )
    puts, calls = price(model, MARKET, contract, tolerance=1e-9).price[0].swapaxes(0, 1)
    solver = Solver(model, MARKET, strikes, maturities)
    expected = np.where(solver.chain.is_call, calls.ravel(), puts.ravel())
    np.testing.assert_allclose(solver.prices(), expected, rtol=0, atol=2e-6)


@pytest.mark.parametrize(
    ("early", "late", "change"),
    [
        ([1, 0.22, 0.2], [0.25, 0.22, 0.2], 4),
        ([0.25, 0.22, 1], [0.25, 0.22, 0.25], 1),
        ([0.25, 0.22, 1.6], [0.25, 0.22, 0.25], 4),
    ],
)
def test_a_steep_wing_that_flattens_later_is_priced_alike_both_ways(early, late, change):
    """The periods share one mesh in the backward engine, which must serve the steeper of them."""
    curves = (LocalVol(spots=[50, 100, 180], vols=vols) for vols in (early, late))
    periods = [Period(until=t, model=curve) for t, curve in zip((change, 5), curves, strict=True)]
    model, market, strikes = Piecewise(periods=periods), Market(spot=100, rate=0), [40, 100, 200]
    contract = Contract(payoff=["put", "call"], strike=strikes, maturity=5)
    puts, calls = price(model, market, contract).price[0, 0]
    forward = Solver(model, market, strikes, [5], degree=11).prices()
    np.testing.assert_allclose(forward, [puts[0], *calls[1:]], rtol=0, atol=2e-6)


def test_cash_dividends_match_quantlibs_grid():
    paid = {0.025: 4.0, 0.5: 6.0}
    dividends = [Dividend(at=at, amount=amount) for at, amount in paid.items()]
    market = Market(spot=100, rate=0.03, dividends=dividends)
    solver = Solver(BlackScholes(vol=0.3), market, [70, 90, 120], [1])
    dates = [quantlib.exercise(at).lastDate() for at in paid]
    process = quantlib.black_scholes_process(100, 0.3, 0.03, 0)
    schedule = ql.DividendVector(dates, [*paid.values()])
    expected = []
    for kind, strike in [(ql.Option.Put, 70), (ql.Option.Put, 90), (ql.Option.Call, 120)]:
        option = ql.VanillaOption(ql.PlainVanillaPayoff(kind, strike), quantlib.exercise(1))
        option.setPricingEngine(ql.FdBlackScholesVanillaEngine(process, schedule, 400, 1200))
        expected.append(option.NPV())
    np.testing.assert_allclose(solver.prices(), expected, rtol=0, atol=3e-4)


def test_a_dividend_that_may_cause_a_default_matches_the_backward_engine():
    dividends = [Dividend(at=1, amount=30, fraction=0.1), Dividend(at=2, amount=20)]
    market, model = Market(spot=100, rate=0.05, dividends=dividends), BlackScholes(vol=0.6)
    solver = Solver(model, market, [20, 120], [1, 3])
    contract = Contract(
        payoff=["put", "call"], strike=[20, 120], maturity=[1, 3], on_default="payoff_at_zero"
    )
    expected = price(model, market, contract).price[0].diagonal(axis1=1, axis2=2)
    np.testing.assert_allclose(solver.prices(), expected.ravel(), rtol=0, atol=1e-5)


@pytest.mark.parametrize("entries", [1, 4_000, 10**6], ids=["each leg alone", "some", "all"])
@pytest.mark.parametrize(
    "middle",
    [
        PAPER_UOU,
        replace(PAPER_BESSEL_K, upper_level=140),
        LocalVol(spots=[90, 110], vols=[0.3, 0.2]),
    ],
    ids=family_of,
)
def test_tangents_and_the_adjoint_match_differences(middle, entries, monkeypatch):
    """However the legs are stacked."""
    monkeypatch.setattr(layout, "_STACK_ENTRIES", entries)
    # With a stack for each leg, the tangents also go by each step's whole matrix.
    monkeypatch.setattr(time_step, "_MANY_COLUMNS", 0 if entries == 1 else 3)
    curve = LocalVol(spots=[80, 95, 105, 120], vols=[0.4, 0.25, 0.2, 0.3])
    models = {0.2: curve, 0.6: middle, 1: curve}
    model = Piecewise(periods=[Period(until=t, model=each) for t, each in models.items()])
    market = Market(
        spot=100,
        rate=Curve(at=[0.1, 1], zero_rates=[0.08, 0.03]),
        dividends=Dividend(at=0.4, amount=30, fraction=0.01),
    )
    solver = Solver(model, market, [115, 85, 100, 115], [0.15, 0.4, 1])
    sweep, weights = solver.sweep(), np.random.default_rng(0).normal(size=12)
    jacobian = sweep.jacobian()
    matrix = jacobian.dense()
    moves = 2e-4 * np.eye(solver.parameters.count)
    differences = [(solver.sweep(m).values - solver.sweep(-m).values) / 4e-4 for m in moves]
    np.testing.assert_allclose(matrix.T, differences, rtol=0, atol=1e-7)
    np.testing.assert_allclose(jacobian.gram(), matrix.T @ matrix, atol=1e-13)
    np.testing.assert_allclose(jacobian @ matrix[0], matrix @ matrix[0], atol=1e-13)
    np.testing.assert_allclose(sweep.gradient(weights), weights @ jacobian, atol=1e-11)


@pytest.mark.parametrize("counts", [[2], [3], [9], [4, 2, None, 2, 3, 7]], ids=str)
def test_the_curves_and_their_slopes_are_scipys_pchip(counts):
    """None stands for a period with one parameter and no spline."""
    rng, at = np.random.default_rng(len(counts)), np.linspace(3.9, 5.1, 50)
    stops = np.cumsum([0, *(count or 1 for count in counts)])
    places = [slice(*pair) for pair in pairwise(stops)]

    def scipys(knots, logs):
        return PchipInterpolator(knots, np.exp(logs))(at.clip(knots[0], knots[-1]))

    for _ in range(20):
        knots = [count and np.sort(rng.uniform(4, 5, count)) for count in counts]
        splines, values = Splines(knots, places), rng.normal(-1.5, 0.4, stops[-1])
        curves, weights = Pchip(splines, values, 1e-12), rng.normal(size=len(at))
        for period in np.flatnonzero(counts):
            own, logs, located = (
                knots[period],
                values[places[period]],
                splines.locate([(period, at)]),
            )
            moves, gradient = 1e-7 * np.eye(len(own)), np.zeros_like(values)
            slopes = [np.log(scipys(own, logs + m) / scipys(own, logs - m)) / 2e-7 for m in moves]
            gradient[places[period]] = slopes @ (weights * scipys(own, logs))
            np.testing.assert_allclose(curves(located), scipys(own, logs), rtol=1e-9)
            np.testing.assert_allclose(curves.slopes(period, located), slopes, atol=1e-6)
            np.testing.assert_allclose(curves.pulled_back(located, weights), gradient, atol=1e-6)
