"""A second opinion on fixings and dividends under Black–Scholes, which shares nothing with `auto`.

It goes backward from maturity, and integrates against the exact lognormal transition density
between events, by Gauss quadrature on panels that end at every jump and kink.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.sparse import csr_array

import pricing_core as core

_NODES, _WEIGHTS = leggauss(14)
_REACH = 8.5


def prices(schedule, contract, spot):
    """Price, delta and gamma on the axes (order, payoff, strike), for a resolved schedule."""
    barrier, terms = schedule.barrier, (schedule, contract, spot)
    value = _Induction(*terms, barrier=barrier).value()
    if barrier is None:
        return value
    if barrier.knock == "in":
        value = _Induction(*terms, barrier=None).value() - value
    return value + barrier.rebate * _Induction(*terms, barrier=barrier, rebate=True).value()


def work(schedule, contract, spot):
    """The number of values that the induction goes through."""
    induction = _Induction(schedule, contract, spot, schedule.barrier)
    grids = [induction.grid(induction._key(index)) for index in range(1, len(induction.times))]
    return sum(len(logs) for logs, _ in grids) * len(induction.factors)


class _Induction:
    """Values have the axes (price, count, column). The price zero is the first of every grid."""

    def __init__(self, schedule, contract, spot, barrier, rebate=False):
        self.schedule, self.contract, self.spot = schedule, contract, spot
        self.barrier, self.rebate = barrier, rebate
        self.clause = schedule.clauses[0] if schedule.clauses and not rebate else None
        self.counted = set(self.clause.fixings.at) if self.clause else set()
        self.tested = set(barrier.fixings.at) if barrier else set()
        self.payouts = {payout.time: payout for payout in schedule.payouts}
        self.times = sorted({0.0, schedule.maturity, *self.counted, *self.tested, *self.payouts})
        self.factors = _factors(self.clause)
        self.strikes = np.array(contract.strike)
        self.kernel = lru_cache(maxsize=8)(self._kernel)
        self.grid = lru_cache(maxsize=8)(self._grid)

    def value(self):
        ahead = None
        for index in reversed(range(1, len(self.times))):
            time, key = self.times[index], self._key(index)
            after = self._ex_dividend(key)
            if ahead is None:
                values = self._payoffs(after)
            else:
                moments = tuple(
                    float(f"{m:.14e}") for m in self._moments(time, self.times[index + 1])
                )
                flat = self.kernel(key, ahead, moments) @ values.reshape(len(values), -1)
                values = flat.reshape(-1, *values.shape[1:])
            values, ahead = self._fixed(values, after, time), key
        mean, variance, discount = self._moments(0.0, self.times[1])
        logs, weights = self.grid(ahead)
        z = (logs - math.log(self.spot) - mean) / math.sqrt(variance)
        density = discount * weights * np.exp(-z * z / 2) / math.sqrt(2 * math.pi * variance)
        first, second = z / math.sqrt(variance), (z * z - 1) / variance
        orders = np.array(
            [density, density * first / self.spot, density * (second - first) / self.spot**2]
        )
        start = self.clause.counted if isinstance(self.clause, core.DiscreteParisian) else 0
        found = orders @ values[1:, min(start, len(self.factors) - 1)]
        return found.reshape(3, *((1, 1) if self.rebate else (-1, len(self.strikes))))

    def _moments(self, start, end):
        """The mean and variance of the move in ln S, and the discount factor."""
        mean = variance = interest = previous = 0.0
        for stretch in self.schedule.stretches:
            time = max(min(end, stretch.end) - max(start, previous), 0.0)
            mean += (stretch.drift - stretch.model.vol**2 / 2) * time
            variance += stretch.model.vol**2 * time
            interest, previous = interest + stretch.rate * time, stretch.end
        return mean, variance, math.exp(-interest)

    def _key(self, index):
        """What fixes the grid just before an event: the panels' width, the payout, and maturity."""
        times, is_last = self.times, index == len(self.times) - 1
        gaps = [times[index - 1 : index + 1]] + ([] if is_last else [times[index : index + 2]])
        width = 2 * math.sqrt(min(self._moments(*gap)[1] for gap in gaps))
        return 2.0 ** math.floor(math.log2(width)), self.payouts.get(times[index]), is_last

    def _grid(self, key):
        width, payout, is_last = key
        mean, variance, _ = self._moments(0.0, self.schedule.maturity)
        reach = _REACH * math.sqrt(variance) + variance
        highest = (
            math.log(self.spot) + reach + sum(abs(self._moments(0, t)[0]) for t in self.times[-1:])
        )
        lowest = self.spot * math.exp(-reach - abs(mean))
        for each in self.schedule.payouts:
            lowest = lowest * (1 - each.fraction) - each.amount
        lowest = math.log(max(lowest, 1e-12 * self.spot))
        edges = [
            np.linspace(lowest, highest + 0.1, math.ceil((highest + 0.1 - lowest) / width) + 1)
        ]
        clause, barrier = self.clause, self.barrier
        marks = [*self.strikes] if is_last else []
        marks += [clause.below, clause.above, *(clause.between or ())] if clause else []
        marks += [barrier.lower, barrier.upper] if barrier else []
        marks = np.log([mark for mark in marks if mark])
        if payout is None:
            edges.append(marks)
        else:
            # What varies over a panel after the dividend is squeezed together before it.
            before = np.append(np.exp(np.append(marks, edges[0])), 0.0) + payout.amount
            edges.append(np.log(before[before > 0] / (1 - payout.fraction)))
        edges = np.unique(np.concatenate(edges))
        halves = np.diff(edges)[:, None] / 2
        return (edges[:-1, None] + halves * (_NODES + 1)).ravel(), (halves * _WEIGHTS).ravel()

    def _ex_dividend(self, key):
        before, payout = np.append(0.0, np.exp(self.grid(key)[0])), key[1]
        return np.maximum(before * (1 - payout.fraction) - payout.amount, 0) if payout else before

    def _kernel(self, key, ahead, moments):
        """From the values on the grid ahead to those just after this event. Zero stays at zero."""
        (mean, variance, discount), after = moments, self._ex_dividend(key)
        logs, weights = self.grid(ahead)
        centres, deviation = np.log(np.maximum(after, 1e-300)) + mean, math.sqrt(variance)
        reach = _REACH * deviation + variance
        first, last = logs.searchsorted(centres - reach), logs.searchsorted(centres + reach)
        rows = np.repeat(np.arange(len(after)), last - first)
        columns = np.arange(len(rows)) - np.repeat((last - first).cumsum() - last, last - first)
        z = (logs[columns] - centres[rows]) / deviation
        masses = weights[columns] * np.exp(-z * z / 2) / (deviation * math.sqrt(2 * math.pi))
        dead = np.flatnonzero(after == 0)
        entries = np.append(masses, np.ones(len(dead))) * discount
        places = np.append(rows, dead), np.append(columns + 1, np.zeros(len(dead), int))
        return csr_array((entries, places), shape=(len(after), len(logs) + 1))

    def _payoffs(self, prices):
        final, strikes = prices[:, None], self.strikes
        table = {
            "call": np.maximum(final - strikes, 0),
            "put": np.maximum(strikes - final, 0),
            "digital_call": final > strikes,
            "digital_put": final < strikes,
            "cash": np.ones((len(final), len(strikes))),
            "asset_call": final * (final > strikes),
        }
        paid = np.hstack([table[name] for name in self.contract.payoff]).astype(float)
        if self.rebate:
            paid = np.full(final.shape, float(self.barrier.knock == "in"))
        if self.contract.on_default == "worthless":
            paid[prices == 0] = 0
        return paid[:, None] * self.factors[:, None]

    def _fixed(self, values, prices, time):
        clause, barrier = self.clause, self.barrier
        if time in self.counted:
            low, high = clause.between or (0, 0)
            inside = (prices < (clause.below or 0)) | (prices > (clause.above or math.inf))
            inside |= (low < prices) & (prices < high)
            if isinstance(clause, core.DiscreteStep):
                values = values * (1 - clause.decay * inside)[:, None, None]
            else:
                # An accrual is linear in the count, and every other factor ends flat.
                is_share = isinstance(clause, core.DiscreteRangeAccrual)
                last = 2 * values[:, -1:] - values[:, -2:-1] if is_share else values[:, -1:]
                outside = values.copy()
                if isinstance(clause, core.DiscreteParisian):
                    outside[:, :-1] = values[:, :1]
                moved = np.concatenate((values[:, 1:], last), axis=1)
                values = np.where(inside[:, None, None], moved, outside)
        if time in self.tested:
            beyond = (prices < (barrier.lower or 0)) | (prices > (barrier.upper or math.inf))
            values = np.where(beyond[:, None, None], self.rebate and barrier.knock == "out", values)
        return values


def _factors(clause):
    """The factor at maturity for each further count, or for each length of a Parisian's run."""
    if clause is None:
        return np.ones(1)
    if isinstance(clause, core.DiscreteStep):
        return np.array([(1 - clause.decay) ** clause.counted])
    if isinstance(clause, core.DiscreteRangeAccrual):
        return (clause.counted + np.arange(2)) / (clause.past + len(clause.fixings.at))
    if isinstance(clause, core.DiscreteSimpleStep):
        counts = clause.counted + np.arange(math.ceil(1 / clause.decay) + 1)
        return np.maximum(1 - clause.decay * counts, 0)
    past = 0 if isinstance(clause, core.DiscreteParisian) else clause.counted
    alive = past + np.arange(clause.allowed + 2) <= clause.allowed
    return 1.0 * (alive if clause.knock == "out" else ~alive)
