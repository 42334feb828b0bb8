"""From the final state to the masses of the price and of each Greek."""

from collections.abc import Sequence

import numpy as np

from pricing_core.engines.stepping.course import Readout, Share, Stage
from pricing_core.engines.stepping.grid import Grid
from pricing_core.engines.stepping.jets import ALPHA, INSIDE, NOW, RATE, VALUE, VOL, Array, Jet


def masses_of(
    state: Jet, readout: Readout, first: Stage, start: Grid, home: slice, outputs: Sequence[str]
) -> dict[str, Array]:
    """Each output's masses, on the axes (source, row). The run began in `first`, on `start`."""

    def read(shares: Sequence[Share], term: int = VALUE) -> Array:
        return _weighted(state, [Share(each.term | term, each.weights) for each in shares])

    price = read(readout.factor)
    by_element = price.reshape(home.stop - home.start, start.shape[1], -1)
    slopes = start.reference.differentiation @ by_element / start.halves[home, None]
    masses = {"price": price, "delta": slopes.reshape(price.shape)}
    if "theta" in outputs:
        # Gamma comes from the pricing equation, which loses fewer digits than differentiating.
        theta = read(readout.factor, NOW)
        balance = first.rate * price - theta - first.drift * masses["delta"]
        if first.killing:
            accruing = [Share(VALUE, each.weights) for each in readout.factor if each.term == ALPHA]
            spent = read(accruing) + read(readout.factor, INSIDE)
            for low, high, alpha in first.killing:
                inside = start.within([(low, high)])[0][home].repeat(start.shape[1])
                balance += inside[:, None] * (alpha * price + spent)
        vols = first.curve(np.log(start.prices[home]).reshape(-1, 1))
        masses |= {"gamma": 2 * balance / vols**2, "theta": theta}
    derivatives = {
        "vega": (readout.factor, VOL),
        "rho": (readout.factor, RATE),
        "alpha_sensitivity": (readout.to_alpha, VALUE),
        "decay_sensitivity": (readout.to_decay, VALUE),
    }
    return {name: masses[name] if name in masses else read(*derivatives[name]) for name in outputs}


def _weighted(state: Jet, shares: Sequence[Share]) -> Array:
    rows, counts, sources = state[VALUE].shape
    total = np.zeros((rows, sources), state[VALUE].dtype)
    for term, weights in shares:
        if term in state:
            by_count = weights[:counts] if len(weights) > 1 else weights * counts
            total += state[term][:, 0] * by_count[0] if counts == 1 else by_count @ state[term]
    return total.T
