"""Random notes, from three months to five years. Every other one is aimed at a weak point."""

import math
from enum import StrEnum

import numpy as np

from benchmarks.sweep import dated_draws, markets
from benchmarks.sweep.markets import DAY, HOUR, between, pick


class Aim(StrEnum):
    AUTOCALL = "the spot on the autocall level, an hour before it is observed"
    NEVER = "an issuer's call that is never worth making"
    ALWAYS = "an issuer's call that is always worth making"
    NEGATIVE = "an issuer's call under negative rates"
    DIVIDEND = "a dividend on or a day from an observation"
    KNOCK_IN = "the spot next to the knock-in"
    FITTED = "a fitted surface"
    NEAR_TIMES = "events a sliver of time apart"


def draw(seed):
    """The request with this seed, and what it is aimed at."""
    rng, aim = np.random.default_rng([11, seed]), dated_draws.aim_of(seed, Aim)
    spot, vol, days = (
        between(rng, 1e-2, 1e5),
        between(rng, 0.08, 0.6),
        round(between(rng, 91, 1825)),
    )
    market, deviation = (
        markets.random_market(rng, spot, days),
        min(vol * math.sqrt(days * DAY), 0.6),
    )
    period = pick(rng, 30 if days < 750 else 91, 91, 182)
    dates = [DAY * day for day in range(days, 0, -period)][::-1]
    dates = [HOUR, *dates] if aim == Aim.AUTOCALL else dates
    weeks = [DAY * day for day in range(days, 0, -7)]
    closes = sorted({*dates, *(markets.business_days(rng, days) if days < 1100 else weeks)})
    notional = pick(rng, 100, 100, 1000, 1)

    def level(low, high):
        return spot * math.exp(deviation * rng.uniform(low, high))

    note = {
        "type": "note",
        "notional": notional,
        "maturity": days * DAY,
        "observations": {"at": dates},
    }
    fair = notional * period * DAY * rng.uniform(0.02, 0.15)
    if rng.random() < 0.85:
        note["coupon"] = _coupon(rng, fair, len(dates), level, closes)
    if aim == Aim.AUTOCALL or rng.random() < 0.55:
        first = spot if aim == Aim.AUTOCALL else level(-0.1, 0.5)
        levels = (first * (1 - pick(rng, 0, 0.01) * np.arange(len(dates)))).tolist()
        levels[0] = first if aim == Aim.AUTOCALL or not dates[1:] else pick(rng, first, None)
        note["autocall"] = {"above": levels}
        if "coupon" not in note:
            note["autocall"]["amount"] = [notional + fair * (n + 1) for n in range(len(dates))]
            note["bonus"] = fair * len(dates)
    if aim in (Aim.NEVER, Aim.ALWAYS, Aim.NEGATIVE) or rng.random() < 0.3:
        share = {Aim.NEVER: 3, Aim.ALWAYS: 0.05}.get(aim, rng.uniform(0.98, 1.02))
        note["issuer_call"] = {"amount": notional * share}
    if aim == Aim.KNOCK_IN or rng.random() < 0.85:
        note |= {"strike": level(-0.5, 0.1), "floor": notional * pick(rng, 0, 0, 0, 0.8)}
        if aim == Aim.KNOCK_IN or rng.random() < 0.85:
            below = level(-0.01, 0.005) if aim == Aim.KNOCK_IN else level(-2, -0.5)
            note["knock_in"] = {"below": below, **_knock_in(rng, closes)}
    if rng.random() < 0.4:
        note["payments"] = {"at": [date + DAY * pick(rng, 2, 5, 7) for date in dates]}
    if rng.random() < 0.4:
        note["credit_spread"] = rng.uniform(0, 0.03)

    if aim == Aim.NEGATIVE:
        market["rate"] = markets.curve(rng, days, -0.02, -0.005)
    if aim == Aim.DIVIDEND:
        paid = [
            max(date + DAY * pick(rng, -1, 0, 1), HOUR) for date in rng.choice(dates, 3).tolist()
        ]
        market["dividends"] = [{"at": date, "amount": 0.02 * spot} for date in paid]
    ends = dated_draws.crowd_times(rng, market, dates) if aim == Aim.NEAR_TIMES else None
    kind = "fitted" if aim == Aim.FITTED else None
    model = markets.random_model(rng, market, vol, days, kind, ends, can_be_killed=False)
    return markets.request(rng, model, market, note, deviation), aim


def _coupon(rng, amount, count, level, closes):
    rising = [amount * (1 + 0.05 * n) for n in range(count)]
    above, falling = level(-1.5, 0.2), (1 - 0.005 * np.arange(count))
    regions = [{"above": above}] * 3 + [{"above": (above * falling).tolist()}]
    regions += [{"below": level(0, 1)}, {"between": [level(-1.5, -0.2), level(0.2, 1.5)]}]
    region, live = pick(rng, *regions), pick(rng, {}, {"counted": 3, "past": 7})
    memory = {**region, "memory": True, "missed": amount * pick(rng, 0, 0, 2)}
    accrual = {**region, "fixings": {"at": closes}, **live}
    return {
        "amount": pick(rng, amount, rising),
        **pick(rng, {}, region, memory, memory, accrual, accrual),
    }


def _knock_in(rng, closes):
    daily, allowed = {"fixings": {"at": closes}}, pick(rng, 1, 2, 4)
    counting = {"allowed": allowed, "in_a_row": pick(rng, True, False), "counted": pick(rng, 0, 1)}
    at_maturity = {"fixings": {"count": 1}}
    return pick(
        rng,
        {},
        {},
        daily,
        daily,
        daily,
        daily | counting,
        daily | counting,
        at_maturity,
        daily | {"hit": True},
    )
