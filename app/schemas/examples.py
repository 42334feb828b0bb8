"""Requests that work as they stand, for Swagger UI. The models are the paper's."""

from typing import Any

Examples = dict[str, dict[str, Any]]

_MODELS: Examples = {
    "CEV": {"type": "cev", "beta": -2, "delta": 2500},
    "Black-Scholes": {"type": "black_scholes", "vol": 0.25},
    "Bessel-K": {
        "type": "bessel_k",
        "mu": 0.5,
        "gamma0": 2.2,
        "rho": 1e-5,
        "c": 728.7467627,
        "upper_level": 500,
    },
    "Confluent-U": {
        "type": "confluent_u",
        "mu": 0.5,
        "nu": 2**0.5,
        "gamma1": 0.1,
        "rho": 0.01,
        "vol": 0.25,
        "reference_spot": 100,
    },
    "UOU": {"type": "uou", "nu": 2, "gamma1": 0.2, "rho": 0.001, "c": 71.11606167},
    "Local vol": {"type": "local_vol", "spots": [70, 100, 130], "vols": [0.34, 0.25, 0.22]},
}
_FORWARD_VOLS = {
    "type": "piecewise",
    "periods": [
        {"until": 0.25, "model": {"type": "black_scholes", "vol": 0.28}},
        {"until": 1, "model": {"type": "black_scholes", "vol": 0.25}},
    ],
}
_MARKET = {"spot": 100, "rate": 0.02, "dividend_yield": 0}
_PAPER = {"model": _MODELS["CEV"], "market": _MARKET}
_STEP = {"type": "step", "below": 90, "alpha": 5}
_CALL = {"payoff": "call", "strike": 100, "maturity": 0.5, "occupation": _STEP}

_DATED = {"model": _MODELS["Local vol"], "market": {**_MARKET, "valuation_date": "2027-03-15"}}
_PHOENIX = {
    "type": "note",
    "expiry": "2028-03-15",
    "observations": {"at": ["2027-06-15", "2027-09-15", "2027-12-15", "2028-03-15"]},
    "payments": {"lag": 5},
    "calendar": "XNYS",
    "coupon": {"amount": 2.5, "above": 75, "memory": True},
    "autocall": {"above": [None, 100, 97.5, 95]},
    "strike": 100,
    "knock_in": {"below": 60, "fixings": {"calendar": "XNYS"}},
}
_SNOWBALL = {
    "type": "note",
    "maturity": 1,
    "observations": {"count": 12},
    "snowball": 1,
    "autocall": {"above": 103},
    "strike": 100,
    "knock_in": {"below": 75, "fixings": {"count": 252}},
}
_CALLABLE_ACCRUAL = {
    "type": "note",
    "notional": 1000,
    "expiry": "2028-03-15",
    "observations": {"calendar": "XNYS", "every": "quarter"},
    "coupon": {"amount": 15, "between": [80, 125], "fixings": {"calendar": "XNYS"}},
    "issuer_call": {"amount": 1000},
    "credit_spread": 0.005,
}

LADDER: dict[str, Any] = {
    **_PAPER,
    "contract": {
        **_CALL,
        "payoff": ["call", "put"],
        "strike": [80, 90, 100, 110, 120],
        "on_default": "worthless",
    },
    "greeks": ["delta", "gamma", "theta"],
    "density": {"points": 101},
    "tolerance": 1e-8,
}

