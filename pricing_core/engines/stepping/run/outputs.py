"""The price and each Greek as functions of the spot, from a run in either direction."""

from collections.abc import Callable, Sequence

import numpy as np

from pricing_core.engines.elements.jets import ALPHA, INSIDE, NOW, RATE, VALUE, VOL, Array
from pricing_core.engines.stepping.mesh.grid import Grid
from pricing_core.engines.stepping.plan.course import INSTANT, Readout, Share, Stage


def outputs_of(
    read: Callable[[Share], Array],
    readout: Readout,
    first: Stage,
    start: Grid,
    home: slice,
    outputs: Sequence[str],
) -> dict[str, Array]:
    """Like `read`, each has a row for each point in `home`. The course begins in `first`.

    Delta and gamma are held as S·delta and S²·gamma, and vega per unit of ln(vol).
    """

    def total(shares: Sequence[Share], term: int = VALUE) -> Array:
        parts = [read(Share(each.term | term, each.weights)) for each in shares]
        return sum(parts[1:], parts[0]) if parts else np.zeros_like(price)

    def slope(values: Array) -> Array:
        by_element = values.reshape(home.stop - home.start, start.shape[1], -1)
        slopes = start.reference.differentiation @ by_element / start.halves[home, None]
        return np.asarray(slopes.reshape(values.shape))

    price = total(readout.factor)
    found = {"price": price, "delta": slope(price)}
    if "theta" in outputs:
        # Gamma comes from the pricing equation, which loses fewer digits than differentiating.
        theta = total(readout.factor, NOW) + (first.rate - first.discount_rate) * price
        balance = first.rate * price - theta - first.drift * found["delta"]
        if first.killing:
            accruing = [Share(VALUE, each.weights) for each in readout.factor if each.term == ALPHA]
            spent = total(accruing) + total(readout.factor, INSIDE)
            for low, high, alpha in first.killing:
                inside = start.within([(low, high)])[start.rows_of(home), None]
                balance = balance + inside * (alpha * price + spent)
        gamma = 2 * balance / first.curve(np.log(start.prices[home]).reshape(-1, 1)) ** 2
        if first.end <= INSTANT < readout.maturity / 1000:
            # A dividend comes before any time has passed, so the equation is that of another price.
            gamma = slope(found["delta"]) - found["delta"]
        found |= {"gamma": gamma, "theta": theta}
    derivatives = {
        "vega": (readout.factor, VOL),
        "rho": (readout.factor, RATE),
        "alpha_sensitivity": (readout.to_alpha, VALUE),
        "decay_sensitivity": (readout.to_decay, VALUE),
    }
    return {name: found[name] if name in found else total(*derivatives[name]) for name in outputs}
