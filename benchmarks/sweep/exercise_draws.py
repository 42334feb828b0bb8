"""Random options with early exercise, to five years. Every other one is aimed at a weak point."""

import math
from enum import StrEnum

import numpy as np

from benchmarks.sweep import dated_draws, markets
from benchmarks.sweep.markets import DAY, HOUR, between, pick


class Aim(StrEnum):
    DIVIDEND = "a dividend the day after an exercise date, or on it"
    TWO_BOUNDARIES = "negative rates, under which there are two boundaries"
    NO_CARRY = "no rates, so that exercise is at best as good as waiting"
    NEXT_DATE = "the next date in an hour, deep in the money"
    DAILY = "daily exercise on a fitted surface"
    NEAR_TIMES = "events a sliver of time apart"


_CLAUSES = ("none", "none", "none", "step", "decay", "both", "allowed", "parisian")


def draw(seed):
    """The request with this seed, and what it is aimed at."""
    rng, aim = np.random.default_rng([12, seed]), dated_draws.aim_of(seed, Aim)
    spot, vol = between(rng, 1e-2, 1e5), between(rng, 0.08, 0.7)
    days = round(between(rng, 7, 550 if aim == Aim.DAILY else 1825))
    if aim == Aim.TWO_BOUNDARIES:
        vol, days = between(rng, 0.04, 0.15), round(between(rng, 90, 1825))
    maturity, market = days * DAY, markets.random_market(rng, spot, days)
    deviation = min(vol * math.sqrt(maturity), 0.6)

    def near():
        return spot * math.exp(0.7 * deviation * rng.normal())

    dates, strike, kind, ends = markets.fixings(rng, days), near(), None, None
    if aim == Aim.DIVIDEND:
        paid = [date + pick(rng, DAY, DAY, 0) for date in rng.choice(dates, 2).tolist()]
        market["dividends"] = [
            {"at": date, "amount": spot * between(rng, 0.005, 0.08)} for date in paid
        ]
    elif aim == Aim.TWO_BOUNDARIES:
        # A put has two if the yield is below the rate, and a call if it is above.
        rates = -rng.uniform(0.002, 0.01), -rng.uniform(0.015, 0.04)
        market |= dict(zip(("rate", "dividend_yield"), pick(rng, rates, rates[::-1]), strict=True))
    elif aim == Aim.NO_CARRY:
        market |= {"rate": 0, "dividend_yield": 0}
    elif aim == Aim.NEXT_DATE:
        dates, strike = sorted({HOUR, *dates}), spot * math.exp(deviation * rng.uniform(0.8, 2.2))
    elif aim == Aim.DAILY:
        dates, kind = markets.business_days(rng, days), "fitted"
    elif aim == Aim.NEAR_TIMES:
        ends = dated_draws.crowd_times(rng, market, dates)

    times, clause = pick(rng, dates, markets.fixings(rng, days)), pick(rng, *_CLAUSES)
    contract = {
        "payoff": ["call", "put"],
        "strike": strike,
        "maturity": maturity,
        "exercise": {"at": dates},
        "occupation": dated_draws.clauses(rng, clause, maturity, times, sorted((near(), near()))),
        "on_default": pick(rng, "worthless", "payoff_at_zero", "payoff_at_zero"),
    }
    if rng.random() < 0.3:
        contract["barrier"] = dated_draws.barrier(rng, spot, deviation, 0, maturity, times)
        if clause in ("step", "decay", "both"):
            contract["barrier"]["rebate"] = 0
    model = markets.random_model(rng, market, vol, days, kind, ends)
    request = markets.request(rng, model, market, contract, deviation)
    if aim == Aim.NO_CARRY:
        # The price has a kink in the rate here, and so no rho.
        request["greeks"] = [name for name in request["greeks"] if name != "rho"]
    return request, aim
