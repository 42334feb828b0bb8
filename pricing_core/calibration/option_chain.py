"""The quotes that passed their checks, as arrays."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats, Indices
from pricing_core.calibration.carry import Carry
from pricing_core.calibration.implying import ratios_to_black
from pricing_core.calibration.quotes import Style
from pricing_core.market.dates import Time


class Vetted(NamedTuple):
    """A quote as vols. `position` is its index in the request. With no spread, its ends are NaN.

    `intrinsic` is the part of its price, in Black's units, that says nothing of the vol, and
    `premium` the part that is paid for early exercise.
    """

    position: int
    strike: float
    maturity: float
    vol: float
    bid_vol: float
    ask_vol: float
    intrinsic: float
    premium: float
    weight: float


class ExpiryDates(dict[float, date]):
    """The expiries that were given as dates, by their time in years."""

    def as_written(self, times: Floats) -> list[Time]:
        """Dates if all of these were dates, so that a fit keeps its place in the calendar."""
        years: list[float] = times.tolist()
        return [self[time] for time in years] if self.keys() >= set(years) else [*years]


class Chain:
    """Every array has one entry for each quote, but `expiries`, which `slices` points into.

    Each quote stands for the option of its strike that is out of the money. Its vols are
    Black's, which for an American quote are `ratios` times its own.
    """

    def __init__(
        self, carry: Carry, quotes: Sequence[Vetted], dates: ExpiryDates, style: Style = "european"
    ) -> None:
        self.carry, self.as_written = carry, dates.as_written
        self.indices: Indices = np.array([quote.position for quote in quotes])
        columns: Floats = np.array(quotes).T.copy()
        _, self.strikes, self.maturities, vols, *_, self.intrinsics, self.premiums, weights = (
            columns
        )
        self.ratios = np.ones(len(vols))
        if style == "american":
            self.ratios = ratios_to_black(carry, self.maturities, self.strikes, vols)
        self.vols, self.bid_vols, self.ask_vols = columns[3:6] * self.ratios
        # A bid under the intrinsic value only bounds the vol, and its middle is noise.
        informative = np.where(self.bid_vols == 0, 0, weights)
        self.weights: Floats = informative if informative.any() else weights
        self.expiries, self.slices = np.unique(self.maturities, return_inverse=True)
        forwards = np.array([carry.at(time).forward for time in self.expiries.tolist()])
        self.forwards: Floats = forwards[self.slices]
        self.moneyness: Floats = np.log(self.strikes / self.forwards)
        self.distances: Floats = np.abs(self.moneyness)
        self.is_call = self.moneyness >= 0
        self.roots: Floats = np.sqrt(self.maturities)
        self.has_spread = ~np.isnan(self.bid_vols)
        # One quote for each strike and expiry, and which of those stands for each quote.
        options = self.maturities + 1j * self.strikes
        self.distinct = np.unique(options, return_index=True, return_inverse=True)[1:]

    def __len__(self) -> int:
        return len(self.strikes)
