"""A clause states what it is once, and none can be added with a piece missing."""

from dataclasses import fields, replace
from itertools import product
from typing import get_args

import numpy as np
import pytest

import pricing_core as core
from app.schemas import clauses as schemas
from app.schemas.fields import schemas_in
from pricing_core.contracts import clauses

AHEAD = 8
TERMS = {
    "below": 98,
    "alpha": 3,
    "window": 0.1,
    "decay": 0.3,
    "allowed": 3,
    "counted": 1,
    "past": 2,
    "fixings": core.Fixings(count=AHEAD),
}


def kinds_under(base):
    for kind in base.__subclasses__():
        if not kind.__name__.startswith("_") and kind is not clauses.DiscreteClause:
            yield kind
        yield from kinds_under(kind)


KINDS = list(kinds_under(clauses._BaseClause))


def example(kind):
    return kind(**{field.name: TERMS[field.name] for field in fields(kind) if field.name in TERMS})


def test_every_clause_is_public_and_on_the_wire():
    assert set(KINDS) == set(get_args(clauses.Clause))
    assert {kind.__name__ for kind in KINDS} <= set(core.__all__)
    on_the_wire = {schema.stands_for: schema.tag() for schema in schemas_in(schemas.Clause)}
    assert on_the_wire == {kind: core.to_wire(example(kind))["type"] for kind in KINDS}


@pytest.mark.parametrize("kind", KINDS)
def test_the_engine_prices_the_factor_that_a_clause_states(kind):
    """Monte Carlo knows a clause only by what it states."""
    cash = core.Contract(payoff="cash", maturity=0.5, occupation=example(kind))
    terms = core.BlackScholes(vol=0.3), core.Market(spot=100, rate=0.02), cash
    simulated = core.price(*terms, method=core.MonteCarlo(paths=10_000, steps=6))
    assert float(core.price(*terms)) == pytest.approx(
        float(simulated), abs=simulated.error_estimate.item()
    )
    assert example(kind)._counts(AHEAD) >= 1


@pytest.mark.parametrize("kind", [k for k in KINDS if issubclass(k, clauses.DiscreteClause)])
def test_a_clause_states_as_many_counts_as_its_factor_needs(kind):
    """The factors of all paths, as a matrix of early fixings by late ones, have that rank."""
    clause = example(kind)
    count = longest = np.full(2**AHEAD, float(clause.counted))
    for inside in np.array(list(product([0, 1], repeat=AHEAD))).T:
        count = (count + 1) * inside if clause._in_a_row else count + inside
        longest = np.maximum(longest, count)
    factors = clause._factor(longest, AHEAD)
    rank = max(np.linalg.matrix_rank(factors.reshape(2**early, -1)) for early in range(AHEAD))
    assert clause._counts(AHEAD) == rank


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        (kind, each.name)
        for kind in KINDS
        for each in fields(kind)
        if each.name in ("alpha", "decay")
    ],
)
def test_a_clause_with_a_rate_of_decay_gives_its_sensitivity(kind, name):
    """The engine would report zero for a clause that left it out."""

    def valued(bump, greeks=()):
        clause = replace(example(kind), **{name: TERMS[name] + bump})
        cash = core.Contract(payoff="cash", maturity=0.5, occupation=clause)
        return core.price(
            core.BlackScholes(vol=0.3), core.Market(spot=100, rate=0), cash, greeks=greeks
        )

    greek = f"{name}_sensitivity"
    expected = (float(valued(1e-3)) - float(valued(-1e-3))) / 2e-3
    assert valued(0, [greek]).greeks[greek].item() == pytest.approx(expected, rel=1e-3)
