"""The parameters of a caller's model, from a start that its family can reach."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pricing_core.base.errors import PricingError, Reason, invalid
from pricing_core.calibration.option_chain import Chain
from pricing_core.calibration.parameters import Parameters
from pricing_core.engines.scheduling.timeline import SAME_INSTANT, Timeline
from pricing_core.models.doob import DoobModel
from pricing_core.models.family import Family
from pricing_core.models.model import Model
from pricing_core.models.piecewise import Piecewise

# A shape that every Doob family can take. For rho it is the excess over its least value.
_PLAIN_SHAPE = {"mu": 0.5, "gamma1": 0.1, "rho": 0.005}


def parameters_of(model: Model, chain: Chain) -> tuple[Parameters, list[str]]:
    """Also returns the warnings. A period that no quote reaches has no parameters."""
    carry, periods = chain.carry, model.periods if isinstance(model, Piecewise) else ()
    Timeline.of(model, carry.market, carry.clock)  # This refuses periods that are out of order.
    ends = [*(carry.clock.years(period.until) for period in periods[:-1]), math.inf]
    horizon = chain.maturities[chain.weights > 0].max()
    families, warnings = [], []
    for index, (start, end) in enumerate(zip([0.0, *ends], ends, strict=False)):
        own = periods[index].model if periods else model
        path = ("model", "periods", index, "model") if periods else ("model",)
        if end <= 0 or start >= horizon - SAME_INSTANT:
            families.append(_fixed(own))
            if end > 0:
                warnings.append(
                    f"periods[{index}] starts after the last quote, and is left as it was"
                )
            continue
        try:
            family, why = _family(own, carry.spot, carry.drifts(max(start, 0), min(end, horizon)))
        except PricingError as refusal:
            raise PricingError(refusal.reason, refusal.detail, path + refusal.field[1:]) from None
        families.append(family)
        if why:
            field = ".".join(map(str, path + why.field[1:]))
            warnings.append(f"the start was moved: {field} {why.detail}")
    untils = [period.until for period in periods] or None
    return Parameters(families, np.array(ends), untils), warnings


def _fixed(model: Model) -> Family[Model]:
    return Family((), lambda _: model)


def _family(
    model: Model, spot: float, drifts: list[float]
) -> tuple[Family[Model], PricingError | None]:
    """The family from the nearest start that works, and why the model itself did not."""
    refusals: list[PricingError] = []
    for start in (model, *_moved(model, spot, min(drifts))):
        try:
            family = start._family(spot, min(drifts))
            values = [min(max(p.start, p.low), p.high - 1e-9) for p in family.parameters]
            curve = family.member(np.array(values))._curve(max(drifts))
        except PricingError as refusal:
            if refusal.reason is Reason.DEADLINE:
                raise
            refusals.append(refusal)
            continue
        if curve.upper_level <= spot:
            raise invalid("must be above the spot", "model", "upper_level")
        return family, next(iter(refusals), None)
    raise refusals[0]


def _moved(model: Model, spot: float, drift: float) -> Iterator[Model]:
    """Starts of the same family, each further from the caller's."""
    if isinstance(model, DoobModel):
        rho = max(-drift, 0) + _PLAIN_SHAPE["rho"]
        if model.rho + drift <= 0:
            yield (model := replace(model, rho=rho))
        yield (model := replace(model, c=spot, vol=None, reference_spot=None, skew="down"))
        shape: dict[str, Any] = {name: _PLAIN_SHAPE[name] for name in model._shape_fields}
        yield replace(model, **shape, rho=rho)
