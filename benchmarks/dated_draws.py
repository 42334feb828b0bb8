"""Random dated requests, from a day to ten years. One in three is aimed at a weak point."""

import math
from dataclasses import replace

import numpy as np

import pricing_core as core
from benchmarks.draws import Draw, _between, _region
from pricing_core.engines.interface.request import Request

DAY, HOUR = 1 / 365, 1 / (365 * 24)
AIMS = (
    "a dividend on or a day from a fixing",
    "the next fixing in an hour, the spot on the level",
    "a strike on the level",
    "a dividend as large as the price",
    "strong drift",
    "a short first or last period",
)
_CLAUSES = ("none", "step", "accrual", "decay", "simple", "allowed", "parisian", "share", "both")


def aim_of(seed):
    return AIMS[seed // 3 % len(AIMS)] if seed % 3 == 0 else None


def draw(seed, lognormal=False):
    """A `lognormal` request has Black–Scholes periods, and nothing that is watched all the time."""
    rng, aim = np.random.default_rng([10, seed]), aim_of(seed)
    spot, vol = _between(rng, 1e-3, 1e6), _between(rng, 0.06, 0.7)
    days = round(_between(rng, 1, 3650))
    if aim == AIMS[4]:
        vol, days = _between(rng, 0.03, 0.08), round(_between(rng, 180, 3650))
    maturity = days * DAY
    deviation = min(vol * math.sqrt(maturity), 0.6)
    rate = rng.uniform(0.15, 0.4) if aim == AIMS[4] else _curve(rng, days, -0.01, 0.08)
    pull = rate * maturity if aim == AIMS[4] else 0.0

    def near(share=None, spread=0.7):
        share = rng.random() if share is None else share
        return spot * math.exp(share * pull + spread * deviation * rng.normal())

    times = _fixings(rng, days)
    level = near
    if aim == AIMS[1]:
        times = sorted({HOUR, *times})
        first = iter([spot])
        level = lambda: next(first, None) or near()  # noqa: E731
    kinds = [kind for kind in _CLAUSES if not (lognormal and kind in ("step", "accrual", "both"))]
    kind = rng.choice(kinds if aim not in AIMS[:3] else [k for k in kinds if k in _CLAUSES[3:]])
    clauses = _clauses(rng, kind, maturity, core.Fixings(at=times), level)
    barrier = None
    if kind == "none" or rng.random() < 0.3:
        barrier = _barrier(rng, spot, deviation, pull, maturity, times, lognormal)
    strikes = [near(1), near(1, 2.0)]
    if aim == AIMS[2]:
        strikes[0] = clauses[0].below or clauses[0].above or clauses[0].between[0]
    payoffs = [["call", "put"], ["digital_call", "digital_put", "cash"], ["asset_call", "put"]]
    contract = core.Contract(
        payoff=payoffs[rng.choice(3, p=[0.6, 0.3, 0.1])],
        strike=strikes,
        maturity=maturity,
        occupation=clauses,
        barrier=barrier,
        on_default=str(rng.choice(["worthless", "payoff_at_zero"])),
    )
    market = core.Market(
        spot=spot,
        rate=rate,
        dividend_yield=_curve(rng, days, 0.0, 0.04),
        dividends=_dividends(rng, aim, spot, days, times),
    )
    model = _surface(rng, aim, spot, vol, days, deviation, market, lognormal)
    return Draw(model, market, contract, float(rng.choice([1e-8, 1e-8, 1e-8, 1e-8, 1e-6, 1e-9])))


def _some_days(rng, days, most):
    return (DAY * np.unique(rng.integers(1, days + 1, rng.integers(1, most + 1)))).tolist()


def _curve(rng, days, low, high):
    level = rng.uniform(low, high)
    if rng.random() < 0.5:
        return level
    pillars = _some_days(rng, days + days // 4, 5)
    forwards = level + 0.01 * rng.normal(size=len(pillars))
    zeros = np.cumsum(forwards * np.diff([0, *pillars])) / pillars
    return core.Curve(at=pillars, zero_rates=zeros)


def _fixings(rng, days):
    """Business days, weeks, months or an even count, and at most 520 of them."""
    style, weekday = rng.integers(4), rng.integers(7)
    if style == 0:
        count = int(rng.choice([1, 4, 12, 52, 126]))
        return [days * DAY * (number / count) for number in range(1, count + 1)]
    if style == 1 and days <= 730:
        open_days = [day for day in range(1, days + 1) if (day + weekday) % 7 < 5]
        return [DAY * day for day in open_days or [days]]
    return [DAY * day for day in range(days, 0, -7 if style == 2 else -30)][::-1]


def _clauses(rng, kind, maturity, fixings, level):
    if kind == "none":
        return []
    terms = {**_region(rng, level), "fixings": fixings, "counted": int(rng.choice([0, 0, 1]))}
    allowance = {
        "allowed": int(rng.choice([0, 1, 2, 4, 9])),
        "knock": str(rng.choice(["out", "in"])),
    }
    step = core.Step(
        alpha=_between(rng, 0.3, 30 if rng.random() < 0.8 else 3000) / maturity,
        **_region(rng, level),
        **_window(rng, maturity),
    )
    decay = core.DiscreteStep(decay=_between(rng, 0.005, 1), **terms)
    return {
        "step": [step],
        "accrual": [core.RangeAccrual(elapsed=0.2, accrued=0.05, **_region(rng, level))],
        "decay": [decay],
        "both": [decay, step],
        "simple": [core.DiscreteSimpleStep(decay=_between(rng, 0.04, 0.6), **terms)],
        "allowed": [core.DiscreteDelayedBarrier(**allowance, **terms)],
        "parisian": [core.DiscreteParisian(**allowance, **terms)],
        "share": [core.DiscreteRangeAccrual(past=5, **terms)],
    }[kind]


def _window(rng, maturity):
    start, end = sorted(maturity * rng.random(2))
    return rng.choice([{}, {}, {"start": start}, {"end": end}, {"start": start, "end": end}])


def _barrier(rng, spot, deviation, pull, maturity, times, lognormal):
    lower = spot * math.exp(-deviation * _between(rng, 0.05, 2.5))
    upper = spot * math.exp(pull * rng.random() + deviation * _between(rng, 0.05, 2.5))
    is_fixed = lognormal or rng.random() < 0.5
    return core.Barrier(
        knock=str(rng.choice(["out", "out", "in"])),
        rebate=float(rng.choice([0, 0.02 * spot])),
        **rng.choice([{"lower": lower}, {"upper": upper}, {"lower": lower, "upper": upper}]),
        **({"fixings": core.Fixings(at=times)} if is_fixed else _window(rng, maturity)),
    )


def _dividends(rng, aim, spot, days, times):
    if aim == AIMS[0]:
        chosen = rng.choice([times[0], times[-1], rng.choice(times)], 2)
        return [
            core.Dividend(at=max(time + DAY * rng.integers(-1, 2), HOUR), amount=0.02 * spot)
            for time in chosen.tolist()
        ]
    if aim == AIMS[3]:
        return [core.Dividend(at=_some_days(rng, days, 1)[0], amount=spot * rng.uniform(0.6, 1.2))]
    if rng.random() < 0.5:
        return []
    return [
        core.Dividend(at=time, amount=0.02 * spot * rng.random())
        if rng.random() < 0.75
        else core.Dividend(at=time, fraction=0.03 * rng.random())
        for time in _some_days(rng, days, 4 + days // 365)
    ]


def _surface(rng, aim, spot, vol, days, deviation, market, lognormal):
    kind = 0 if lognormal else rng.choice(4, p=[0.2, 0.35, 0.35, 0.1])

    def period():
        level = vol * math.exp(0.2 * rng.normal())
        if kind == 0:
            return core.BlackScholes(vol=level)
        if kind == 1:
            beta = float(rng.choice([-0.25, -0.5, -1, -2, -3] if aim != AIMS[4] else [-0.25, -0.5]))
            return core.CEV(beta=beta, vol=level, reference_spot=spot)
        if kind == 2:
            places = np.linspace(-1, 0.8, rng.choice([5, 8, 12, 20])) * rng.uniform(0.8, 1.2)
            smile = rng.uniform(-0.7, 0.1) * places + rng.uniform(0, 0.4) * places**2
            smile += 0.01 * rng.normal(size=len(places))
            prices = spot * np.exp(2.5 * deviation * places)
            return core.LocalVol(spots=prices, vols=level * np.exp(smile))
        return _solvable(rng, spot, level, market)

    ends = _some_days(rng, days, 4) if rng.random() < 0.6 else []
    if aim == AIMS[5]:
        ends = sorted({rng.choice([HOUR, DAY]), days * DAY - rng.choice([HOUR, DAY / 2]), *ends})
    if not ends:
        return period()
    return core.Piecewise(periods=[core.Period(until=end, model=period()) for end in [*ends, 99]])


def _solvable(rng, spot, vol, market):
    """A Doob family with this vol at the spot, or else with the least that it can have there."""
    forever = core.Contract(payoff="cash", maturity=20)
    (schedule,) = Request(core.BlackScholes(vol=vol), market, forever).schedules
    drifts = [stretch.drift for stretch in schedule.stretches]
    shape = {"rho": max(-min(drifts), 0) + 0.001, "vol": vol, "reference_spot": spot}
    model = rng.choice(
        [
            core.BesselK(mu=0.5, gamma0=2.2, upper_level=5 * spot, **shape),
            core.ConfluentU(mu=0.5, nu=1.4, gamma1=0.05, **shape),
            core.UOU(nu=2, gamma1=0.05, **shape),
        ]
    )
    while True:
        try:
            for drift in drifts:
                core.local_vol(model, core.Market(spot=spot, rate=drift), [spot])
            return model
        except core.PricingError:
            model = replace(model, vol=1.2 * model.vol)
