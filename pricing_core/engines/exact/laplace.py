"""Lemma 1, inverted along the Bromwich line by the trapezoidal rule with Euler summation.

This is the method of Abate, Choudhury and Whitt. The line stays to the right of every singularity,
so neither a continuous spectrum nor a strong drift is a special case.
"""

import math
from functools import cache, partial

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.store import Lookup
from pricing_core.engines.exact.answers import BoundedOutputs, valuation_by, without_negatives
from pricing_core.engines.exact.claims import WeightedPayoffs
from pricing_core.engines.exact.refusals import not_converged
from pricing_core.engines.exact.transformed import PRICE, InversionRule, TransformedRequest
from pricing_core.engines.interface.request import Request
from pricing_core.engines.interface.valuation import Valuation

# On the line Re λ·T = 4, with four nodes to a half turn of exp(λT), rounding grows by e⁴ and later
# maturities alias in with the weight e⁻³².
_DAMPING = 4.0
_NODES_PER_TURN = 4
_ALIASING = math.exp(-2 * _DAMPING * _NODES_PER_TURN)
# Half turns to sum over. A drift that dwarfs the vol makes sharp features in time, and needs more.
_TURNS = (48, 96, 192, 384, 768, 1536)
# The sum is also cut short at these shares, to see how far it has settled.
_SHARES = (1.0, 0.875, 0.75)
# Near a sharp feature the terms do not alternate, and more is left than the last ones show.
_SAFETY = 16


def price_by_laplace(request: Request, lookup: Lookup) -> Valuation:
    lookup.missed = True
    return valuation_by(_within_tolerance, "exact_laplace", request, lookup)


def invert(transformed: TransformedRequest) -> BoundedOutputs:
    """The best answer that the contour gives, whether or not it meets the tolerance."""
    for turns in _TURNS:
        estimates, rounding = transformed.evaluate(
            partial(_bromwich, transformed, turns), len(_SHARES)
        )
        whole, shortened = estimates[0], estimates[1:]
        truncation = _SAFETY * np.abs(shortened - whole).max(axis=0)
        if not (truncation > 0.01 * transformed.allowance(whole) + 4 * rounding).any():
            break
    error = truncation + rounding
    growth = np.exp(
        -min(transformed.rate, transformed.rate - transformed.drift, 0.0) * transformed.maturity
    )
    values = transformed.split(error).values
    values[:, PRICE] += growth * (
        2 * _ALIASING * transformed.scale() + transformed.chart_rounding()
    )
    return BoundedOutputs(whole, error, turns * _NODES_PER_TURN + 1)


def _within_tolerance(transformed: TransformedRequest) -> BoundedOutputs:
    answer = invert(transformed)
    if not answer.meets_tolerance(transformed):
        raise not_converged(
            f"exact_laplace cannot reach the tolerance at maturity {transformed.maturity:g}; "
            "raise the tolerance or use the method auto"
        )
    return without_negatives(transformed, answer)


def _bromwich(transformed: TransformedRequest, turns: int, leg: WeightedPayoffs) -> InversionRule:
    maturity = transformed.maturity
    growth = max(0.0, transformed.drift, transformed.rate if any(leg.on_exit) else 0.0)
    count = np.arange(turns * _NODES_PER_TURN + 1)
    angles = (1j * math.pi / _NODES_PER_TURN * count).astype(complex)
    nodes = growth + (_DAMPING + angles) / maturity
    phase = np.exp(angles[count % (2 * _NODES_PER_TURN)])
    size = np.exp(_DAMPING + (growth - transformed.rate) * maturity) / (_NODES_PER_TURN * maturity)
    return InversionRule(nodes, size * phase * _euler_weights(turns))


@cache
def _euler_weights(turns: int) -> Floats:
    """For each of `_SHARES`, the weights that average the partial sums over half turns."""
    weights = np.zeros((len(_SHARES), turns))
    for row, share in zip(weights, _SHARES, strict=True):
        used = round(share * turns)
        averaged = min(2 * used // 3, 64)
        binomial = np.array([math.comb(averaged, k) / 2**averaged for k in range(averaged + 1)])
        row[: used - averaged] = 1.0
        row[used - averaged : used] = np.cumsum(binomial[:-1])[::-1]
    return np.hstack([np.full((len(_SHARES), 1), 0.5), weights.repeat(_NODES_PER_TURN, axis=1)])
