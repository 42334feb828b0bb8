"""A model's implied vols at the quoted strikes and maturities: priced, and approximated."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import erfcx

from pricing_core.api.price import price
from pricing_core.base.arrays import Floats, Indices
from pricing_core.base.store import SpectrumStore
from pricing_core.calibration.black import black_slope, implied_deviation
from pricing_core.calibration.quotes import Quote
from pricing_core.calibration.search import attempt
from pricing_core.contracts.contract import Contract
from pricing_core.market.market import Market
from pricing_core.models.model import Model

_TOLERANCE, _FINE_TOLERANCE = 1e-8, 1e-10
# A price gives an implied vol only if its error moves that vol by less than this.
_VOL_RESOLUTION = 5e-5
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_GRID_POINTS = 1000


class ModelVols(NamedTuple):
    """Implied vols. Those not `priced` are beyond the prices' accuracy, and are approximated."""

    vols: Floats
    priced: NDArray[np.bool_]


class Smile:
    """The quotes of one market."""

    def __init__(self, market: Market, quotes: Sequence[Quote]) -> None:
        self._market, self.spot = market, market.spot[0]
        columns = np.array([(q.strike, q.maturity, q.implied_vol) for q in quotes]).T
        self.strikes, self.maturities, self.vols = columns
        forwards = self.spot * np.exp(market.drift * self.maturities)
        self._is_call = self.strikes >= forwards
        self._distances = np.abs(np.log(self.strikes / forwards))
        self._units = np.exp(-market.rate * self.maturities) * np.sqrt(forwards * self.strikes)
        # Its own store, so that trial models push nothing out of the shared one.
        self._store = SpectrumStore(16 * 2**20)

    @property
    def resolvable(self) -> NDArray[np.bool_]:
        """Which quotes stand for a price large enough to be matched."""
        roots = np.sqrt(self.maturities)
        vegas = self._units * roots * black_slope(self._distances, self.vols * roots)
        errors = _FINE_TOLERANCE * np.maximum(self.spot, self.strikes)
        return np.asarray(errors < _VOL_RESOLUTION * vegas)

    def implied_vols(self, model: Model) -> ModelVols:
        """From the model's out-of-the-money prices."""
        vols, errors = np.empty((2, len(self.strikes)))
        for maturity in np.unique(self.maturities):
            rows = np.flatnonzero(self.maturities == maturity)
            vols[rows], errors[rows] = self._invert(model, rows, _TOLERANCE)
            if errors[rows].max() > _VOL_RESOLUTION / 20:
                # Far strikes need finer prices, which cost more and may be refused.
                finer = attempt(self._invert, model, rows, _FINE_TOLERANCE)
                if finer is not None:
                    vols[rows], errors[rows] = finer
        priced = errors < _VOL_RESOLUTION
        if not priced.all():
            vols = np.where(priced, vols, self.short_maturity_vols(model))
        return ModelVols(vols, priced)

    def short_maturity_vols(self, model: Model) -> Floats:
        """The harmonic mean of the local vol from the spot to each strike.

        This is the limit of the implied vol at short maturities (Berestycki, Busca and Florent).
        """
        log_prices = np.log(self.spot) + np.outer(
            np.log(self.strikes / self.spot), (1 + _NODES) / 2
        )
        return 2 / (1 / model._curve(self._market.drift)(log_prices) @ _WEIGHTS)

    def responses(self, model: Model, neighbours: Sequence[Model]) -> Floats:
        """Roughly, the relative change of each implied vol on moving to each nearby model.

        It is the relative change of the local vol, averaged along the paths that end at the
        strike, which are taken to be Brownian bridges in y = ∫dS/σ.
        """
        ends = np.log(np.append(self.strikes, self.spot))
        margin = 3 * (self.vols * np.sqrt(self.maturities)).max()
        grid = np.linspace(ends.min() - margin, ends.max() + margin, _GRID_POINTS)
        vols = model._curve(self._market.drift)(grid)
        widths = (grid[1] - grid[0]) / vols
        y = widths.cumsum() - widths / 2
        end_y = np.interp(ends, grid, y)[:, None]
        unit = np.sqrt(2 * self.maturities)[:, None]
        detour = (np.abs(y - end_y[:-1]) + np.abs(y - end_y[-1])) / unit
        # A bridge's expected time at y is proportional to erfc(detour).
        times = widths * erfcx(detour) * np.exp(detour.min(axis=1)[:, None] ** 2 - detour**2)
        changes = np.log([other._curve(self._market.drift)(grid) / vols for other in neighbours])
        return np.asarray(times / times.sum(axis=1)[:, None] @ changes.T)

    def _invert(self, model: Model, rows: Indices, tolerance: float) -> Floats:
        """The implied vols of some quotes of one maturity, and bounds on their errors."""
        strikes, maturity = self.strikes[rows], self.maturities[rows[0]]
        contract = Contract(
            payoff=("put", "call"), maturity=maturity, strike=strikes, on_default="payoff_at_zero"
        )
        valuation = price(
            model, self._market, contract, greeks=(), tolerance=tolerance, store=self._store
        )
        wanted = 0, 0, self._is_call[rows].astype(np.intp), np.arange(len(rows))
        error = valuation.error_estimate[wanted] + 1e-13 * np.maximum(self.spot, strikes)
        values = (valuation.price[wanted] + np.outer([-1, 0, 1], error)) / self._units[rows]
        low, vols, high = implied_deviation(self._distances[rows], values) / math.sqrt(maturity)
        inside = (values[0] > 0) & (values[2] < (1 - 1e-9) * np.exp(-self._distances[rows] / 2))
        return np.array([vols, np.where(inside, np.maximum(high - vols, vols - low), np.inf)])
