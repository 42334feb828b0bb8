"""What the planner of meshes must do, whatever its constants are."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.stats import norm

import pricing_core as core
from pricing_core import Barrier, DiscreteStep, Fixings, Step
from pricing_core.engines.stepping import route
from pricing_core.engines.stepping.mesh.grid import Sink
from tests.dated.common import CEV, CLAUSES, CURVE, DIVIDENDS, LOGNORMAL, SMILE, piecewise, value
from tests.stepping.common import layout_of

DAILY = Fixings(count=126)
# Like a fitted surface, it has the same knots throughout, and its skew flattens with time.
SURFACE = piecewise(
    *(
        (until, core.LocalVol(spots=SMILE.spots, vols=0.25 + skew * np.subtract(SMILE.vols, 0.25)))
        for until, skew in ((0.1, 1.3), (0.3, 1.0), (1, 0.8))
    )
)
BOTH_WAYS = pytest.mark.parametrize("backward", [True, False])


def step_at(fixings, below=90):
    return DiscreteStep(below=below, decay=0.05, fixings=fixings)


def edges_of(mesh):
    return mesh.chart.prices(mesh.edges)


def unknowns(layout):
    return sum(mesh.unknowns for mesh in layout.meshes)


def spacing_at(layout, price):
    """Between the unknowns in the wider of the two elements beside an edge."""
    (mesh,) = layout.meshes
    edge = np.abs(edges_of(mesh) - price).argmin()
    return np.diff(mesh.edges)[edge - 1 : edge + 1].max() / mesh.degree


@BOTH_WAYS
def test_every_level_and_knot_is_an_edge(backward):
    clauses = [step_at(DAILY), Step(between=(103, 103.01), alpha=2)]
    barrier = Barrier(lower=71, upper=133, fixings=Fixings(count=6))
    layout = layout_of(SMILE, backward, occupation=clauses, barrier=barrier, dividends=DIVIDENDS)
    assert len(layout.meshes) == 1 + len(DIVIDENDS)
    for mesh in layout.meshes:
        assert (np.diff(mesh.edges) > 0).all()
        for price in (90, 103, 103.01, 71, 133, *SMILE.spots):
            assert np.abs(edges_of(mesh) / price - 1).min() < 1e-14, price


@BOTH_WAYS
def test_a_continuous_barrier_ends_the_mesh(backward):
    (mesh,) = layout_of(CEV, backward, barrier=Barrier(lower=80, upper=125), rate=CURVE).meshes
    assert edges_of(mesh)[[0, -1]] == pytest.approx([80, 125], rel=1e-14)


@BOTH_WAYS
def test_the_mesh_is_finer_beside_a_level_that_is_fixed_more_often(backward):
    seldom, daily, often = (
        layout_of(LOGNORMAL, backward, occupation=step_at(Fixings(count=n))) for n in (2, 126, 5000)
    )
    assert spacing_at(often, 90) < spacing_at(daily, 90) / 2 < spacing_at(seldom, 90) / 4
    # It is graded, so a fortieth of the gap does not take six times the unknowns.
    assert unknowns(often) < 2 * unknowns(daily)


@BOTH_WAYS
@pytest.mark.parametrize("model", [LOGNORMAL, CEV, SURFACE], ids=["lognormal", "cev", "surface"])
def test_more_digits_never_take_fewer_unknowns(model, backward):
    terms = {"occupation": step_at(DAILY), "dividends": DIVIDENDS}
    sizes = [unknowns(layout_of(model, backward, digits=n, **terms)) for n in range(3, 13)]
    assert all(fewer <= more for fewer, more in pairwise(sizes))
    assert sizes[-1] > 1.5 * sizes[0]


@BOTH_WAYS
@pytest.mark.parametrize("sliver", [1e-11, 1e-8])
def test_a_sliver_of_time_does_not_set_the_mesh(sliver, backward):
    """A period, a pillar or a dividend comes just after a fixing."""

    def size(time):
        periods = [core.Period(until=time, model=SMILE), core.Period(until=1, model=LOGNORMAL)]
        return unknowns(
            layout_of(
                core.Piecewise(periods=periods),
                backward,
                occupation=step_at(Fixings(count=10)),
                rate=core.Curve(at=[time - 0.1, 1], zero_rates=[0.02, 0.03]),
                dividends=[core.Dividend(at=time + 0.1, amount=1)],
            )
        )

    assert size(0.25 + sliver) <= 1.25 * size(0.25)


@BOTH_WAYS
@pytest.mark.parametrize("sliver", [-2e-11, 2e-11])
def test_a_sliver_between_a_dividend_and_a_new_smile_gets_no_mesh(sliver, backward):
    later = core.LocalVol(spots=np.multiply(SMILE.spots, 1.03), vols=SMILE.vols)
    layout = layout_of(
        piecewise((0.25, SMILE), (1, later)),
        backward,
        dividends=[core.Dividend(at=0.25 + sliver, amount=1)],
    )
    for mesh, smile in zip(layout.meshes, (SMILE, later), strict=True):
        middle = smile.spots[len(smile.spots) // 2]
        assert np.abs(edges_of(mesh) / middle - 1).min() < 1e-12


@BOTH_WAYS
@pytest.mark.parametrize("sliver", [1e-14, 1e-10, 1e-5])
def test_a_sliver_of_price_takes_at_most_an_element_or_two(sliver, backward):
    on, beside = (
        layout_of(SMILE, backward, occupation=step_at(DAILY, below=80 * (1 + gap)))
        for gap in (0, sliver)
    )
    assert unknowns(beside) <= unknowns(on) + 2 * beside.meshes[0].degree


@BOTH_WAYS
@pytest.mark.parametrize("tolerance", [1e-4, 1e-10])
@pytest.mark.parametrize(
    ("vol", "rate", "years"), [(0.25, 0.02, 0.5), (0.03, 0.2, 5), (0.7, -0.01, 10), (0.2, 0, 0.004)]
)
def test_the_range_holds_a_lognormals_mass_and_little_more(vol, rate, years, tolerance, backward):
    terms = {"rate": rate, "maturity": years, "occupation": step_at(Fixings(count=4))}
    layout = layout_of(core.BlackScholes(vol=vol), backward, tolerance, **terms)
    (mesh,), deviation = layout.meshes, vol * math.sqrt(years)

    def touches(distance, drift):
        """The chance that a Brownian motion with this drift ever gets so far up."""
        reflected = 2 * drift * distance / vol**2 + norm.logsf(
            (distance + drift * years) / deviation
        )
        return norm.sf((distance - drift * years) / deviation) + math.exp(reflected)

    # A call weights the upper tail by the price.
    below = touches(layout.low - mesh.edges[0], vol**2 / 2 - rate)
    above = touches(mesh.edges[-1] - layout.high, vol**2 / 2 + rate)
    assert tolerance**2 / 1e6 < max(below, above)
    assert below + above < tolerance / 10


def test_the_range_is_cut_where_a_price_will_not_come_back():
    """UOU's vol grows without bound on both sides, so its mass has no edge."""
    model = core.UOU(nu=2, gamma1=0.5, rho=0.001, vol=0.6, reference_spot=100)
    layout = layout_of(model, maturity=8, occupation=step_at(Fixings(count=8)))
    (found,), (mesh,) = layout.surveys, layout.meshes
    assert found.ends == (Sink.NEAR_ZERO, Sink.ESCAPED)
    # A martingale gains a factor with a chance of at most its inverse.
    low, high = edges_of(mesh)[[0, -1]] / 100
    assert 1e-20 < low < 1e-8
    assert 1e8 < high < 1e20


