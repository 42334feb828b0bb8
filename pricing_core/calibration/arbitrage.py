"""Static arbitrage in the quotes: prices that no model can give all at once.

With bids and asks it counts only if it can be traded, by buying at the ask and selling at the bid.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats, Indices
from pricing_core.calibration.black import black_value
from pricing_core.calibration.option_chain import Chain

# A profit below this share of the spot is rounding.
_DUST = 1e-10


class _Calls(NamedTuple):
    """The best undiscounted call prices at one expiry, and which of `quotes` is at which strike."""

    years: float
    strikes: Floats
    bids: Floats
    asks: Floats
    quotes: Indices
    places: Indices


def arbitrage(chain: Chain) -> dict[int, str]:
    """The first arbitrage in which each quote is the one too dear, by its index in the request."""
    sides = [_calls(chain, vols) for vols in (chain.bid_vols, chain.ask_vols)]
    expiries = [_best(chain, years, *sides) for years in chain.expiries.tolist()]
    found: dict[int, str] = {}
    for calls, later in zip(expiries, [*expiries[1:], None], strict=True):
        for place, reason in (*_across_strikes(chain, calls), *_across_time(chain, calls, later)):
            for index in chain.indices[calls.quotes[calls.places == place]].tolist():
                found.setdefault(index, reason)
    return dict(sorted(found.items()))


def _calls(chain: Chain, vols: Floats) -> Floats:
    vols = np.where(chain.has_spread, vols, chain.vols)
    values = black_value(chain.distances, np.where(vols > 0, vols, 1) * chain.roots) * (vols > 0)
    intrinsic = np.maximum(chain.forwards - chain.strikes, 0)
    return np.asarray(intrinsic + values * np.sqrt(chain.forwards * chain.strikes))


def _best(chain: Chain, years: float, bids: Floats, asks: Floats) -> _Calls:
    """Two quotes at one strike that disagree are taken as a spread."""
    quotes = np.flatnonzero(chain.maturities == years)
    strikes, places = np.unique(chain.strikes[quotes], return_inverse=True)
    bid, ask = np.zeros_like(strikes), np.full_like(strikes, np.inf)
    np.maximum.at(bid, places, bids[quotes])
    np.minimum.at(ask, places, asks[quotes])
    return _Calls(years, strikes, np.minimum(bid, ask), np.maximum(bid, ask), quotes, places)


def _across_strikes(chain: Chain, calls: _Calls) -> Iterator[tuple[int, str]]:
    _, strikes, bids, asks, *_ = calls
    dust, gaps = _DUST * chain.carry.spot, np.diff(strikes)
    for low in np.flatnonzero(bids[1:] > asks[:-1] + dust).tolist():
        yield low + 1, f"call spread: the call is worth more than that at {strikes[low]:g}"
    for low in np.flatnonzero(bids[:-1] > asks[1:] + gaps + dust).tolist():
        yield low, f"put spread: the put is worth more than that at {strikes[low + 1]:g}"
    wings = (asks[:-2] * gaps[1:] + asks[2:] * gaps[:-1]) / (gaps[1:] + gaps[:-1])
    for low in np.flatnonzero(bids[1:-1] > wings + dust).tolist():
        others = f"{strikes[low]:g} and {strikes[low + 2]:g}"
        yield low + 1, f"butterfly: the price lies above the line between those at {others}"


def _across_time(chain: Chain, calls: _Calls, later: _Calls | None) -> Iterator[tuple[int, str]]:
    """A call is worth no more than a later one whose strike has grown as the forward has."""
    if later is None:
        return
    now, then = chain.carry.at(calls.years), chain.carry.at(later.years)
    growth = then.growth / now.growth
    strikes = then.forward + growth * (calls.strikes - now.forward)
    # Prices are convex in the strike, so the line between two of them lies above the rest.
    most = np.interp(strikes, later.strikes, later.asks, left=np.inf) / growth
    for place in np.flatnonzero(calls.bids > most + _DUST * chain.carry.spot).tolist():
        yield place, f"calendar: the option is worth more than at the maturity {later.years:.4g}"
