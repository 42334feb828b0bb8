"""What a note pays. Its values are shares of the notional in today's money.

A state's columns hold the value at different amounts in arrears, the first of which is zero.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.engines.diffusion.legs import Claim, Ends
from pricing_core.engines.elements.jets import RATE, VALUE, Array, Derivatives
from pricing_core.engines.stepping.events.choices import chosen_masses, chosen_values
from pricing_core.engines.stepping.events.event import EVERYWHERE, Event, Move, Ranges
from pricing_core.engines.stepping.mesh.grid import Grid
from pricing_core.engines.stepping.run.kernel import amounts_paid


class PaymentDate(NamedTuple):
    """When the observation of this `number` is paid, and what 1 paid then is worth today."""

    number: int
    time: float
    discount: float

    def worth(self, amounts: Floats | float, terms: Derivatives) -> Array:
        """The amounts as a state. Their own axes are its last ones."""
        slopes = [self.discount * {VALUE: 1.0, RATE: -self.time}.get(term, 0.0) for term in terms]
        return np.asarray(np.reshape(slopes, (-1, 1, 1, 1, 1)) * amounts)


@dataclass(frozen=True)
class Payment(Event):
    paid: PaymentDate

    pace = "observation"


@dataclass(frozen=True)
class CouponDate(Payment):
    """`amount` is earned in the ranges."""

    amount: float

    @property
    def jump(self) -> float:
        return min(abs(self.amount), 1.0)

    def on(self, grid: Grid, claim: Claim) -> Move:
        earned = self.amount * grid.within(self.ranges)
        worths: dict[Derivatives, Array] = {}

        def backward(values: Array, terms: Derivatives) -> Array:
            if terms not in worths:
                worths[terms] = self.paid.worth(earned, terms)
            return np.asarray(values + worths[terms])

        return Move(backward, lambda masses, *_: masses)


@dataclass(frozen=True)
class Accrual(CouponDate):
    """One fixing's share of a coupon. A call does not cancel it, so it needs no count."""

    pace = "accrual"


@dataclass(frozen=True)
class MemoryCoupon(Payment):
    """In the ranges, `amount` and the arrears are paid. Elsewhere it joins them.

    The columns are for the arrears `before` it, and those that follow are for the arrears `after`.
    The value is taken to be linear between the latter.
    """

    amount: float
    before: tuple[float, ...]
    after: tuple[float, ...]

    def on(self, grid: Grid, claim: Claim) -> Move:
        earns = grid.within(self.ranges) > 0
        owed = np.add(self.before, self.amount)
        missed = np.array([np.interp(owed, self.after, unit) for unit in np.eye(len(self.after))])

        def backward(values: Array, terms: Derivatives) -> Array:
            earned = values[..., :1, :] + self.paid.worth(owed[:, None], terms)
            return np.where(earns, earned, missed.T @ values)

        def forward(masses: Array, *_: object) -> Array:
            after: Array = missed @ (masses * ~earns)
            after[..., 0, :] += masses.sum(axis=-2) * earns
            return after

        return Move(backward, forward)


@dataclass(frozen=True)
class AutocallDate(Payment):
    """In the ranges, the note ends for `amount`."""

    amount: float

    def on(self, grid: Grid, claim: Claim) -> Move:
        calls = grid.within(self.ranges) > 0

        def backward(values: Array, terms: Derivatives) -> Array:
            return np.where(calls, self.paid.worth(self.amount, terms), values)

        return Move(backward, lambda masses, *_: masses * ~calls)


@dataclass(frozen=True)
class IssuerCallDate(Payment):
    """The issuer ends the note for `amount` wherever that lowers its value."""

    amount: float

    pace = "choice"

    @property
    def choices(self) -> Ranges:
        return EVERYWHERE

    def on(self, grid: Grid, claim: Claim) -> Move:
        is_price = grid.within(EVERYWHERE)

        def savings(values: Array) -> Array:
            return np.asarray(is_price * (values[VALUE] - self.paid.discount * self.amount))

        def backward(values: Array, terms: Derivatives) -> Array:
            changes = self.paid.worth(self.amount, terms) - values
            return values + chosen_values(changes, savings(values), grid)

        def forward(masses: Array, _: Derivatives, values: Array | None) -> Array:
            assert values is not None
            return masses - chosen_masses(masses, savings(values), grid)

        return Move(backward, forward)


@dataclass(frozen=True)
class Redemption(Payment):
    """At maturity the note pays `amount`, or max(`floor`, min(S/strike, 1)) if it has knocked in.

    If it `may_knock_in`, that is the last of its states. The strike is the claim's.
    """

    amount: float
    floor: float
    may_knock_in: bool

    def on(self, grid: Grid, claim: Claim) -> Move:
        is_price = grid.within(EVERYWHERE)

        def backward(values: Array, terms: Derivatives) -> Array:
            amounts = np.zeros(values.shape[1:]) + self.amount * is_price
            if self.may_knock_in:
                amounts[-1, -1] = self._knocked_in(grid, float(claim.strikes[0]))
            return np.asarray(values + self.paid.worth(amounts, terms))

        return Move(backward, lambda masses, *_: masses)

    def _knocked_in(self, grid: Grid, strike: float) -> Floats:
        strikes = strike * np.array([1.0, min(self.floor, 1.0)])
        short, long = amounts_paid(grid, Claim(("put",), strikes, Ends(True, True)))[0]
        return np.asarray(max(self.floor, 1.0) * grid.within(EVERYWHERE) - (short - long) / strike)
