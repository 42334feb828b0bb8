"""Made-up live trades as `/v1/price` requests, on a surface that looks like a fitted one."""

import numpy as np

SPOT = 100.0
_EXPIRIES = (0.025, 0.101, 0.197, 0.274, 0.523, 0.772, 1.271, 1.769, 2.267, 3.268)


def fitted_surface(spot, expiries, rng, vol=0.19, knots=16):
    """A fit's knots sit on listed strikes but for the outer two, and its vols are a little rough.

    The skew is steepest in the first periods, and later expiries list strikes further apart.
    """
    periods = []
    for until in expiries:
        reach = 0.12 * 2.0 ** np.searchsorted([0.25, 2.5], until)
        listed = np.linspace(1 - reach, 1 + reach, knots - 2)
        wing = 1.03 + reach / 3 + 0.02 * rng.random()
        shares = np.array([listed[0] / wing, *listed, listed[-1] * wing])
        places = (np.log(shares) - 0.4 * reach) / (0.3 * until**0.15)
        vols = vol * (0.6 + 0.5 * np.hypot(2 * places, 0.5) - 0.8 * places)
        vols = np.minimum(vols * np.exp(0.02 * rng.normal(size=knots)), 4 * vol)
        curve = {"type": "local_vol", "spots": (spot * shares).tolist(), "vols": vols.tolist()}
        periods.append({"until": until, "model": curve})
    return {"type": "piecewise", "periods": periods}


def weekdays(years):
    return {"at": [day / 365 for day in range(1, round(365 * years) + 1) if day % 7 < 5]}


def _request(contract, years=1, expiries=_EXPIRIES, knots=16):
    market = {
        "spot": SPOT,
        "rate": {"at": [0.25, 0.5, 1, 2, 5], "zero_rates": [0.031, 0.032, 0.034, 0.035, 0.037]},
        "dividends": [{"at": (40 + 91 * n) / 365, "amount": 0.6} for n in range(4 * years)],
    }
    model = fitted_surface(SPOT, expiries, np.random.default_rng(0), knots=knots)
    return {"model": model, "market": market, "contract": contract | {"maturity": years}}


def requests():
    put = {"payoff": "put", "strike": SPOT, "on_default": "payoff_at_zero"}

    def daily(kind, **terms):
        return {"occupation": {"type": f"discrete_{kind}", "fixings": weekdays(1), **terms}}

    def knock_in(level, years=1):
        return put | {"barrier": {"lower": level, "knock": "in", "fixings": weekdays(years)}}

    # An index lists an expiry on most days of the next weeks.
    index_expiries = (np.unique(np.geomspace(3, 371, 38).round()) / 365).tolist()
    accrual = {"payoff": "cash", "on_default": "payoff_at_zero"}
    return {
        "step": _request(put | daily("step", below=90, decay=0.02)),
        "knock-in": _request(knock_in(70)),
        "accrual": _request(accrual | daily("range_accrual", between=[80, 110])),
        "parisian": _request(put | daily("parisian", below=80, allowed=9)),
        "delayed": _request(put | daily("delayed_barrier", below=80, allowed=30)),
        "knock-in-3y": _request(knock_in(60, 3), 3),
        "knock-in-index": _request(knock_in(70), expiries=index_expiries, knots=9),
        "phoenix": _request(_phoenix(), 3),
        "callable": _request(_callable_accrual(), 3),
        "american": _request(put | {"exercise": weekdays(1)}),
    }


def _quarterly_note(**terms):
    days = [91 * quarter + quarter // 4 for quarter in range(1, 13)]
    observations = {"at": [day / 365 for day in days]}
    return {"type": "note", "observations": observations, "strike": SPOT, **terms}


def _phoenix():
    return _quarterly_note(
        coupon={"amount": 2, "above": 75, "memory": True},
        autocall={"above": [None, *range(100, 89, -1)]},
        knock_in={"below": 60, "fixings": weekdays(3)},
    )


def _callable_accrual():
    return _quarterly_note(
        coupon={"amount": 2, "above": 75, "fixings": weekdays(3)},
        issuer_call={"amount": [None] + [100] * 11},
        knock_in={"below": 60, "fixings": {"count": 1}},
    )
