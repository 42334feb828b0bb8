"""The fundamental solutions and the models' maps, against mpmath's special functions."""

import mpmath
import numpy as np
import pytest

from benchmarks.reproduce.paper import MODELS
from pricing_core import CEV, BesselK, ConfluentU, Market, Step
from pricing_core.api.eigenvalues import eigenvalues
from pricing_core.engines.exact.charts import chart_of
from pricing_core.engines.exact.equations import SpecialEquation
from pricing_core.engines.exact.fundamental import BoundaryConditions, fundamental_pair

mp = mpmath.MPContext()
mp.dps = 40


def kummer(mu):
    return lambda a, x: (mp.hyp1f1(a, mu + 1, x), mp.hyperu(a, mu + 1, x))


def bessel(mu):
    def pair(a, x):
        z = 2 * mp.sqrt(a * x)
        return x ** (-mu / 2) * mp.besseli(mu, z), x ** (-mu / 2) * mp.besselk(mu, z)

    return pair


def parabolic_cylinder(a, x):
    return mp.exp(x * x / 4) * mp.pcfd(-a, -x), mp.exp(x * x / 4) * mp.pcfd(-a, x)


CONTOUR = [0.003, 2.5, 40 + 900j]
OSCILLATING = [-0.5 + 0.1j, -17.3 + 0.01j, -400.6 + 0.01j]


@pytest.mark.parametrize(
    ("equation", "closed_form", "points", "orders"),
    [
        *(
            (SpecialEquation.kummer(mu), kummer(mu), [0.02, 0.7, 9.0], orders)
            for mu in (0.25, 1.0, 12.5)
            for orders in (CONTOUR, CONTOUR[1:], OSCILLATING)
        ),
        *(
            (SpecialEquation.bessel(mu), bessel(mu), [1e-4, 0.7, 9.0], CONTOUR)
            for mu in (0.25, 1.0, 12.5)
        ),
        *(
            (SpecialEquation.hermite(), parabolic_cylinder, [-3.0, 0.1, 1.5], orders)
            for orders in (CONTOUR, CONTOUR[1:], OSCILLATING)
        ),
    ],
)
def test_solutions_are_multiples_of_the_named_functions(equation, closed_form, points, orders):
    found = fundamental_pair(
        equation, np.array(orders), np.array(points), np.zeros(4), BoundaryConditions()
    )
    for column, order in enumerate(orders):
        exact = [closed_form(mp.mpc(order), mp.mpf(x)) for x in points]
        for solution, values in zip(found, zip(*exact, strict=True), strict=True):
            ours = zip(solution.value[:, column], solution.log_size[:, column], values, strict=True)
            factors = [complex(value) * mp.exp(size) / target for value, size, target in ours]
            assert max(abs(factor / factors[0] - 1) for factor in factors) < 1e-12


@pytest.mark.parametrize(
    ("model", "closed_form"),
    [
        (MODELS["Bessel-K"], bessel(0.5)),
        (BesselK(mu=1, gamma0=2, rho=1e-3, c=300), bessel(1)),
        (MODELS["Confluent-U"], kummer(0.5)),
        (ConfluentU(mu=2, nu=1, gamma1=0.05, rho=0.2, c=7), kummer(2)),
        (MODELS["UOU"], parabolic_cylinder),
    ],
)
def test_prices_are_placed_within_their_stated_blur(model, closed_form):
    chart = chart_of(model._solvable_form(0.02))
    sites = chart.place(np.array([1e-3, 50, 100, 101, 1e6]))
    below, above = map(mp.mpf, chart.order(np.array([0, 0.02])))
    for x, price, blur in zip(map(mp.mpf, sites.x), sites.price, sites.blur, strict=True):
        mapped = model.c * closed_form(above, x)[0] / closed_form(below, x)[1]
        assert abs(mapped / price - 1) < blur < 1e-12


def test_eigenvalues_are_the_zeros_of_the_papers_wronskian():
    """Its CEV solutions at the level share the factor x^|μ|·exp(γ₁x/2), which drops out."""
    clause, speed, b = Step(below=90, alpha=5), mp.mpf("0.08"), 1.25
    found = eigenvalues(
        CEV(beta=-2, delta=2500), Market(spot=100, rate=0.02), count=150, occupation=clause
    )
    z = speed / 2 * 90**4 / 5000**2

    def wronskian(eigenvalue):
        free = 1 - mp.mpf(eigenvalue) / speed
        killed = free + 5 / speed
        rising = mp.hyperu(free, b, z) * killed / b * mp.hyp1f1(killed + 1, b + 1, z)
        return rising + mp.hyp1f1(killed, b, z) * free * mp.hyperu(free + 1, b + 1, z)

    for number in 1, 2, 60, 61, 150:
        before, after = (wronskian(found[number - 1] * (1 + step)) for step in (-1e-12, 1e-12))
        assert mp.sign(after) == -mp.sign(before) == (-1) ** number
