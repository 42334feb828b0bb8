"""What a note is expected to pay, and when."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.display import SHOWN_ROWS, Row, frame_of, table_of
from pricing_core.engines.scheduling.schedule import Schedule

_BY_SPOT = ("call_probability", "coupon", "redemption", "present_value")


@dataclass(frozen=True, kw_only=True, repr=False)
class CashFlows:
    """A note's expected flows under the pricing measure, at each observation that is to come.

    `at` and `paid_at` are in years from now. `dates` and `payment_dates` hold the same as dates,
    or None where the note gave years. `call_probability`, the undiscounted `coupon` and
    `redemption`, and their `present_value` have the axes (spot, observation). The present values
    add up to the price.

    For each `spot`, `knock_in_probability` is the chance of reaching maturity uncalled and knocked
    in, and `expected_life` is the mean time to the note's end, in years. It prints as a table.
    """

    spot: Floats
    at: Floats
    paid_at: Floats
    dates: tuple[date | None, ...]
    payment_dates: tuple[date | None, ...]
    call_probability: Floats
    coupon: Floats
    redemption: Floats
    present_value: Floats
    knock_in_probability: Floats
    expected_life: Floats

    def to_rows(self) -> list[Row]:
        """A dict for each spot and observation: the spot, then the HTTP API's fields."""
        spots = enumerate(self.spot.tolist())
        return [{"spot": spot, **row} for index, spot in spots for row in self.observations(index)]

    def to_frame(self) -> Any:
        """The same rows as a pandas DataFrame."""
        return frame_of(self.to_rows())

    def observations(self, spot_index: int = 0) -> list[Row]:
        """A dict for each observation, at one of the spots."""
        columns: dict[str, Any] = {
            "at": self.at.tolist(),
            "date": self.dates,
            "paid_at": self.paid_at.tolist(),
            "payment_date": self.payment_dates,
            **{name: getattr(self, name)[spot_index].tolist() for name in _BY_SPOT},
        }
        columns = {name: cells for name, cells in columns.items() if None not in cells}
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def __repr__(self) -> str:
        rows = self.to_rows()
        return table_of(rows[:SHOWN_ROWS], len(rows))


def cash_flows_of(
    schedule: Schedule,
    spots: tuple[float, ...],
    *,
    call_probability: Floats,
    coupon: Floats,
    redemption: Floats,
    knock_in_probability: Floats,
) -> CashFlows:
    """The flows of a schedule's note, from the undiscounted expectations that an engine found.

    The first three have the axes (spot, observation), and the last has one entry for each spot.
    A call is the autocall or the issuer's, and `redemption` includes what either pays.
    """
    note = schedule.note
    assert note is not None
    observations = note.observations
    at = np.array([each.time for each in observations])
    discounts = np.array([schedule.payment_discount(each) for each in observations])
    called = np.clip(call_probability, 0.0, 1.0)
    coupon, redemption = np.maximum(coupon, 0.0), np.maximum(redemption, 0.0)
    return CashFlows(
        spot=np.array(spots),
        at=at,
        paid_at=np.array([each.paid_at for each in observations]),
        dates=tuple(each.date for each in observations),
        payment_dates=tuple(each.payment_date for each in observations),
        call_probability=called,
        coupon=coupon,
        redemption=redemption,
        present_value=(coupon + redemption) * discounts,
        knock_in_probability=np.clip(knock_in_probability, 0.0, 1.0),
        expected_life=at[-1] - called @ (at[-1] - at),
    )
