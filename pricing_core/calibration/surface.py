"""A surface for a chain: its periods, its knots and a first guess at its vols.

Periods and knots come from the strikes and expiries alone, so they stay put when a vol moves.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats, Indices
from pricing_core.calibration.loss import Loss
from pricing_core.calibration.option_chain import Chain
from pricing_core.calibration.parameters import Parameters
from pricing_core.models.local_vol import LocalVol

MOST_PERIODS = 80
# A period has its share of the knots in all, within these limits.
_KNOTS_IN_ALL, _MOST_KNOTS = 400, (10, 40)
# A mesh that serves several periods needs an edge on all their knots. If there are over so many,
# each moves by up to this share of a gap onto one grid. Fewer stay put, as the grid shifts daily.
_MOST_DISTINCT, _SLACK = 64, 0.3
# An expiry within this share of the next one is in the same period.
_SAME_PERIOD = 1e-3
# Knots are spaced in asinh(moneyness/(this vol·√maturity)), which is finest near the money.
_USUAL_VOL = 0.3
_LEAST_GAP = 0.03
# With fewer strikes than this, there is a knot between each two as well.
_FEW_STRIKES = 6
# The extra knot beyond each end is this share of the strikes' range away.
_MARGIN = 0.2
# It is at least this far from the money, or a narrow chain would get a cliff in place of a skew.
_REACH = 0.6
# The cubic through a smile, and the ridge that settles it where there are few quotes.
_POWERS, _RIDGE = np.arange(4), np.diag([0, 1e-4, 1e-3, 1e-2])


class _PriceMeasure(NamedTuple):
    """A period's measure of prices: a place is asinh(ln(price/forward)/width)."""

    forward: float
    width: float

    def places(self, prices: Floats) -> Floats:
        return np.asarray(np.arcsinh(np.log(prices / self.forward) / self.width))

    def prices(self, places: Floats) -> Floats:
        """Rounded, so that a strike comes back as it was, and alike in every period."""
        exact = self.forward * np.exp(self.width * np.sinh(places))
        return np.array([float(f"{price:.12g}") for price in exact])


def surface(chain: Chain) -> Parameters:
    fitted, spot = chain.weights > 0, chain.carry.spot
    ends = _ends(np.unique(chain.maturities[fitted]))
    owners = np.where(fitted, ends.searchsorted(chain.maturities), -1)
    members = [np.flatnonzero(owners == period) for period in range(len(ends))]
    frames = [
        _PriceMeasure(chain.carry.at(t).forward, _USUAL_VOL * math.sqrt(t)) for t in ends.tolist()
    ]
    most_knots = int(np.clip(_KNOTS_IN_ALL // len(ends), *_MOST_KNOTS))
    knots = [
        frame.prices(_knots(np.unique(frame.places(chain.strikes[quotes])), most_knots))
        for frame, quotes in zip(frames, members, strict=True)
    ]
    if len(np.unique(np.concatenate(knots))) > _MOST_DISTINCT:
        knots = [_on_grid(own, frame, spot) for own, frame in zip(knots, frames, strict=True)]
    trust = Loss(chain, chain.vols).weights
    families, start, variance = [], 0.0, 0.0
    for end, frame, quotes, spots in zip(ends.tolist(), frames, members, knots, strict=True):
        places = frame.places(chain.strikes[quotes])
        shape, central = _smile(chain, quotes, trust, places, frame.places(spots))
        gained = max(central**2 * end - variance, central**2 * (end - start) / 4)
        vols = (shape * math.sqrt(gained / (end - start))).clip(2e-3, 4.9)
        families.append(LocalVol(spots=spots, vols=vols)._family(spot, 0))
        start, variance = end, variance + gained
    return Parameters(families, ends, chain.as_written(ends))


def _ends(expiries: Floats) -> Floats:
    """A period for each expiry. If there are too many, those closest to the next one go first."""
    ends = expiries
    while len(ends) > 1:
        gaps = np.diff(np.log(ends)).round(6)
        if len(ends) <= MOST_PERIODS and gaps.min() > _SAME_PERIOD:
            break
        ends = np.delete(ends, gaps.argmin())
    return ends


def _knots(strikes: Floats, most: int) -> Floats:
    """On the strikes that are far enough apart, and one beyond each end."""
    span = strikes[-1] - strikes[0]
    gap, kept = max(_LEAST_GAP, span / (most - 3)), [strikes[0]]
    for strike in strikes[1:]:
        if strike - kept[-1] >= (gap / 2 if strike == strikes[-1] else gap):
            kept.append(strike)
    if len(kept) < _FEW_STRIKES:
        kept = np.interp(np.arange(2 * len(kept) - 1) / 2, range(len(kept)), kept).tolist()
    margin = min(max(_MARGIN * span, gap), 0.3)
    return np.array([min(kept[0] - margin, -_REACH), *kept, max(kept[-1] + margin, _REACH)])


def _on_grid(knots: Floats, frame: _PriceMeasure, spot: float) -> Floats:
    """Near each knot, the price whose ln(price/spot) has the fewest binary digits."""
    places = frame.places(knots)
    slack = _SLACK * np.pad(np.diff(places), 1, mode="edge")
    ends = np.sinh([places - slack[:-1], places + slack[1:]])
    lows, highs = math.log(frame.forward / spot) + frame.width * ends
    spacings = np.exp2(np.arange(8, -40, -1))[:, None]
    choices = spacings * np.ceil(lows / spacings)
    coarsest = (choices <= highs).argmax(axis=0)
    return np.asarray(spot * np.exp(choices[coarsest, np.arange(len(knots))]))


def _smile(
    chain: Chain, quotes: Indices, trust: Floats, places: Floats, knots: Floats
) -> tuple[Floats, float]:
    """The local vols at the knots over the implied vol at the money, and that vol.

    They come from a cubic through the smile, by Dupire's formula for short maturities.
    """
    weights = (trust[quotes] + 1e-9) / (trust[quotes] + 1e-9).mean()
    design = places[:, None] ** _POWERS
    weighted = design.T * weights
    cubic = np.linalg.solve(weighted @ design + _RIDGE, weighted @ np.log(chain.vols[quotes]))
    at = np.append(0, knots).clip(places.min(), places.max())
    powers = at[:, None] ** _POWERS
    vols = np.exp(powers @ cubic).clip(chain.vols[quotes].min() / 2, 20)
    skews = np.tanh(at) * (powers[:, :-1] @ (_POWERS * cubic)[1:])
    return (vols / vols[0] / (1 - skews).clip(0.5, 1.5))[1:], vols.item(0)
