"""From a request to its transforms at each maturity, and from their inverses to a valuation."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.errors import PricingError, Reason
from pricing_core.base.store import Lookup, NotWarmError
from pricing_core.engines.diffusion.density_grid import density_points
from pricing_core.engines.exact.charts import EPSILON, chart_of
from pricing_core.engines.exact.claims import domain_of, legs_of
from pricing_core.engines.exact.refusals import unsupported
from pricing_core.engines.exact.transformed import PRICE, QUANTITIES, TransformedRequest
from pricing_core.engines.interface.request import Request
from pricing_core.engines.interface.valuation import Density, Diagnostics, MethodName, Valuation
from pricing_core.engines.scheduling.schedule import Stretch, first_variation


@dataclass(frozen=True)
class BoundedOutputs:
    """One maturity's outputs, a bound on the error of each, and the terms or nodes it took."""

    outputs: Floats
    error: Floats
    terms: int

    def meets_tolerance(self, transformed: TransformedRequest) -> bool:
        return bool((self.error <= transformed.allowance(self.outputs)).all())


def valuation_by(
    solve: Callable[[TransformedRequest], BoundedOutputs],
    method: MethodName,
    request: Request,
    lookup: Lookup,
) -> Valuation:
    if lookup.warm_only:
        raise NotWarmError
    # Overflow ends as an error estimate that is not a number, and so as a refusal.
    with np.errstate(all="ignore"):
        by_maturity = _by_maturity(request)
        answers = [solve(each) if each.maturity else _expired(each) for each in by_maturity]
    values, density = by_maturity[0].split(np.stack([answer.outputs for answer in answers], 1))
    errors, _ = by_maturity[0].split(np.stack([answer.error for answer in answers], 1))
    columns = {name: values[:, :, i].reshape(request.shape) for i, name in enumerate(QUANTITIES)}
    points = np.stack([transformed.points for transformed in by_maturity], 1)
    return Valuation(
        price=columns["price"],
        error_estimate=errors[:, :, PRICE].reshape(request.shape),
        greeks={name: columns[name] for name in request.greeks},
        density=Density(at=points, values=density) if request.density else None,
        diagnostics=Diagnostics(
            method=method,
            terms=max(answer.terms for answer in answers),
            cache="miss" if lookup.missed else "hit",
            warnings=request.warnings,
        ),
    )


def without_negatives(transformed: TransformedRequest, answer: BoundedOutputs) -> BoundedOutputs:
    """Prices and densities are never negative, so raising them to zero only removes error."""
    outputs = answer.outputs.copy()
    values, density = transformed.split(outputs)
    for part in values[:, PRICE], density:
        np.maximum(part, 0.0, out=part)
    return BoundedOutputs(outputs, answer.error, answer.terms)


def _by_maturity(request: Request) -> list[TransformedRequest]:
    for index, name in enumerate(request.greeks):
        if name not in QUANTITIES:
            raise unsupported("delta, gamma and theta only", ("greeks", index))
    stretch = _constant_stretch(request)
    form = stretch.model._solvable_form(stretch.drift)
    if form is None:
        raise unsupported("models with closed-form solutions only", ("model", "type"))
    chart, maturities = chart_of(form), request.maturities
    legs = legs_of(request, chart.upper_level)
    points = density_points(request) if request.density else np.zeros((*request.shape[:2], 0))
    prices = np.concatenate([request.market.spot, request.strikes, points.ravel()])
    prices = prices[domain_of((), None, chart.upper_level).holds(prices)]
    sites = chart.place(np.union1d(prices, [mark for leg in legs for mark in leg.domain.marks]))
    return [
        TransformedRequest(
            request, chart, legs, sites, maturity, stretch.rate, stretch.drift, points[:, index]
        )
        for index, maturity in enumerate(maturities)
    ]


def _constant_stretch(request: Request) -> Stretch:
    """The closed forms hold only where nothing changes and nothing happens before maturity."""
    for schedule in request.schedules:
        if variation := first_variation(schedule):
            what, field = variation
            has_choice = schedule.exercise or (schedule.note and schedule.note.is_callable)
            others = "auto" if has_choice else "auto, or monte_carlo"
            detail = (
                f"the exact methods have no closed form for {what}, as they need continuous "
                f"monitoring in a market that never changes; use the method {others}"
            )
            raise PricingError(Reason.UNSUPPORTED, detail, field)
    if len({schedule.stretches[0]._replace(end=0.0) for schedule in request.schedules}) > 1:
        raise unsupported("curves with one time of day for all expiries", ("contract", "expiry"))
    return request.schedules[0].stretches[0]


def _expired(transformed: TransformedRequest) -> BoundedOutputs:
    outputs = transformed.without_transform()
    return BoundedOutputs(outputs, 4 * EPSILON * np.abs(outputs), 0)
