"""The library's examples run, and every public name is documented."""

import doctest
import pkgutil
from importlib import import_module

import pytest

import pricing_core

MODULES = [
    import_module(found.name)
    for found in pkgutil.walk_packages(pricing_core.__path__, "pricing_core.")
]
EXAMPLES = [
    test for each in MODULES for test in doctest.DocTestFinder().find(each) if test.examples
]

# Users receive these and never make them. The function that returns one has the example.
NEVER_CONSTRUCTED = {
    "Book",
    "Calibration",
    "CashFlows",
    "Density",
    "Diagnostics",
    "FittedQuote",
    "ImpliedVol",
    "JointDensity",
    "JointValue",
    "Model",
    "OccupationLaw",
    "PoorFit",
    "QuoteNote",
    "Reason",
    "Solution",
    "StoreStats",
    "Totals",
    "TradeValue",
    "Valuation",
}


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_an_example_prints_what_it_shows(example):
    report = []
    outcome = doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    assert not outcome.failed, "".join(report)


@pytest.mark.parametrize("name", pricing_core.__all__)
def test_a_public_name_is_documented(name):
    value = getattr(pricing_core, name)
    # A dataclass with no docstring is given its signature as one.
    assert value.__doc__
    assert not value.__doc__.startswith(f"{name}(")
    if name not in NEVER_CONSTRUCTED:
        assert f"{value.__module__}.{name}" in {example.name for example in EXAMPLES}
