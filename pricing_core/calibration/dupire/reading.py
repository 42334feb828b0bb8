"""From the covered call G to the prices of the quoted options, undiscounted."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats, Indices
from pricing_core.calibration.dupire.sampler import Sampler
from pricing_core.calibration.dupire.strikes import StrikeMesh
from pricing_core.calibration.option_chain import Chain
from pricing_core.engines.scheduling.schedule import Payout
from pricing_core.engines.scheduling.timeline import SAME_INSTANT


class Reading(NamedTuple):
    """What one step adds to the prices of some `quotes`: `shares`·(`constants` + `sampler`(G)).

    Quotes may share a row of those two, and `places` says which is whose.
    """

    quotes: Indices
    places: Indices
    shares: Floats
    constants: Floats
    sampler: Sampler

    def __call__(self, covered: Floats) -> Floats:
        return self.shares * (self.constants + self.sampler(covered)[:, 0])[self.places]

    def pulled_back(self, weights: Floats) -> Floats:
        """From a gradient in all the quotes, that in the sampler's rows."""
        return np.asarray(np.bincount(self.places, self.shares * weights[self.quotes]), float)


def readings(
    chain: Chain, quotes: Indices, mesh: StrikeMesh, payout: Payout | None
) -> Iterator[Reading]:
    """Of the `quotes` that expire as this step ends, and after a dividend of later calls too."""
    if len(quotes):
        yield _at_expiry(chain, quotes, mesh, payout)
    if payout and payout.amount and not mesh.killed:
        calls = np.flatnonzero(chain.is_call & (chain.maturities > payout.time - SAME_INSTANT))
        if len(calls):
            yield _unpaid(chain, calls, mesh, payout)


def _at_expiry(chain: Chain, quotes: Indices, mesh: StrikeMesh, payout: Payout | None) -> Reading:
    """A put is K − G(K), and a call is the price's mean less G(K).

    The mean is the forward, unless the price can be killed at an upper level. Then it is the
    height of G's straight part, continued to K.
    """
    _, firsts, places = np.unique(chain.strikes[quotes], return_index=True, return_inverse=True)
    distinct, whose = quotes[firsts], (quotes, places, np.ones(len(quotes)))
    strikes, is_call = chain.strikes[distinct] / chain.carry.spot, chain.is_call[distinct]
    sampler = mesh.sampler(strikes, payout).times(-1.0)
    if not mesh.killed:
        means = chain.forwards[distinct] / chain.carry.spot
        return Reading(*whose, np.where(is_call, means, strikes), sampler)
    top = mesh.edges[-1:]
    height = mesh.sampler(top, payout).times(is_call * (2 - strikes / top))
    further = mesh.sampler(2 * top, payout).times(is_call * (strikes / top - 1))
    return Reading(*whose, ~is_call * strikes, sampler.plus(height).plus(further))


def _unpaid(chain: Chain, calls: Indices, mesh: StrikeMesh, payout: Payout) -> Reading:
    """A price below a cash dividend cannot pay it in full, which raises the mean from then on."""
    growths = np.array([chain.carry.at(years).growth for years in chain.expiries.tolist()])
    shares = growths[chain.slices[calls]] / chain.carry.at(payout.time).growth
    kept = 1 - payout.fraction
    paid = mesh.sampler(np.array([payout.amount / kept]))
    return Reading(calls, 0 * calls, shares, np.array([payout.amount]), paid.times(-kept))
