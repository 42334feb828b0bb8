"""What `occupation_law` returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.display import SHOWN_ROWS, Row, frame_of, table_of


@dataclass(frozen=True, kw_only=True)
class JointDensity:
    """The density of (A, final price), on the axes (time, price), between the law's atoms.

    `times` are in years, and `values` are per year and per unit of price. With fixings, `times` are
    counts, and a row is the final price's density with that count.
    """

    times: Floats
    prices: Floats
    values: Floats


@dataclass(frozen=True, kw_only=True, repr=False)
class OccupationLaw:
    """The distribution of A, the years spent in a region. See `occupation_law`.

    `cdf` is P(A ≤ t) at each time in `at`. The two atoms are the probabilities that A is 0 and that
    it is the whole maturity. A price that has stopped stays where it stopped. `error_estimate`
    bounds the error of each probability, and that of the `mean` divided by the maturity.

    With fixings the law is that of the count n: `at` and `mean` are counts, the atoms are the
    chances of no fixing and of every fixing being in the region, and `probabilities` is P(n = at).
    """

    mean: float
    at: Floats
    cdf: Floats
    atom_at_zero: float
    atom_at_maturity: float
    error_estimate: float
    joint: JointDensity | None
    probabilities: Floats | None = None

    def to_rows(self) -> list[Row]:
        """A dict for each of `at`, with its `cdf`, and with fixings its `probability`."""
        columns = {"at": self.at, "cdf": self.cdf}
        if self.probabilities is not None:
            columns["probability"] = self.probabilities
        rows = np.transpose(list(columns.values())).tolist()
        return [dict(zip(columns, row, strict=True)) for row in rows]

    def to_frame(self) -> Any:
        """The same rows as a pandas DataFrame."""
        return frame_of(self.to_rows())

    def __repr__(self) -> str:
        names = "mean", "atom_at_zero", "atom_at_maturity", "error_estimate"
        summary = table_of([{name: getattr(self, name) for name in names}], 1)
        return f"{summary}\n\n{table_of(self.to_rows()[:SHOWN_ROWS], len(self.at))}"
