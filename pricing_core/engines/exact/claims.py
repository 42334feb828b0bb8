"""A contract as a sum of legs, each a linear problem with a piecewise-linear payoff."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricing_core.base.arrays import Floats
from pricing_core.contracts.clauses import Step
from pricing_core.contracts.contract import Barrier, Payoff
from pricing_core.contracts.regions import intervals
from pricing_core.engines.exact.refusals import unsupported
from pricing_core.engines.interface.request import Request


class Holding(NamedTuple):
    """Pays cash + shares·S_T."""

    cash: float = 0.0
    shares: float = 0.0


@dataclass(frozen=True)
class SplitPayoff:
    """One holding below the strike, and another above it."""

    strike: float
    below: Holding
    above: Holding

    def holding(self, prices: Floats, *, from_above: bool = False) -> Floats:
        """The cash and the shares at each price; on the strike, as approached from one side."""
        over = prices >= self.strike if from_above else prices > self.strike
        return np.where(over[:, None], self.above, self.below).T

    def intrinsic(self, prices: Floats) -> tuple[Floats, Floats]:
        """The payoff and its slope. On the strike a digital pays nothing; the slope is the mean."""
        cash, shares = np.stack([self.holding(prices), self.holding(prices, from_above=True)], 1)
        return (cash + shares * prices).min(axis=0), shares.mean(axis=0)


@dataclass(frozen=True)
class StateSpace:
    """Where the process lives, and the rate at which it is killed between its levels."""

    lower: float
    upper: float
    levels: tuple[float, ...] = ()
    rates: tuple[float, ...] = (0.0,)

    def rate_below(self, prices: Floats) -> Floats:
        return np.array(self.rates)[np.searchsorted(self.levels, prices)]

    def rate_above(self, prices: Floats) -> Floats:
        return np.array(self.rates)[np.searchsorted(self.levels, prices, side="right")]

    def rates_around(self, prices: Floats) -> Floats:
        """The rate below each of the ascending prices, and then above the last."""
        return np.append(self.rate_below(prices), self.rate_above(prices[-1:]))

    def holds(self, prices: Floats) -> NDArray[np.bool]:
        return (self.lower < prices) & (prices < self.upper)

    @property
    def marks(self) -> list[float]:
        """The barriers and levels, in order."""
        return [p for p in (self.lower, *self.levels, self.upper) if 0 < p < math.inf]


@dataclass(frozen=True)
class WeightedPayoffs:
    """`weight` times the value of each claim, plus that of an amount paid `on_exit` at either end.

    There is a claim for every payoff and strike, or one for them all. The legs that carry the
    contract's own payoff also make up its density.
    """

    weight: float
    domain: StateSpace
    claims: tuple[SplitPayoff, ...]
    on_exit: tuple[float, float] = (0.0, 0.0)
    has_density: bool = False


_NOTHING = SplitPayoff(0.0, Holding(), Holding())
_CASH = SplitPayoff(0.0, Holding(cash=1.0), Holding(cash=1.0))


def domain_of(steps: Iterable[Step], barrier: Barrier | None, upper_level: float) -> StateSpace:
    """The steps' killing rate between the barriers, with a level only where the rate changes."""
    lower = (barrier and barrier.lower) or 0.0
    upper = min((barrier and barrier.upper) or math.inf, upper_level)
    pieces = [(*interval, step.alpha) for step in steps for interval in intervals(step)]
    inside = {end for low, high, _ in pieces for end in (low, high) if lower < end < upper}
    levels: list[float] = []
    rates: list[float] = []
    for level in [lower, *sorted(inside)]:
        rate = math.fsum(alpha for low, high, alpha in pieces if low <= level < high)
        if not rates or rate != rates[-1]:
            levels.append(level)
            rates.append(rate)
    return StateSpace(lower, upper, tuple(levels[1:]), tuple(rates))


def legs_of(request: Request, upper_level: float) -> list[WeightedPayoffs]:
    """A knock-in is the plain option less the knock-out. No step scales a rebate."""
    contract, barrier = request.contract, request.schedules[0].barrier
    steps = [clause for clause in request.schedules[0].clauses if isinstance(clause, Step)]
    if len(steps) < len(contract.occupation):
        raise unsupported("step clauses only", ("contract", "occupation", "type"))
    accrued = math.exp(-sum(step.alpha * step.accrued for step in steps))
    claims = tuple(_claim(p, strike) for p in contract.payoff for strike in request.strikes)
    knock_out = WeightedPayoffs(
        accrued, domain_of(steps, barrier, upper_level), claims, has_density=True
    )
    if barrier is None:
        return [knock_out]
    corridor = domain_of((), barrier, upper_level)
    if barrier.knock == "in":
        plain = replace(knock_out, domain=domain_of(steps, None, upper_level))
        rebate = WeightedPayoffs(barrier.rebate, corridor, (_CASH,))
        legs = [plain, replace(knock_out, weight=-accrued), rebate]
    else:
        on_exit = float(barrier.lower is not None), float(barrier.upper == corridor.upper)
        legs = [knock_out, WeightedPayoffs(barrier.rebate, corridor, (_NOTHING,), on_exit)]
    return [leg for leg in legs if leg.weight]


def _claim(payoff: Payoff, strike: float) -> SplitPayoff:
    nothing, one, share = Holding(), Holding(cash=1.0), Holding(shares=1.0)
    match payoff:
        case "call":
            return SplitPayoff(strike, nothing, Holding(cash=-strike, shares=1.0))
        case "put":
            return SplitPayoff(strike, Holding(cash=strike, shares=-1.0), nothing)
        case "digital_call":
            return SplitPayoff(strike, nothing, one)
        case "digital_put":
            return SplitPayoff(strike, one, nothing)
        case "cash":
            return _CASH
        case "asset_call":
            return SplitPayoff(strike, nothing, share)
        case "asset_put":
            return SplitPayoff(strike, share, nothing)
        case "none":
            return _NOTHING
    raise unsupported("the named payoffs only", ("contract", "payoff"))
