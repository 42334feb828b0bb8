"""Calibration: the checks before a fit, and the report after it."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.errors import invalid
from pricing_core.calibration.objective import Objective
from pricing_core.calibration.quotes import Calibration, FittedQuote, Quote
from pricing_core.calibration.search import Found
from pricing_core.calibration.smile import Smile
from pricing_core.market.market import Market
from pricing_core.models.family import Family
from pricing_core.models.model import Model

MAX_QUOTES = 200

_POOR_RMSE, _POOR_ERROR = 0.005, 0.02
_NEAR_BOUND = 0.01


def calibrate(model: Model, market: Market, quotes: Sequence[Quote]) -> Calibration:
    """Fit a model to implied vols by least squares, starting from `model`.

    Parameters that only rescale X, a killing level and a curve's spots stay as they are.
    """
    _check(market, quotes)
    family, smile = model._family(market.spot[0], market.drift), Smile(market, quotes)
    objective = Objective(family, smile)
    found = objective.fit()
    vols, priced = objective.implied_vols(found.values)
    errors = vols - smile.vols
    rmse = math.sqrt(np.mean(errors**2))
    warnings = [*_about_search(family, found, quotes), *_about_fit(errors, rmse)]
    if len(wings := np.flatnonzero(~priced)):
        warnings.append(
            f"quotes {wings.tolist()} are too far from the money for a price to give their vol: "
            "their fitted_vol is only a short-maturity approximation"
        )
    return Calibration(
        model=family.member(found.values),
        rmse=rmse,
        quotes=tuple(
            FittedQuote(q.strike, q.maturity, q.implied_vol, vol, vol - q.implied_vol)
            for q, vol in zip(quotes, vols.tolist(), strict=True)
        ),
        converged=found.converged,
        warnings=tuple(warnings),
    )


def _check(market: Market, quotes: Sequence[Quote]) -> None:
    if len(market.spot) != 1:
        raise invalid("must be one spot, the one at which the vols are quoted", "market", "spot")
    if not 1 <= len(quotes) <= MAX_QUOTES:
        raise invalid(f"must hold from 1 to {MAX_QUOTES} quotes, not {len(quotes)}", "quotes")
    for index, quote in enumerate(quotes):
        if not isinstance(quote, Quote):
            raise invalid(f"must be a Quote, not {type(quote).__name__}", "quotes", index)
        if abs(math.log(quote.strike / market.spot[0])) > math.log(1e6):
            detail = "must be a price within a factor of a million of the spot"
            raise invalid(detail, "quotes", index, "strike")


def _about_search(family: Family[Model], found: Found, quotes: Sequence[Quote]) -> Iterator[str]:
    if not found.converged:
        yield "the search did not come to rest: calibrate again from this model, or from another"
    distinct = len({(quote.strike, quote.maturity) for quote in quotes})
    # Smoothness settles one parameter for each of its conditions.
    needed = len(family.parameters) - (0 if family.roughness is None else len(family.roughness))
    if distinct < needed:
        yield f"too few quotes: it takes {needed} to fix this model, so others fit just as well"
    for parameter, value in zip(family.parameters, found.values, strict=True):
        for side, bound in (("lower", parameter.low), ("upper", parameter.high)):
            if abs(value - bound) < _NEAR_BOUND:
                yield f"{parameter.name} is at its {side} bound: the quotes may want another model"


def _about_fit(errors: Floats, rmse: float) -> Iterator[str]:
    worst = int(np.abs(errors).argmax())
    if rmse > _POOR_RMSE or abs(errors[worst]) > _POOR_ERROR:
        yield (
            f"poor fit: the errors' root mean square is {100 * rmse:.2f} vol points, and quote "
            f"{worst} is off by {100 * errors[worst]:+.2f}"
        )
