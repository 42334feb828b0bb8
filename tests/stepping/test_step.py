"""One time step, against the dense exponential of the same equation."""

import numpy as np
import pytest
from scipy.linalg import block_diag, expm

from pricing_core.engines.elements.exponential import rule_for
from pricing_core.engines.elements.jets import (
    ALPHA,
    NOW,
    ONLY_VALUES,
    RATE,
    VALUE,
    VOL,
    Derivatives,
)
from pricing_core.engines.elements.resolvents import Equation
from pricing_core.engines.stepping.plan.course import Killing
from pricing_core.engines.stepping.run.generator import generator_of
from pricing_core.engines.stepping.run.passages import plain_step
from tests.stepping.common import assert_transposed, grid_on, stage_with

GRID = grid_on([50, 75, 90, 92, 110, 180])
TERMS = Derivatives.of([VOL, RATE, NOW], ALPHA)
# A few columns are solved for, and more are multiplied by an inverse.
COLUMNS = pytest.mark.parametrize("columns", [1, 6])
# A clause that is priced by inversion has complex alphas.
ALPHAS = pytest.mark.parametrize("alpha", [3.0, 3 + 4j])


def generator_for(alpha, terms, vol=0.0, rate=0.0):
    stage = stage_with(killing=(Killing(0.0, 90.0, alpha),))
    moved = stage._replace(
        curve=lambda log_spot: np.exp(vol) * stage.curve(log_spot),
        drift=stage.drift + rate,
        rate=stage.rate + rate,
    )
    return generator_of(moved, GRID, terms)


def step_of(generator, length=0.1, terms=ONLY_VALUES):
    return plain_step(generator, rule_for(1.0, extra=1), length, terms)


def random_state(terms, columns, alpha, seed=0):
    real, imaginary = np.random.default_rng(seed).normal(size=(2, len(terms), columns, GRID.rows))
    return real + 1j * imaginary if np.iscomplexobj(alpha) else real


def dense_exponential(equation: Equation, length):
    """From values at the points to values at the points, with no condensing and no poles."""
    elements, size, _ = equation.mass.shape
    places = np.empty((elements, size), int)
    places[:, :2] = np.add.outer(range(elements), [0, 1])
    places[:, 2:] = elements + 1 + np.arange(elements * (size - 2)).reshape(elements, -1)
    joining = np.delete(np.eye(places.max() + 1)[places.ravel()], [0, elements], axis=1)
    mass, stiffness = (
        joining.T @ block_diag(*blocks) @ joining
        for blocks in (equation.mass, equation.stiffness[VALUE])
    )
    loads = joining.T @ block_diag(*equation.tests)
    # An end's edge has no mass, as it is tied to its sink, so it is eliminated first.
    moves = np.abs(mass).sum(axis=1) > 0
    free = np.eye(len(mass), dtype=stiffness.dtype)[:, moves]
    free[~moves] = -np.linalg.solve(stiffness[~moves][:, ~moves], stiffness[~moves][:, moves])
    mass, stiffness = mass[moves] @ free, stiffness[moves] @ free
    exponential = expm(-length * np.linalg.solve(mass, stiffness))
    unknowns = free @ exponential @ np.linalg.solve(mass, loads[moves])
    return block_diag(*equation.values) @ joining @ unknowns


@ALPHAS
@COLUMNS
@pytest.mark.parametrize("length", [1e-4, 1 / 252, 0.1])
def test_a_step_is_the_exponential(alpha, columns, length):
    generator, state = generator_for(alpha, ONLY_VALUES), random_state(ONLY_VALUES, columns, alpha)
    step, expected = step_of(generator, length), dense_exponential(generator.equation, length)
    assert step.backward(state, ONLY_VALUES) == pytest.approx(state @ expected.T, abs=1e-9)
    assert step.forward(state, ONLY_VALUES, None) == pytest.approx(state @ expected, abs=1e-9)


@ALPHAS
@COLUMNS
def test_a_steps_derivatives_match_differences(alpha, columns):
    state = random_state(ONLY_VALUES, columns, alpha)
    step = step_of(generator_for(alpha, TERMS), terms=TERMS)
    found = step.backward(TERMS.widened(state, ONLY_VALUES), TERMS)

    def differenced(term, moves):
        if not term:
            vol, rate, more, now = (moves.get(each, 0.0) for each in (VOL, RATE, ALPHA, NOW))
            equation = generator_for(alpha + more, ONLY_VALUES, vol, rate).equation
            return state[0] @ dense_exponential(equation, 0.1 - now).T
        variable = term & -term
        bump = {VOL: 1e-3, RATE: 1e-3, ALPHA: 1e-2, NOW: 1e-4}[variable]
        up, down = (differenced(term ^ variable, moves | {variable: h}) for h in (bump, -bump))
        return (up - down) / (2 * bump)

    for term, derivative in zip(TERMS, found, strict=True):
        expected = differenced(term, {})
        assert derivative == pytest.approx(expected, abs=1e-4 * np.abs(expected).max()), term


@ALPHAS
@COLUMNS
@pytest.mark.parametrize("place", range(len(TERMS)))
def test_forward_is_the_transpose_in_every_derivative(alpha, columns, place):
    step = step_of(generator_for(alpha, TERMS), terms=TERMS)
    assert_transposed(
        lambda values: step.backward(TERMS.widened(values, ONLY_VALUES), TERMS)[[place]],
        lambda masses: step.forward(TERMS.widened(masses, ONLY_VALUES), TERMS, None)[[place]],
        *(random_state(ONLY_VALUES, columns, alpha, seed) for seed in (1, 2)),
    )


def test_a_step_carries_the_derivatives_that_it_is_given():
    """Two steps are one of twice the length, in the mixed derivatives too."""
    terms = TERMS.without(NOW)
    generator = generator_for(3.0, terms)
    short, long = (step_of(generator, length, terms).backward for length in (0.05, 0.1))
    state = random_state(terms, 2, 3.0)
    assert short(short(state, terms), terms) == pytest.approx(long(state, terms), abs=1e-9)


@pytest.mark.parametrize("error", [1e-7, 1e-9])
def test_a_thousand_steps_keep_a_slow_mode_as_well_as_one_keeps_any(error):
    rule, eigenvalues = rule_for(1e-3, error), np.linspace(0, 0.01, 101)
    one_step = (rule.weights / (rule.poles + eigenvalues[:, None])).sum(axis=1).real
    assert rule.error > error / 10
    assert one_step**1000 == pytest.approx(np.exp(-1000 * eigenvalues), abs=error)
