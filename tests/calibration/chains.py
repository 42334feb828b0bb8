"""Made-up option chains, and a judge of fits that shares no code with the calibration."""

import math
from itertools import groupby

import numpy as np
import QuantLib as ql

from pricing_core import Contract, Market, Quote, price

MARKET = Market(spot=100, rate=0.03, dividend_yield=0.01)


def forward(years, market=MARKET):
    return market.spot[0] * math.exp(market.drift * years)


def smile(strike, years, level=0.2, centre=None):
    """Gatheral and Jacquier's SSVI, which has no arbitrage, shaped like an index's surface."""
    variance = level**2 * years * (1 + 0.4 * math.exp(-3 * years))
    rho, x = -0.6, math.log(strike / (centre or forward(years))) * 0.8 / math.sqrt(variance + 1e-3)
    return math.sqrt(variance / 2 * (1 + rho * x + math.sqrt((x + rho) ** 2 + 1 - rho**2)) / years)


def strikes(years, count, level=0.2):
    return 100 * np.exp(level * math.sqrt(years) * np.linspace(-2.5, 1.5, count))


def vol_quotes(maturities=(0.1, 0.5, 1.5), count=9, level=0.2):
    return [Quote(k, t, smile(k, t, level)) for t in maturities for k in strikes(t, count, level)]


def black(payoff, strike, years, vol, market=MARKET):
    kind = ql.Option.Call if payoff == "call" else ql.Option.Put
    deviation, discount = vol * math.sqrt(years), math.exp(-market.rate * years)
    return ql.blackFormula(kind, strike, forward(years, market), deviation, discount)


def repriced_vols(model, market, quotes):
    """Through `price`, with the forward and the discount factor from `price` too."""
    vols = []
    for years, group in groupby(quotes, key=lambda quote: quote.maturity):
        at = [quote.strike for quote in group]
        contract = Contract(
            payoff=["call", "put", "cash"], strike=at, maturity=years, on_default="payoff_at_zero"
        )
        prices = price(model, market, contract, greeks=(), tolerance=1e-9).price[0, 0]
        for strike, (call, put, discount) in zip(at, prices.T.tolist(), strict=True):
            kind = ql.Option.Call if call < put else ql.Option.Put
            deviation = ql.blackFormulaImpliedStdDev(
                kind,
                strike,
                strike + (call - put) / discount,
                min(call, put),
                discount,
                0,
                0.2,
                1e-12,
            )
            vols.append(deviation / math.sqrt(years))
    return np.array(vols)
