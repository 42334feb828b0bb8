"""A trade's rows at one maturity: named payoffs, callable ones, and the rebate."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.store import NotWarmError
from pricing_core.contracts.contract import Payoff
from pricing_core.engines.auto.callables import value_callable
from pricing_core.engines.auto.trade import RoutedTrade
from pricing_core.engines.diffusion.legs import Claim, Kind, Query


class PayoffGrid(NamedTuple):
    """Values on the axes (output, spot, payoff, strike); the prices' errors and scales likewise.

    `worst` is the largest error in any value, in the terms of the tolerance.
    The last two fields are as in an `Estimate`.
    """

    values: Floats
    errors: Floats
    scale: Floats
    worst: float
    terms: int
    by_laplace: bool
    worst_output: str = ""
    may_default: bool = True

    def joined(self, slopes: "PayoffGrid") -> "PayoffGrid":
        """This grid, and after it the other's outputs but for its prices."""
        values = np.concatenate((self.values, slopes.values[1:]))
        worst = max(self.worst, slopes.worst)
        return self._replace(values=values, worst=worst, worst_output=slopes.worst_output)


def value_grid(
    trade: RoutedTrade, payoffs: Sequence[Payoff], strikes: Floats, spots: Floats, query: Query
) -> PayoffGrid:
    named: tuple[Kind, ...] = tuple([payoff for payoff in payoffs if isinstance(payoff, str)])
    if len(named) == len(payoffs):
        rows = _named_grid(trade, named, strikes, spots, query)
    else:
        rows = _mixed_grid(trade, payoffs, strikes, spots, query)
    if not (rebate := trade.rebate):
        return rows
    unit = trade.unit_rebate(spots, query)
    return PayoffGrid(
        rows.values + rebate * unit.values,
        rows.errors + rebate * unit.error,
        rows.scale + rebate,
        float(((rows.worst * rows.scale + unit.worst * rebate) / (rows.scale + rebate)).max()),
        max(rows.terms, unit.terms),
        rows.by_laplace or unit.by_laplace,
        rows.worst_output or unit.worst_output,
        rows.may_default or unit.may_default,
    )


def _named_grid(
    trade: RoutedTrade, kinds: tuple[Kind, ...], strikes: Floats, spots: Floats, query: Query
) -> PayoffGrid:
    found = trade.value(kinds, strikes, spots, query)
    scale = Claim(kinds, strikes).scale(spots, query.maturity)
    return PayoffGrid(found.values, found.error * scale, scale, *found[2:])


def _mixed_grid(
    trade: RoutedTrade, payoffs: Sequence[Payoff], strikes: Floats, spots: Floats, query: Query
) -> PayoffGrid:
    if trade.lookup.warm_only:
        raise NotWarmError
    values = np.empty((len(query.outputs), len(spots), len(payoffs), len(strikes)))
    errors, scale = np.empty((2, *values.shape[1:]))
    worst, terms, by_laplace = 0.0, 0, False
    for column, payoff in enumerate(payoffs):
        if isinstance(payoff, str):
            rows = _named_grid(trade, (payoff,), strikes, spots, query)
            values[:, :, column] = rows.values[:, :, 0]
            errors[:, column], scale[:, column] = rows.errors[:, 0], rows.scale[:, 0]
            worst, terms = max(worst, rows.worst), max(terms, rows.terms)
            by_laplace |= rows.by_laplace
            continue
        for row, spot in enumerate(spots.tolist()):
            estimate, size = value_callable(trade, payoff, spot, query)
            values[:, row, column] = estimate.values[:, None]
            errors[row, column], scale[row, column] = estimate.error * size, size
            worst, terms = max(worst, estimate.worst), max(terms, estimate.terms)
            by_laplace |= estimate.by_laplace
    return PayoffGrid(values, errors, scale, worst, terms, by_laplace)
