"""Random dated options, from a day to ten years. Every other one is aimed at a weak point."""

import math
from enum import StrEnum

import numpy as np

from benchmarks.sweep import markets
from benchmarks.sweep.markets import DAY, HOUR, SLIVER, between, pick


class Aim(StrEnum):
    DIVIDEND = "a dividend on or a day from a fixing"
    NEXT_FIXING = "the next fixing in an hour, the spot on the level"
    STRIKE = "a strike on the level"
    RUIN = "a dividend as large as the price"
    DRIFT = "strong drift"
    SHORT_PERIOD = "a short first or last period"
    FITTED = "a fitted surface"
    UOU = "UOU with dividends"
    NEAR_TIMES = "events a sliver of time apart"
    NEAR_PRICES = "knots, levels and strikes a rounding error apart"


_DISCRETE = ("decay", "simple", "allowed", "parisian", "share", "both")
_ON_FIXINGS = (Aim.DIVIDEND, Aim.NEXT_FIXING, Aim.STRIKE, Aim.NEAR_TIMES, Aim.NEAR_PRICES)
_PAYOFFS = [["call", "put"]] * 6 + [["digital_call", "digital_put", "cash"]] * 3
_PAYOFFS += [["asset_call", "put"]]


def aim_of(seed, aims):
    return None if seed % 2 else list(aims)[seed // 2 % len(aims)]


def draw(seed):
    """The request with this seed, and what it is aimed at."""
    rng, aim = np.random.default_rng([10, seed]), aim_of(seed, Aim)
    spot, vol = between(rng, 1e-3, 1e6), between(rng, 0.06, 0.7)
    days = round(between(rng, 90 if aim in (Aim.FITTED, Aim.UOU) else 1, 3650))
    if aim == Aim.DRIFT:
        vol, days = between(rng, 0.03, 0.08), round(between(rng, 180, 3650))
    maturity, market, pull = days * DAY, markets.random_market(rng, spot, days), 0.0
    deviation = min(vol * math.sqrt(maturity), 0.6)
    if aim == Aim.DRIFT:
        market["rate"] = rng.uniform(0.15, 0.4)
        pull = market["rate"] * maturity

    def near(share=None, spread=0.7):
        share = rng.random() if share is None else share
        return spot * math.exp(share * pull + spread * deviation * rng.normal())

    times, levels = markets.fixings(rng, days), sorted((near(), near()))
    if aim == Aim.NEXT_FIXING:
        times, levels = sorted({HOUR, *times}), sorted((spot, near()))
    if aim == Aim.NEAR_TIMES:
        times[-1] += SLIVER * pick(rng, -1, 0, 0, 1 if times[1:] else 0)
    kind = pick(rng, *_DISCRETE, *(() if aim in _ON_FIXINGS else ("none", "step", "accrual")))
    contract = {
        "payoff": pick(rng, *_PAYOFFS),
        "strike": [near(1), near(1, 2.0)],
        "maturity": maturity,
        "occupation": clauses(rng, kind, maturity, times, levels),
        "on_default": pick(rng, "worthless", "payoff_at_zero"),
    }
    if kind == "none" or rng.random() < 0.3:
        contract["barrier"] = barrier(rng, spot, deviation, pull, maturity, times)
    model = _aimed_model(rng, aim, market, vol, days, times)
    if aim == Aim.STRIKE:
        contract["strike"][0] = _first_level(contract)
    if aim == Aim.NEAR_PRICES:
        _crowd_prices(rng, model, contract)
    return markets.request(rng, model, market, contract, deviation), aim


def _aimed_model(rng, aim, market, vol, days, times):
    """The model, after any change that the aim makes to the market."""
    spot, kind, ends = market["spot"], None, None
    if aim == Aim.DIVIDEND:
        chosen = rng.choice([times[0], times[-1], rng.choice(times)], 2).tolist()
        dates = [max(time + DAY * pick(rng, -1, 0, 1), HOUR) for time in chosen]
        market["dividends"] = [{"at": date, "amount": 0.02 * spot} for date in dates]
    elif aim == Aim.RUIN:
        (date,) = markets.some_days(rng, days, 1)
        market["dividends"] = [{"at": date, "amount": spot * rng.uniform(0.6, 1.2)}]
    elif aim == Aim.DRIFT:
        kind = pick(rng, "black_scholes", "gentle_cev", "local_vol")
    elif aim == Aim.SHORT_PERIOD:
        ends = sorted({pick(rng, HOUR, DAY), days * DAY - pick(rng, HOUR, DAY / 2)})
    elif aim in (Aim.FITTED, Aim.NEAR_PRICES):
        kind = "fitted"
    elif aim == Aim.UOU:
        kind, market["dividends"] = "uou", markets.dividends(rng, spot, days)
    elif aim == Aim.NEAR_TIMES:
        ends = crowd_times(rng, market, times)
    return markets.random_model(rng, market, vol, days, kind, ends)


def crowd_times(rng, market, times):
    """Put dividends and pillars a sliver from some of the times, and give such ends of periods."""
    dates, pillars = markets.just_beside(rng, times, 2), markets.just_beside(rng, times, 3)
    market["dividends"] = [{"at": date, "amount": 0.015 * market["spot"]} for date in dates]
    rates = 0.03 + 0.002 * np.sqrt(pillars) * rng.normal()
    market["rate"] = {"at": pillars, "zero_rates": rates.tolist()}
    return markets.just_beside(rng, times, 4)


def _first_level(contract):
    clause = contract["occupation"][0]
    return clause.get("below") or clause.get("above") or clause["between"][0]


def _crowd_prices(rng, model, contract):
    def nudged(price):
        return price * (1 + pick(rng, -1e-10, -2e-16, 0, 2e-16, 1e-13))

    level = _first_level(contract)
    contract["strike"][0] = nudged(level)
    for period in model["periods"]:
        knots = period["model"]["spots"]
        knots[np.abs(np.array(knots) - level).argmin()] = level
        knots[:] = map(nudged, knots)


def clauses(rng, kind, maturity, times, levels):
    low, high = levels
    regions = [{"below": low}, {"above": high}, {"below": high}, {"above": low}]
    regions += [{"below": low, "above": high}, {"between": [low, high]}]
    terms = {**pick(rng, *regions), "fixings": {"at": times}, "counted": pick(rng, 0, 0, 1)}
    allowance = {"allowed": pick(rng, 0, 1, 2, 4, 9), "knock": pick(rng, "out", "in")}
    alpha = between(rng, 0.3, 30 if rng.random() < 0.8 else 3000) / maturity
    step = {"type": "step", "alpha": alpha, **pick(rng, *regions), **_window(rng, maturity)}
    decay = {"type": "discrete_step", "decay": between(rng, 0.005, 1), **terms}
    accrual = {"type": "range_accrual", "elapsed": 0.2, "accrued": 0.05, **pick(rng, *regions)}
    return {
        "none": [],
        "step": [step],
        "accrual": [accrual],
        "decay": [decay],
        "both": [decay, step],
        "simple": [{"type": "discrete_simple_step", "decay": between(rng, 0.04, 0.6), **terms}],
        "allowed": [{"type": "discrete_delayed_barrier", **allowance, **terms}],
        "parisian": [{"type": "discrete_parisian", **allowance, **terms}],
        "share": [{"type": "discrete_range_accrual", "past": 5, **terms}],
    }[kind]


def _window(rng, maturity):
    start, end = sorted((maturity * rng.random(2)).tolist())
    return pick(rng, {}, {}, {"start": start}, {"end": end}, {"start": start, "end": end})


def barrier(rng, spot, deviation, pull, maturity, times):
    lower = spot * math.exp(-deviation * between(rng, 0.05, 2.5))
    upper = spot * math.exp(pull * rng.random() + deviation * between(rng, 0.05, 2.5))
    return {
        "knock": pick(rng, "out", "out", "in"),
        "rebate": pick(rng, 0, 0.02 * spot),
        **pick(rng, {"lower": lower}, {"upper": upper}, {"lower": lower, "upper": upper}),
        **pick(rng, {"fixings": {"at": times}}, _window(rng, maturity)),
    }
