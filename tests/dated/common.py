"""Dated variations of the paper's contract."""

import pricing_core as core
from benchmarks.ladder import MODELS

CEV = MODELS["cev"]
LOGNORMAL = core.BlackScholes(vol=0.25)
SMILE = core.LocalVol(spots=[60, 80, 100, 125, 160], vols=[0.42, 0.31, 0.25, 0.22, 0.24])
WEEKLY = core.Fixings(count=26)
CURVE = core.Curve(at=[0.1, 0.3, 1], zero_rates=[0.045, 0.04, 0.03])
DIVIDENDS = [core.Dividend(at=0.2, amount=1.5), core.Dividend(at=0.4, fraction=0.01)]

_MARKET = {"spot", "rate", "dividend_yield", "dividends", "valuation_date"}
_SETTINGS = {"greeks", "density", "tolerance", "method", "store"}


def arguments(model=CEV, **options):
    market = {"spot": 100, "rate": 0.02} | {k: v for k, v in options.items() if k in _MARKET}
    terms = {"payoff": ["call", "put"], "strike": 100, "maturity": 0.5}
    terms |= {k: v for k, v in options.items() if k not in _MARKET | _SETTINGS}
    return model, core.Market(**market), core.Contract(**terms)


def value(model=CEV, **options):
    """Each option goes to the market, the contract or `price`, by its name."""
    settings = {name: options[name] for name in _SETTINGS & options.keys()}
    return core.price(*arguments(model, **options), **settings)


def prices(model=CEV, **options):
    return value(model, **{"greeks": ()} | options).price.squeeze()


def piecewise(*periods):
    return core.Piecewise(periods=[core.Period(until=end, model=model) for end, model in periods])


SURFACE = piecewise((0.15, SMILE), (0.35, CEV), (1, LOGNORMAL))
CLAUSES = {
    "step": core.Step(below=95, alpha=3, start=0.1, end=0.4, accrued=0.05),
    "accrual": core.RangeAccrual(between=(92, 108), elapsed=0.2, accrued=0.1),
    "discrete_step": core.DiscreteStep(below=95, decay=0.07, counted=2, fixings=WEEKLY),
    "linear": core.DiscreteSimpleStep(above=105, decay=0.02, counted=1, fixings=WEEKLY),
    "simple": core.DiscreteSimpleStep(below=95, decay=0.23, counted=1, fixings=WEEKLY),
    "delayed": core.DiscreteDelayedBarrier(below=92, above=110, allowed=3, fixings=WEEKLY),
    "parisian": core.DiscreteParisian(below=99, allowed=2, counted=1, knock="in", fixings=WEEKLY),
    "share": core.DiscreteRangeAccrual(between=(92, 108), past=4, counted=3, fixings=WEEKLY),
}
