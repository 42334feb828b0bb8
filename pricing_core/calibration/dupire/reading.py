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
    """What one step adds to the prices of some `quotes`: `constants` + `sampler`(G)."""

    quotes: Indices
    constants: Floats
    sampler: Sampler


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
    strikes, is_call = chain.strikes[quotes] / chain.carry.spot, chain.is_call[quotes]
    sampler = mesh.sampler(strikes, payout).times(-1.0)
    if not mesh.killed:
        means = chain.forwards[quotes] / chain.carry.spot
        return Reading(quotes, np.where(is_call, means, strikes), sampler)
    top = mesh.edges[-1:]
    height = mesh.sampler(top, payout).times(is_call * (2 - strikes / top))
    further = mesh.sampler(2 * top, payout).times(is_call * (strikes / top - 1))
    return Reading(quotes, ~is_call * strikes, sampler.plus(height).plus(further))


def _unpaid(chain: Chain, calls: Indices, mesh: StrikeMesh, payout: Payout) -> Reading:
    """A price below a cash dividend cannot pay it in full, which raises the mean from then on."""
    growths = np.array([chain.carry.at(years).growth for years in chain.expiries.tolist()])
    shares = growths[chain.slices[calls]] / chain.carry.at(payout.time).growth
    kept = 1 - payout.fraction
    paid = mesh.sampler(np.array([payout.amount / kept]))
    return Reading(calls, shares * payout.amount, paid.times(-kept * shares))
