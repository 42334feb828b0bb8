"""Every event goes forward as the transpose of its way back, or hedges and cash flows are wrong."""

import importlib
import inspect
import math
import pkgutil

import numpy as np
import pytest

from pricing_core.engines.elements.jets import ONLY_VALUES
from pricing_core.engines.stepping import events
from pricing_core.engines.stepping.events import choices, fixings, payments
from pricing_core.engines.stepping.events.event import Event
from tests.stepping.common import PUT, assert_transposed, grid_on

GRID = grid_on([50, 75, 90, 92, 110, 180])
LOW, OUTSIDE = ((0.0, 90.0),), ((0.0, 75.0), (110.0, math.inf))
PAID = payments.PaymentDate(0, 0.5, 0.98)

EXAMPLES = [
    fixings.Decay(OUTSIDE, 0.1),
    fixings.KnockOutFixing(OUTSIDE),
    fixings.KnockInFixing(OUTSIDE),
    *(fixings.Count(OUTSIDE, 2, row, stays) for row in (False, True) for stays in (False, True)),
    fixings.Count(LOW, 0, in_a_row=True, stays=True),
    choices.Exercise((), ("call", "put"), LOW, 0, 0),
    choices.Rebate((), 2.0),
    payments.CouponDate(LOW, PAID, 0.03),
    payments.Accrual(OUTSIDE, PAID, 0.001),
    payments.MemoryCoupon(LOW, PAID, 0.03, before=(0.0, 0.03), after=(0.0, 0.03, 0.06)),
    payments.MemoryCoupon(LOW, PAID, 0.03, before=(0.06,), after=(0.0, 1.0)),
    payments.AutocallDate(OUTSIDE, PAID, 1.0),
    payments.IssuerCallDate((), PAID, 1.0),
    payments.Redemption((), PAID, 1.0, 0.2, may_knock_in=True),
]


def kinds_under(base):
    for kind in base.__subclasses__():
        yield from [kind] * (not inspect.isabstract(kind))
        yield from kinds_under(kind)


def values_after(event):
    """They are smooth in the price, and cross what a choice offers inside an element."""
    columns = len(getattr(event, "after", [0]))
    values = np.random.default_rng(0).uniform(0.9, 1.1, (1, 2, event.counts, columns, GRID.rows))
    level = 17 if isinstance(event, choices.Exercise) else 1
    values[..., GRID.live] = values[..., :1] * (level + 0.7 * GRID.positions.ravel())
    return values


def test_every_event_has_an_example():
    for module in pkgutil.iter_modules(events.__path__, f"{events.__name__}."):
        importlib.import_module(module.name)
    assert set(kinds_under(Event)) == {type(event) for event in EXAMPLES}


@pytest.mark.parametrize("event", EXAMPLES, ids=lambda event: type(event).__name__)
def test_forward_is_the_transpose_of_the_linear_part(event):
    move, values = event.on(GRID, PUT), values_after(event)
    # Neither way may change what it is given.
    values.flags.writeable = False
    random = np.random.default_rng(1)
    masses = random.uniform(size=move.backward(values, ONLY_VALUES).shape)
    masses.flags.writeable = False
    carried = move.forward(masses, ONLY_VALUES, values)

    # A choice is not linear, so its slope is taken, which is exact for the others.
    change = 1e-6 * random.uniform(size=values.shape)
    up, down = (move.backward(values + way * change, ONLY_VALUES) for way in (1, -1))
    assert np.sum(masses * (up - down)) / 2 == pytest.approx(np.sum(carried * change), rel=1e-6)


@pytest.mark.parametrize("event", [e for e in EXAMPLES if e.is_matrix], ids=lambda e: str(e)[:8])
def test_a_matrix_is_linear_and_treats_all_states_alike(event):
    move = event.on(GRID, PUT)
    matrix = move.backward(np.eye(GRID.rows)[None, None, None], ONLY_VALUES)[0, 0, 0]
    values, masses = np.random.default_rng(2).normal(size=(2, 1, 2, 3, 2, GRID.rows))
    assert move.backward(values, ONLY_VALUES) == pytest.approx(values @ matrix, abs=1e-14)
    assert_transposed(
        lambda state: state @ matrix,
        lambda state: move.forward(state, ONLY_VALUES, None),
        values,
        masses,
    )


def test_a_choice_is_split_at_its_kink_inside_an_element():
    """The integral of max(x − kink, 0), where x is the position."""
    kink, gains = 0.03, np.zeros((1, GRID.rows))
    gains[:, GRID.live] = GRID.positions.ravel() - kink
    better = choices.chosen_values(gains[None], gains, GRID)[0, 0, GRID.live]
    integral = better @ (GRID.halves * GRID.reference.weights).ravel()
    assert integral == pytest.approx((GRID.mesh.edges[-1] - kink) ** 2 / 2, abs=1e-14)