PRICE: Examples = {
    **{name: {**LADDER, "model": model} for name, model in _MODELS.items()},
    "A live trade, by dates": {
        "model": _MODELS["Local vol"],
        "market": {**_MARKET, "valuation_date": "2027-01-15"},
        "contract": {
            "payoff": "put",
            "strike": 95,
            "expiry": "2027-06-18",
            "occupation": {"type": "delayed_barrier", "below": 85, "window": 0.1, "accrued": 0.02},
        },
    },
    "A knock-out on daily closes": {
        **_PAPER,
        "contract": {
            "payoff": "put",
            "strike": 100,
            "maturity": 0.5,
            "barrier": {"lower": 90, "fixings": {"count": 126}},
        },
    },
    "A term sheet: Parisian, curve, dividends and forward vols": {
        "model": _FORWARD_VOLS,
        "market": {
            "spot": 100,
            "valuation_date": "2027-03-15",
            "rate": {"at": ["2027-06-15", "2028-03-15"], "zero_rates": [0.041, 0.038]},
            "dividends": [
                {"at": "2027-05-10", "amount": 0.8},
                {"at": "2027-08-09", "fraction": 0.01},
            ],
        },
        "contract": {
            "payoff": "put",
            "strike": 100,
            "expiry": "2027-09-17",
            "occupation": {
                "type": "discrete_parisian",
                "below": 90,
                "allowed": 4,
                "fixings": {"calendar": "XNYS"},
            },
        },
        "greeks": ["delta", "vega"],
    },
    "A one-touch with a window": {
        "model": _MODELS["Black-Scholes"],
        "market": _MARKET,
        "contract": {
            "payoff": "none",
            "maturity": 0.5,
            "barrier": {"upper": 115, "rebate": 1, "start": 0.25},
        },
    },
    "An American put, exercised daily": {
        **_DATED,
        "contract": {
            "payoff": "put",
            "strike": 100,
            "expiry": "2027-09-17",
            "exercise": {"calendar": "XNYS"},
        },
    },
    "A phoenix note, with its cash flows": {**_DATED, "contract": _PHOENIX, "cash_flows": True},
    "A range accrual that the issuer can call": {**_DATED, "contract": _CALLABLE_ACCRUAL},
    "Monte Carlo": {
        **_PAPER,
        "contract": _CALL,
        "greeks": [],
        "method": {"type": "monte_carlo", "paths": 20_000, "steps": 20, "seed": 1},
    },
}
BATCH: Examples = {
    "A step and its vanilla": {
        "requests": [
            {**_PAPER, "contract": _CALL},
            {**_PAPER, "contract": {"payoff": "call", "strike": 100, "maturity": 0.5}},
        ]
    }
}
LOCAL_VOL: Examples = {
    name: {"model": model, "market": _MARKET, "at": [80, 100, 120]}
    for name, model in _MODELS.items()
} | {"A later period": {"model": _FORWARD_VOLS, "market": _MARKET, "at": [80, 100], "time": 0.5}}
SPECTRUM: Examples = {"The paper's CEV step": {**_PAPER, "occupation": _STEP, "count": 4}}
OCCUPATION: Examples = {
    "Time below 90": {**_PAPER, "maturity": 0.5, "below": 90, "points": 11},
    "Weekly fixings below 90": {**_PAPER, "maturity": 0.5, "below": 90, "fixings": {"count": 26}},
}
CALIBRATE: Examples = {
    "CEV to a skew": {
        "model": {"type": "cev", "beta": -1, "vol": 0.2, "reference_spot": 100},
        "market": _MARKET,
        "quotes": [
            {"strike": strike, "maturity": 0.5, "implied_vol": vol}
            for strike, vol in [(90, 0.28), (100, 0.252), (110, 0.229)]
        ],
    },
    "A surface from bids and asks": {
        "market": {"spot": 100, "rate": 0.02, "valuation_date": "2027-03-15"},
        "quotes": [
            {"expiry": expiry, "payoff": payoff, "strike": strike, "bid": bid, "ask": ask}
            for expiry, payoff, strike, bid, ask in [
                ("2027-06-18", "put", 90, 1.6, 1.7),
                ("2027-06-18", "put", 100, 4.9, 5.0),
                ("2027-06-18", "call", 100, 5.15, 5.25),
                ("2027-06-18", "call", 150, 0, 0.05),
                ("2027-09-17", "put", 90, 3.1, 3.25),
                ("2027-09-17", "put", 100, 6.75, 6.9),
                ("2027-09-17", "call", 100, 7.25, 7.4),
            ]
        ],
        "on_bad_quote": "skip",
        "imply_forwards": True,
    },
}

IMPLIED_VOL: Examples = {
    "A put, and a call priced under its intrinsic value": {
        "market": _MARKET,
        "quotes": [
            {"payoff": "put", "strike": 95, "maturity": 0.5, "price": 4.5},
            {"payoff": "call", "strike": 80, "maturity": 0.5, "price": 20},
        ],
    }
}

SOLVE: Examples = {
    "The barrier at which a call costs 5": {
        **_PAPER,
        "contract": {"payoff": "call", "strike": 100, "maturity": 0.5, "barrier": {"lower": 90}},
        "solve": {"for": "/contract/barrier/lower", "price": 5, "between": [60, 99]},
    },
    "A snowball's fair monthly coupon": {
        **_PAPER,
        "contract": _SNOWBALL,
        "solve": {"for": "/contract/snowball", "price": 100, "between": [0, 5]},
    },
}

_TRADES = [
    {"id": "t1", "underlying": "ABC", "quantity": -10_000, "contract": {**_CALL, "payoff": "put"}},
    {"id": "t2", "underlying": "ABC", "quantity": 4_000, "contract": _CALL},
]
BOOK: Examples = {
    "Two trades, with scenarios": {
        "underlyings": {"ABC": _PAPER},
        "trades": _TRADES,
        "greeks": ["delta", "vega"],
        "scenarios": {"spot": [-0.1, 0, 0.1], "vol": [-0.2, 0, 0.2]},
    },
    "Hedges in listed options": {
        "underlyings": {"ABC": {"market": _MARKET, "quotes": CALIBRATE["CEV to a skew"]["quotes"]}},
        "trades": _TRADES,
        "greeks": ["delta", "quote_vega"],
    },
}
