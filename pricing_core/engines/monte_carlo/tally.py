"""Running sums over paths, from which every payoff and strike gets its mean and variance."""

from collections.abc import Callable, Sequence

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.errors import invalid
from pricing_core.contracts.contract import Payoff


class StrikeSums:
    """Sums of w, wx, w², w²x and w²x² between strikes, for factors w and x = S_T − `centre`.

    A named payoff is linear on each side of its strike, so these give all strikes at once, in
    memory that does not depend on the number of paths. A path that is paid a rebate is paid
    nothing else, so rebates add to both sums.
    """

    def __init__(self, payoffs: Sequence[Payoff], strikes: Sequence[float], centre: float) -> None:
        self._payoffs, self._centre = payoffs, centre
        self._strikes, self._order = np.unique(strikes, return_inverse=True)
        # A price on a strike has a bin of its own, since neither digital pays there.
        self._edges = np.stack([self._strikes, np.nextafter(self._strikes, np.inf)], axis=1).ravel()
        self._bins = np.zeros((5, len(self._edges) + 1))
        self._custom = {i: np.zeros((2, 1)) for i, payoff in enumerate(payoffs) if callable(payoff)}
        self._rebates = np.zeros((2, 1, 1))

    def add(self, final_prices: Floats, factors: Floats, rebates: Floats) -> None:
        self._rebates += [[[rebates.sum()]], [[rebates @ rebates]]]
        prices, w = final_prices[factors > 0], factors[factors > 0]
        wx = w * (prices - self._centre)
        bins = self._edges.searchsorted(prices, "right")
        for sums, terms in zip(self._bins, (w, wx, w * w, w * wx, wx * wx), strict=True):
            sums += np.bincount(bins, terms, len(sums))
        for index, payoff in enumerate(self._payoffs):
            if callable(payoff) and len(prices):
                amounts = w * _amounts(payoff, prices, index)
                self._custom[index] += [[amounts.sum()], [amounts @ amounts]]

    def sums(self) -> Floats:
        """The sums of the amounts paid and of their squares, on the axes (2, payoff, strike)."""
        below = self._bins.cumsum(axis=1)[:, :-1:2]
        above = self._bins[:, ::-1].cumsum(axis=1)[:, ::-1][:, 2::2]
        gap = self._strikes - self._centre
        lines: dict[str, tuple[Floats, Floats | float, float]] = {
            "call": (above, -gap, 1),
            "put": (below, gap, -1),
            "digital_call": (above, 1, 0),
            "digital_put": (below, 1, 0),
            "cash": (self._bins.sum(axis=1, keepdims=True), 1, 0),
            "asset_call": (above, self._centre, 1),
            "asset_put": (below, self._centre, 1),
            "none": (above, 0, 0),
        }
        sums = np.empty((2, len(self._payoffs), len(self._strikes)))
        for index, payoff in enumerate(self._payoffs):
            sums[:, index] = self._custom[index] if callable(payoff) else _line(*lines[payoff])
        return sums[:, :, self._order] + self._rebates


def _line(sums: Floats, constant: Floats | float, slope: float) -> Floats:
    """The two sums for the payoff constant + slope·x."""
    w, wx, ww, wwx, wwxx = sums
    squares = constant**2 * ww + 2 * constant * slope * wwx + slope**2 * wwxx
    return np.maximum([constant * w + slope * wx, squares], 0)


def _amounts(payoff: Callable[[Floats], Floats], prices: Floats, index: int) -> Floats:
    amounts = np.asarray(payoff(prices.copy()), dtype=np.float64)
    if amounts.shape not in ((), prices.shape) or not (np.abs(amounts) < 1e150).all():
        raise invalid("must return one finite amount for each price", "contract", "payoff", index)
    return amounts
