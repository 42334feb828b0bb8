"""How rough a surface is: along each period's curve, and from one period to the next.

A knot's `place` is asinh of its distance from the forward in standard deviations. So one penalty
suits every maturity and level of vol, and far wings, where little is known, are kept straight.
"""

import math

import numpy as np

from pricing_core.base.arrays import Flags, Floats, Indices
from pricing_core.calibration.option_chain import Chain
from pricing_core.calibration.parameters import Parameters
from pricing_core.calibration.penalty import Penalty, Wall

# Each is the error in one quote's vol that costs as much as a unit of that in ln(local vol).
_CENTRAL_BEND, _WING_BEND, _SLOPE, _END_STEP = 8e-3, 1.5e-4, 3e-4, 1e-3
_LEVEL_CHANGE, _SHAPE_CHANGE = 3e-4, 1e-2
# A knot's tie to the earlier period fades over this distance before that period's outer knots.
# Those are often level with its own, and with a sharp end rounding would decide the tie.
_EDGE = 0.05
# The years at which the central bend's weight has halved.
_SHORT = 0.25
# With fewer quotes than this a period has little noise to average out, and that weight fades.
_MANY_QUOTES = 10
# The weights are for this vol, and grow with its square root, as the noise in quotes does.
_USUAL_VOL = 0.25


def level_shares(chain: Chain) -> Floats:
    """The shares of the quotes' vols in the chain's level of vol: most for those near the money."""
    shares = chain.weights / (1 + (chain.moneyness / _USUAL_VOL) ** 2 / chain.maturities) ** 2
    return np.asarray(shares / shares.sum())


def surface_penalty(
    chain: Chain, parameters: Parameters, level: float, smoothing: float
) -> Penalty:
    splines, ends = parameters.splines, parameters.ends
    periods = np.arange(len(ends)).repeat([*splines.counts.values()])
    log_forwards = np.log([chain.carry.at(end).forward for end in ends.tolist()])
    places = np.arcsinh((splines.knots - log_forwards[periods]) / (level * np.sqrt(ends[periods])))
    steps, is_step = np.diff(np.eye(len(places)), axis=0), periods[1:] == periods[:-1]
    rows = [
        *_along(places, _central_bends(chain, ends)[periods], steps, is_step),
        _END_STEP * steps[splines.outer],
        _across(places, periods, ends, is_step),
    ]
    strength = math.sqrt(smoothing * level / _USUAL_VOL)
    return Penalty(strength * np.vstack(rows), Wall(np.flatnonzero(is_step)))


def _central_bends(chain: Chain, ends: Floats) -> Floats:
    """Barrier prices hang on the bend near the money, which noise would otherwise set."""
    owners = ends.searchsorted(chain.maturities[chain.weights > 0])
    fullness = np.minimum(np.bincount(owners) / _MANY_QUOTES, 1)
    return np.asarray(_CENTRAL_BEND * fullness**2 / (1 + ends / _SHORT))


def _along(places: Floats, central: Floats, steps: Floats, is_step: Flags) -> list[Floats]:
    """Rows for the integrals of the squared bend and slope of each curve."""
    gaps = np.where(is_step, np.diff(places), 1)
    slopes = steps / gaps[:, None]
    # Real smiles do turn sharply in the wings, and few barriers are out there.
    weights = (_WING_BEND + central * np.exp(-2 * places**2))[1:-1]
    weights /= np.sqrt((gaps[1:] + gaps[:-1]) / 2)
    bends = weights[:, None] * np.diff(slopes, axis=0)
    return [bends[is_step[1:] & is_step[:-1]], (_SLOPE * np.sqrt(gaps)[:, None] * slopes)[is_step]]


def _across(places: Floats, periods: Indices, ends: Floats, is_step: Flags) -> Floats:
    """Rows for the change from the period before. An event, such as earnings, moves the level."""
    knots, later = np.arange(len(places)), np.flatnonzero(periods)
    own = periods[later]
    first, last = periods.searchsorted(own - 1), periods.searchsorted(own) - 1
    held = places[later].clip(places[first], places[last])
    # Setting the periods far apart lets one interpolation find each place among the earlier knots.
    apart = 2 * np.ptp(places)
    earlier = np.interp(held + apart * (own - 1), places + apart * periods, knots)
    changes = (later[:, None] == knots) - np.maximum(1 - np.abs(earlier[:, None] - knots), 0)

    angles = np.concatenate(([0], np.diff(np.arctan(places)) * is_step, [0]))
    before, after = angles[later], angles[later + 1]
    shares = np.where(before * after > 0, (before + after) / 2, before + after)
    inside = np.minimum(np.minimum(held - places[first], places[last] - held) / _EDGE, 1)
    shares *= np.maximum(inside**2 * (3 - 2 * inside), 1e-6)
    members = shares * (own == np.arange(1, len(ends))[:, None])
    levels = (members / members.sum(axis=1, keepdims=True) @ changes)[own - 1]
    rows = _SHAPE_CHANGE * changes + (_LEVEL_CHANGE - _SHAPE_CHANGE) * levels
    return np.asarray(np.sqrt(shares / (np.log(ends[own] / ends[own - 1]) + 0.01))[:, None] * rows)
