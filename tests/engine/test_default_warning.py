"""The warning that `on_default` was left out, against the prices under both rules."""

import pytest

import pricing_core as core
from tests.engine.common import ALL_MODELS, step, value

TERMS = {
    "two years": {"maturity": 2},
    "a month": {"maturity": 1 / 12},
    "a call": {"maturity": 2, "payoff": "call"},
    "a gentle step": {"maturity": 1, "occupation": step(1)},
    "a harsh step": {"maturity": 1, "occupation": step(200)},
    "knocked out on the way": {"maturity": 2, "barrier": core.Barrier(lower=50)},
    "knocked in on the way": {"maturity": 2, "barrier": core.Barrier(lower=50, knock="in")},
    "a delayed barrier": {"maturity": 2, "occupation": core.DelayedBarrier(below=90, window=0.05)},
    "fixings": {"maturity": 2, "barrier": core.Barrier(upper=130, fixings=core.Fixings(count=8))},
}


@pytest.mark.parametrize("name", ["cev", "confluent_u", "black_scholes"])
@pytest.mark.parametrize("terms", TERMS.values(), ids=TERMS)
def test_it_is_given_where_the_rule_matters(terms, name):
    def ask(**rule):
        return value(ALL_MODELS[name], **{"payoff": "put", "tolerance": 1e-8} | terms | rule)

    silent, chosen = ask(), ask(on_default="payoff_at_zero")
    matters = chosen.price.item() > 1.001 * silent.price.item()
    assert any("on_default" in line for line in silent.diagnostics.warnings) == matters
    assert chosen.diagnostics.warnings == ask(on_default="worthless").diagnostics.warnings == ()
