"""How rough a surface is: along each period's curve, and from one period to the next.

A knot's `place` is asinh of its distance from the forward in standard deviations. So one penalty
suits every maturity and level of vol, and far wings, where little is known, are kept straight.
"""

import math

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.calibration.option_chain import Chain
from pricing_core.calibration.parameters import Parameters
from pricing_core.calibration.penalty import Penalty

# Each is the error in one quote's vol that costs as much as a unit of that in ln(local vol).
_BEND, _WING_BEND, _SLOPE, _END_STEP = 5e-4, 1.5e-4, 1e-4, 1e-3
_LEVEL_CHANGE, _SHAPE_CHANGE = 1e-4, 3e-3
# The weights are for this vol, and grow with its square root, as the noise in quotes does.
_USUAL_VOL = 0.25


def level_shares(chain: Chain) -> Floats:
    """The shares of the quotes' vols in the chain's level of vol: most for those near the money."""
    shares = chain.weights / (1 + (chain.moneyness / _USUAL_VOL) ** 2 / chain.maturities) ** 2
    return np.asarray(shares / shares.sum())


def surface_penalty(
    chain: Chain, parameters: Parameters, level: float, smoothing: float
) -> Penalty:
    blocks, steps, earlier = [], [], None
    for period, (knots, end) in enumerate(zip(parameters.knots, parameters.ends, strict=True)):
        assert knots is not None
        moneyness = knots - math.log(chain.carry.at(end).forward)
        places = np.arcsinh(moneyness / (level * math.sqrt(end)))
        picks = np.eye(len(places), parameters.count, parameters.places[period].start)
        steps.append(np.diff(picks, axis=0))
        blocks += _along(places, steps[-1])
        if earlier is not None:
            growth = math.log(end / parameters.ends[period - 1])
            blocks.append(_across(places, picks, *earlier) / math.sqrt(growth + 0.01))
        earlier = places, picks
    strength = math.sqrt(smoothing * level / _USUAL_VOL)
    return Penalty(strength * np.vstack(blocks), np.vstack(steps))


def _along(places: Floats, steps: Floats) -> list[Floats]:
    """Rows for the integrals of the squared bend and slope, and for the steps to the end knots."""
    gaps = np.diff(places)[:, None]
    slopes = steps / gaps
    bends = np.diff(slopes, axis=0) / np.sqrt((gaps[1:] + gaps[:-1]) / 2)
    # Real smiles do turn sharply in the wings, and few barriers are out there.
    weights = _WING_BEND + (_BEND - _WING_BEND) * np.exp(-(places[1:-1, None] ** 2) * 2)
    return [weights * bends, _SLOPE * np.sqrt(gaps) * slopes, _END_STEP * steps[[0, -1]]]


def _across(places: Floats, picks: Floats, earlier_places: Floats, earlier_picks: Floats) -> Floats:
    """Rows for the change from the period before. An event, such as earnings, moves the level."""
    hats = [np.interp(places, earlier_places, hat) for hat in np.eye(len(earlier_places))]
    changes = picks - np.transpose(hats) @ earlier_picks
    overlap = (earlier_places[0] <= places) & (places <= earlier_places[-1])
    shares = np.gradient(np.arctan(places)) * np.where(overlap, 1, 1e-6)
    level = shares @ changes / shares.sum()
    rows = _SHAPE_CHANGE * (changes - level) + _LEVEL_CHANGE * level
    return np.asarray(np.sqrt(shares)[:, None] * rows)
