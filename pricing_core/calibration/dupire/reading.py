"""From the covered call G to the prices of the quoted options, undiscounted."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from pricing_core.base.arrays import Floats, Indices
from pricing_core.calibration.dupire.strikes import StrikeMesh
from pricing_core.calibration.option_chain import Chain
from pricing_core.engines.schedule import Payout
from pricing_core.engines.timeline import SAME_INSTANT


class Reading(NamedTuple):
    """What one step adds to the prices of some `quotes`: `constants` + `matrix` @ G."""

    quotes: Indices
    constants: Floats
    matrix: csr_array


def reading(chain: Chain, quotes: Indices, mesh: StrikeMesh, payout: Payout | None) -> Reading:
    """A put is K − G(K), and a call is the price's mean less G(K).

    The mean is the forward, unless the price can be killed at an upper level. Then it is the
    height of G's straight part, continued to K.
    """
    strikes, is_call = chain.strikes[quotes] / chain.carry.spot, chain.is_call[quotes]
    matrix = -mesh.sampler(strikes, payout)
    if mesh.killed:
        top = mesh.edges[-1]
        height, further = mesh.sampler(np.array([top, 2 * top]), payout).toarray()
        line = height + (strikes / top - 1)[:, None] * (further - height)
        return Reading(quotes, ~is_call * strikes, csr_array(matrix + is_call[:, None] * line))
    means = chain.forwards[quotes] / chain.carry.spot
    own = Reading(quotes, np.where(is_call, means, strikes), csr_array(matrix))
    return _with_unpaid(own, chain, mesh, payout) if payout and payout.amount else own


def _with_unpaid(own: Reading, chain: Chain, mesh: StrikeMesh, payout: Payout) -> Reading:
    """A price below a cash dividend cannot pay it in full, which raises the mean from then on."""
    calls = np.flatnonzero(chain.is_call & (chain.maturities > payout.time - SAME_INSTANT))
    growths = np.array([chain.carry.at(years).growth for years in chain.expiries.tolist()])
    shares = growths[chain.slices[calls]] / chain.carry.at(payout.time).growth
    kept = 1 - payout.fraction
    paid = kept * mesh.sampler(np.array([payout.amount / kept]))
    matrix = vstack([own.matrix, csr_array(-shares[:, None]) @ paid])
    # The calls that expire on the dividend's own date are in both lists.
    quotes, places = np.unique(np.append(own.quotes, calls), return_inverse=True)
    merge = csr_array(
        (np.ones(len(places)), (places, np.arange(len(places)))), (len(quotes), len(places))
    )
    constants = np.append(own.constants, shares * payout.amount)
    return Reading(quotes, np.asarray(merge @ constants), csr_array(merge @ matrix))