ORDINARY = [
    {"model": CEV, "occupation": step_at(DAILY)},
    {"model": LOGNORMAL, "barrier": Barrier(lower=85, fixings=DAILY)},
    {"model": SMILE, "occupation": CLAUSES["delayed"], "rate": CURVE},
    {"model": SURFACE, "occupation": step_at(DAILY), "dividends": DIVIDENDS},
    {"model": SURFACE, "barrier": Barrier(lower=80, knock="in", fixings=DAILY), "rate": CURVE},
    {"model": SURFACE, "occupation": CLAUSES["parisian"], "dividends": DIVIDENDS},
    {"model": SMILE, "occupation": CLAUSES["share"], "payoff": "cash", "rate": CURVE},
    {"model": SMILE, "exercise": Fixings(count=12), "payoff": "put"},
]


@pytest.mark.parametrize("tolerance", [1e-5, 1e-8])
def test_most_ordinary_trades_pass_at_the_first_attempt(tolerance, monkeypatch):
    """A planner that never missed would be wasteful, so a quarter may miss, and only narrowly."""
    misses, finer = [], route.Attempt.finer
    monkeypatch.setattr(
        route.Attempt, "finer", lambda self, miss: misses.append(miss) or finer(self, miss)
    )
    for terms in ORDINARY:
        store = core.SpectrumStore()
        found = value(greeks=["delta", "gamma", "vega"], tolerance=tolerance, store=store, **terms)
        assert found.diagnostics.method == "stepping"
    assert len(misses) <= len(ORDINARY) / 4
    assert max(misses, default=0) < 10
