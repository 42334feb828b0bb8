"""The eigenvalues of a model's generator, with killing in step regions and at barriers."""

import math
from collections.abc import Sequence

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.checks import instance, whole
from pricing_core.base.errors import PricingError, Reason, invalid, unsupported
from pricing_core.base.store import SHARED_STORE, Lookup, SpectrumStore
from pricing_core.contracts.clauses import Clause, Step
from pricing_core.contracts.contract import Barrier, clauses_of
from pricing_core.engines.exact.charts import chart_of
from pricing_core.engines.exact.claims import domain_of
from pricing_core.engines.exact.discrete_spectrum import MAX_COUNT, DiscreteSpectrum, is_discrete
from pricing_core.engines.interface.request import check_arguments
from pricing_core.engines.scheduling.schedule import Schedule, Stretch, first_variation
from pricing_core.engines.scheduling.timeline import Timeline, pointing_at_periods
from pricing_core.engines.series.confined import confined_eigenvalues
from pricing_core.market.clock import Clock
from pricing_core.market.market import Market
from pricing_core.models.model import Model


def eigenvalues(
    model: Model,
    market: Market,
    *,
    count: int,
    occupation: Clause | Sequence[Clause] | None = None,
    barrier: Barrier | None = None,
    store: SpectrumStore | None = None,
) -> Floats:
    """The paper's λ̃₁ ≤ λ̃₂ ≤ ..., per year: the rates at which the killed process's modes decay.

    They belong to the process itself, with no truncation of its domain and no discounting. Of the
    market only the drift matters. What varies with time has no spectrum, and is refused.

    >>> from pricing_core import CEV
    >>> eigenvalues(CEV(beta=-2, delta=2500), Market(spot=100, rate=0.02), count=2).round(6)
    array([0.08, 0.16])
    """
    check_arguments(model, market)
    count, steps = whole(count, 1, "count"), _steps(occupation)
    if barrier is not None:
        instance(barrier, Barrier, "barrier")
    stretch = _constant_stretch(model, market, steps, barrier)
    drift = stretch.drift
    if count > MAX_COUNT:
        raise invalid(f"must be at most {MAX_COUNT}, not {count}", "count")
    if barrier is not None and barrier.knock == "in":
        detail = "must be out: a knock-in is the difference of two problems, each with a spectrum"
        raise PricingError(Reason.UNSUPPORTED, detail, ("barrier", "knock"))
    with pointing_at_periods(model, [stretch]):
        form = stretch.model._solvable_form(drift)
    if form is None:
        if barrier is None or barrier.lower is None or barrier.upper is None:
            raise _continuous("a lower and an upper barrier")
        curve = stretch.model._curve(drift)
        return confined_eigenvalues(curve, drift, steps, barrier.lower, barrier.upper, count)
    chart = chart_of(form)
    domain = domain_of(steps, barrier, chart.upper_level)
    if domain.lower >= domain.upper:
        raise invalid("must be below the model's upper_level", "barrier", "lower")
    if not is_discrete(chart, domain):
        one_end = "an upper barrier (or upper_level, under Bessel-K)"
        raise _continuous(one_end if chart.equation.has_origin else "a lower and an upper barrier")
    lookup = Lookup(SHARED_STORE if store is None else store)
    try:
        with np.errstate(all="ignore"):
            return DiscreteSpectrum(chart, domain).lowest(count, lookup).copy()
    except PricingError as error:
        if error.reason is not Reason.NOT_CONVERGED:
            raise
        detail = "the eigenvalues are out of reach; ask for fewer, or bring levels and barriers in"
        raise PricingError(error.reason, detail, ("count",)) from error


def _constant_stretch(
    model: Model, market: Market, steps: tuple[Step, ...], barrier: Barrier | None
) -> Stretch:
    timeline = Timeline.of(model, market, Clock.of(market.valuation_date))
    schedule = Schedule(math.inf, timeline.stretches, timeline.payouts, steps, barrier)
    if variation := first_variation(schedule):
        what, path = variation
        detail = f"there is no spectrum with {what}: only a process that never changes has one"
        raise unsupported(detail, *(step for step in path if step != "contract"))
    return timeline.stretches[0]


def _steps(occupation: Clause | Sequence[Clause] | None) -> tuple[Step, ...]:
    clauses = clauses_of(occupation)
    steps = tuple(clause for clause in clauses if isinstance(clause, Step))
    if len(steps) < len(clauses):
        detail = "must be step: no other clause is a rate of killing"
        raise PricingError(Reason.UNSUPPORTED, detail, ("occupation", "type"))
    return steps


def _continuous(remedy: str) -> PricingError:
    detail = f"the spectrum is continuous; it is discrete with {remedy}"
    return PricingError(Reason.CONTINUOUS_SPECTRUM, detail, ("barrier",))
