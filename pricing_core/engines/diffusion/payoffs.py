"""Named payoffs as two straight pieces that meet, or jump, at the strike."""

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.engines.diffusion.legs import Claim, Kind

# Below the strike and above it: the amounts of cash, of the strike and of the asset.
_PIECES: dict[Kind, tuple[tuple[int, int, int], tuple[int, int, int]]] = {
    "call": ((0, 0, 0), (0, -1, 1)),
    "put": ((0, 1, -1), (0, 0, 0)),
    "digital_call": ((0, 0, 0), (1, 0, 0)),
    "digital_put": ((1, 0, 0), (0, 0, 0)),
    "cash": ((1, 0, 0), (1, 0, 0)),
    "asset_call": ((0, 0, 0), (0, 0, 1)),
    "asset_put": ((0, 0, 1), (0, 0, 0)),
    "none": ((0, 0, 0), (0, 0, 0)),
    "density": ((0, 0, 0), (0, 0, 0)),
}


def straight_pieces(claim: Claim) -> tuple[Floats, Floats]:
    """The intercepts and the slopes, each on the axes (side of the strike, kind, strike)."""
    table = [_PIECES[kind] for kind in claim.kinds] or [_PIECES["none"]]
    cash, strike, asset = np.array(table, dtype=float).T[..., None]
    intercepts = cash + strike * claim.strikes
    return intercepts, np.broadcast_to(asset, intercepts.shape)


def payoff_at(claim: Claim, prices: Floats) -> tuple[Floats, Floats]:
    """The payoffs and their slopes, on the axes (price, kind, strike).

    A digital pays only strictly in the money. On the strike, the slope is the mean of the two.
    """
    intercepts, slopes = straight_pieces(claim)
    column = prices[:, None, None]
    below, above = (intercepts[side] + slopes[side] * column for side in (0, 1))
    on_strike = np.minimum(below, above)
    values = np.where(
        column < claim.strikes, below, np.where(column > claim.strikes, above, on_strike)
    )
    share_above = (1 + np.sign(column - claim.strikes)) / 2
    return values, slopes[0] + share_above * (slopes[1] - slopes[0])
