"""The least-squares search, on problems whose answers are known."""

import math

import numpy as np
import pytest
from scipy.optimize import minimize

from pricing_core import PricingError, Reason
from pricing_core.calibration.newton import SearchBounds
from pricing_core.calibration.penalty import Wall
from pricing_core.calibration.search import SearchResult, minimise


class Squares:
    def __init__(self, function, values):
        self.function, self.values, self.errors = function, values, function(values)
        self.design = np.array([function(values + 1e-30j * e).imag for e in np.eye(len(values))]).T
        self.design *= 1e30
        self.cost, self.gradient = self.errors @ self.errors / 2, self.errors @ self.design
        self.curvature = self.design.T @ self.design

    def moved(self, values):
        return Squares(self.function, values)


def search(function, start, high=9.0):
    bounds = SearchBounds(np.full(len(start), -9.0), np.full(len(start), high))
    return minimise(Squares(function, np.array(start)), bounds, 1e-9)


@pytest.mark.parametrize(("high", "expected"), [(9, [1, 1]), (0.5, [0.5, 0.25])])
def test_it_follows_rosenbrocks_valley_to_its_end_or_to_a_bound(high, expected):
    found, outcome = search(
        lambda v: np.array([100 * (v[1] - v[0] ** 2), 1 - v[0]]), [-0.6, 0.4], high
    )
    assert outcome is SearchResult.AT_REST
    assert found.values == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("target", "reason", "expected"),
    [
        (0.4, Reason.NOT_CONVERGED, SearchResult.AT_REST),
        (0.8, Reason.NOT_CONVERGED, SearchResult.RESTLESS),
    ],
)
def test_it_backs_away_from_refusals_and_says_if_they_stop_it(target, reason, expected):
    def errors(values):
        if values[0].real > 0.5:
            raise PricingError(reason, "too far")
        return np.exp(3 * values) - math.exp(3 * target)

    found, outcome = search(errors, [-0.9])
    assert outcome is expected
    assert found.values[0] == pytest.approx(min(target, 0.5), abs=1e-3)


def test_a_wall_is_climbed_as_far_as_scipy_climbs_it():
    wall, target = Wall(np.array([0, 1, 3])), np.array([0, 1.4, -0.2, 3, 4.5])

    class Walled(Squares):
        def __init__(self, values):
            super().__init__(lambda v: 0.05 * np.sinh(v - target), values)
            self.cost += wall.cost(values)
            self.gradient += wall.gradient(values)
            self.curvature += wall.curvature(values)

        def moved(self, values):
            return Walled(values)

    start, bounds = np.array([0, 0, 0, 3.0, 3.0]), SearchBounds(np.full(5, -9.0), np.full(5, 9.0))
    found, outcome = minimise(Walled(start), bounds, 1e-9, wall)
    expected = minimize(lambda values: 1e3 * Walled(values).cost, start).x
    assert outcome is SearchResult.AT_REST
    assert np.abs(expected - target).max() > 0.2
    assert found.values == pytest.approx(expected, abs=1e-4)
