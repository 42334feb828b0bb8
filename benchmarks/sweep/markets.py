"""Random markets and models that vary with time, in the wire's form."""

import math

import numpy as np

import pricing_core as core
from benchmarks.collocation.market import Market
from benchmarks.term_sheets import fitted_surface

DAY, HOUR = 1 / 365, 1 / (365 * 24)
# Times that are meant to be equal arrive this many years apart.
SLIVER = 1e-11
MODELS = {"black_scholes": 0.2, "cev": 0.25, "local_vol": 0.25, "fitted": 0.2, "solvable": 0.1}


def between(rng, low, high):
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def pick(rng, *options):
    return options[rng.integers(len(options))]


def some_days(rng, days, most):
    return (DAY * np.unique(rng.integers(1, days + 1, rng.integers(1, most + 1)))).tolist()


def curve(rng, days, low, high):
    level = rng.uniform(low, high)
    if rng.random() < 0.5:
        return level
    pillars = some_days(rng, days + days // 4, 5)
    forwards = level + 0.01 * rng.normal(size=len(pillars))
    zeros = np.cumsum(forwards * np.diff([0, *pillars])) / pillars
    return {"at": pillars, "zero_rates": zeros.tolist()}


def business_days(rng, days):
    weekday = rng.integers(7)
    return [DAY * day for day in range(1, days + 1) if (day + weekday) % 7 < 5 or day == days]


def fixings(rng, days):
    """Business days, weeks, months or an even count, and at most about 520 of them."""
    style = rng.integers(4)
    if style == 0:
        count = pick(rng, 1, 4, 12, 52, 126)
        return [days * DAY * (number / count) for number in range(1, count + 1)]
    if style == 1 and days <= 730:
        return business_days(rng, days)
    return [DAY * day for day in range(days, 0, -7 if style == 2 else -30)][::-1]


def dividends(rng, spot, days):
    return [
        {"at": time, "amount": 0.02 * spot * rng.random()}
        if rng.random() < 0.75
        else {"at": time, "fraction": 0.03 * rng.random()}
        for time in some_days(rng, days, 4 + days // 365)
    ]


def random_market(rng, spot, days):
    return {
        "spot": spot,
        "rate": curve(rng, days, -0.01, 0.08),
        "dividend_yield": curve(rng, days, 0.0, 0.04),
        "dividends": dividends(rng, spot, days) if rng.random() < 0.5 else [],
    }


def just_beside(rng, times, most):
    """Some of the times, each moved by a sliver."""
    chosen = np.unique(rng.choice(times, most))
    return (chosen + SLIVER * rng.choice([-3, -1, 1, 3], len(chosen))).tolist()


def random_model(rng, market, vol, days, kind=None, ends=None, can_be_killed=True):
    """`kind` may also be `uou`, or `gentle_cev`. The periods' `ends` are drawn unless given."""
    kind, spot = kind or rng.choice(list(MODELS), p=list(MODELS.values())), market["spot"]
    if kind == "fitted":
        ends = ends or some_days(rng, days, 10)
        return fitted_surface(spot, [*ends, 11], rng, 0.75 * vol, pick(rng, 6, 9, 16))

    def period():
        level = vol * math.exp(0.2 * rng.normal())
        anchor = {"vol": level, "reference_spot": spot}
        if kind == "black_scholes":
            return {"type": kind, "vol": level}
        if kind in ("cev", "gentle_cev"):
            betas = (-0.25, -0.5, -1, -2, -3) if kind == "cev" else (-0.25, -0.5)
            return {"type": "cev", "beta": pick(rng, *betas), **anchor}
        if kind == "local_vol":
            return _smile(rng, spot, level, min(vol * math.sqrt(days * DAY), 0.6))
        uou = {"type": "uou", "nu": 2, "gamma1": pick(rng, 0.05, 0.1, 0.2)}
        bessel = {"type": "bessel_k", "mu": 0.5, "gamma0": 2.2}
        bessel |= {"upper_level": 5 * spot} if can_be_killed else {}
        confluent = {"type": "confluent_u", "mu": 0.5, "nu": 1.4, "gamma1": 0.05}
        return _solvable(
            market, anchor | (uou if kind == "uou" else pick(rng, uou, bessel, confluent))
        )

    if ends is None:
        ends = some_days(rng, days, 4) if rng.random() < 0.6 else []
    periods = [{"until": end, "model": period()} for end in [*ends, 99]]
    return {"type": "piecewise", "periods": periods} if ends else periods[0]["model"]


def _smile(rng, spot, vol, deviation):
    places = np.linspace(-1, 0.8, pick(rng, 5, 8, 12, 20)) * rng.uniform(0.8, 1.2)
    smile = rng.uniform(-0.7, 0.1) * places + rng.uniform(0, 0.4) * places**2
    vols = vol * np.exp(smile + 0.01 * rng.normal(size=len(places)))
    prices = spot * np.exp(2.5 * deviation * places)
    return {"type": "local_vol", "spots": prices.tolist(), "vols": vols.tolist()}


def _solvable(market, model):
    """A Doob family with its vol at the spot, or else with the least that it can have there."""
    timeline = Market({"market": market, "model": {"type": "black_scholes", "vol": 1}})
    drifts = [timeline.regime(time).drift for time in (*timeline.changes, 99)]
    model["rho"] = max(-min(drifts), 0) + 0.001
    while True:
        try:
            for drift in drifts:
                core.local_vol(
                    core.from_wire(model), core.Market(spot=1, rate=drift), market["spot"]
                )
            return model
        except core.PricingError:
            model["vol"] *= 1.2


def request(rng, model, market, contract, deviation):
    """It draws what else sets the engine's effort: the Greeks, the tolerance and more spots."""
    three = ["delta", "gamma", "theta"]
    greeks = pick(rng, [], [], ["delta"], three, three, three, [*three, "vega", "rho"])
    if rng.random() < 0.1:
        market["spot"] = [market["spot"] * math.exp(deviation * move) for move in (0, -1.7, 1.3)]
    tolerance = pick(rng, *[1e-8] * 6, 1e-9, 1e-6, 1e-5, 1e-4)
    terms = {"model": model, "market": market, "contract": contract}
    return terms | {"greeks": greeks, "tolerance": tolerance}
