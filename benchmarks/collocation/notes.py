"""A note's term sheet as a claim.

The axes of states are the knock-in's count, whose last place means knocked in, and the number of
coupons that have just been missed in a row.
"""

import math

import numpy as np

from benchmarks.collocation.claim import (
    Claim,
    Event,
    Order,
    Region,
    Watch,
    counting,
    next_counts,
    on_states,
    times_of,
)
from benchmarks.collocation.market import listed


def note_claim(note, rates, rate_shift):
    """Payment dates are discounted on the curve `rates`, which is moved by `rate_shift`."""
    (maturity,), notional = listed(note["maturity"]), note.get("notional", 100)
    claim = Claim(maturity, [], (0, 0), spread=note.get("credit_spread", 0.0))
    dates = times_of(note.get("observations", {"count": 1}), maturity)

    def by_date(value):
        return value[-len(dates) :] if isinstance(value, list) else [value] * len(dates)

    paid_at = by_date(note["payments"]["at"]) if "payments" in note else dates

    def discount(time, index):
        extra = (claim.spread + rate_shift) * (paid_at[index] - time)
        return math.exp(-rates.integral(time, paid_at[index]) - extra)

    states = _add_knock_in(claim, note.get("knock_in"))
    coupon = note.get("coupon", {})
    if coupon:
        _add_coupons(claim, coupon, dates, by_date, discount)
    autocall, issuer_call = note.get("autocall", {}), note.get("issuer_call", {})
    levels, amounts = by_date(autocall.get("above")), by_date(autocall.get("amount", notional))
    for index, (time, price) in enumerate(
        zip(dates, by_date(issuer_call.get("amount")), strict=True)
    ):
        if levels[index] is not None:
            claim.events.append(
                _autocall(time, levels[index], amounts[index] * discount(time, index))
            )
        if price is not None and index < len(dates) - 1:
            claim.events.append(_issuer_call(time, price * discount(time, index)))

    strike, floor = note.get("strike"), note.get("floor", 0.0)

    def redemption(mesh, _):
        shape = states, len(dates) + 1 if coupon.get("memory") else 1, 1
        values = np.full(mesh.prices.shape + shape, notional + note.get("bonus", 0.0), float)
        if strike:
            converted = np.maximum(notional * np.minimum(mesh.prices / strike, 1), floor)
            values[:, :, -1:] = on_states(converted)
        return values * discount(maturity, -1)

    kinks = tuple(filter(None, (strike, strike * floor / notional))) if strike else ()
    claim.events.append(Event(maturity, Order.PAYOFF, redemption, kinks))
    return claim


def _add_knock_in(claim, terms):
    """Add its events to the claim, and give the number of its states."""
    if not terms or terms.get("hit"):
        return 1
    region, states = Region(below=terms["below"]), terms.get("allowed", 0) + 2
    if "fixings" not in terms:
        claim.watch = Watch(region, 0.0, claim.maturity, None)
        return states
    apply = counting(region, 2, *next_counts(states, terms.get("in_a_row", False)))
    times = times_of(terms["fixings"], claim.maturity)
    claim.events += [Event(time, Order.FIXING, apply, region.levels) for time in times]
    claim.today = min(terms.get("counted", 0), states - 1), 0
    return states


def _add_coupons(claim, coupon, dates, by_date, discount):
    amounts, between = by_date(coupon["amount"]), tuple(coupon.get("between", ()))
    ends = zip(by_date(coupon.get("below")), by_date(coupon.get("above")), strict=True)
    regions = [Region(below, above, between) for below, above in ends]
    regions = [region if region.levels else Region(below=math.inf) for region in regions]
    for index, (date, amount, region) in enumerate(zip(dates, amounts, regions, strict=True)):
        if "fixings" in coupon:
            start = dates[index - 1] if index else 0.0
            fixings = times_of(coupon["fixings"], claim.maturity)
            times = [time for time in fixings if start < time - 1e-12 <= date]
            share = amount / (len(times) + (0 if index else coupon.get("past", 0)))
            claim.events += [_coupon(t, region, share * discount(t, index)) for t in times]
            if not index:
                earned = share * coupon.get("counted", 0) * discount(date, 0)
                claim.events.append(_coupon(date, Region(below=math.inf), earned))
        elif coupon.get("memory"):
            owed = np.cumsum(amounts[index::-1], dtype=float)
            owed[-1] += coupon.get("missed", 0.0)
            claim.events.append(_memory_coupon(date, region, owed * discount(date, index)))
        else:
            claim.events.append(_coupon(date, region, amount * discount(date, index)))


def _coupon(time, region, amount):
    def apply(mesh, values):
        return values + amount * on_states(region.holds(mesh.prices))

    return Event(time, Order.COUPON, apply, region.levels)


def _memory_coupon(time, region, owed):
    def apply(mesh, values):
        earned = values[:, :, :, :1] + owed[:, None]
        return np.where(on_states(region.holds(mesh.prices)), earned, values[:, :, :, 1:])

    return Event(time, Order.COUPON, apply, region.levels)


def _autocall(time, level, amount):
    def apply(mesh, values):
        return np.where(on_states(mesh.prices > level), amount, values)

    return Event(time, Order.AUTOCALL, apply, (level,))


def _issuer_call(time, amount):
    def apply(mesh, values):
        return values - mesh.positive_part(values - amount)

    return Event(time, Order.CHOICE, apply)
