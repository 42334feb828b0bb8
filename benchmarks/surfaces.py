"""Fits to published surfaces, judged by repricing and timed beside QuantLib's Andreasen–Huge.

    python -m benchmarks.surfaces FOLDER

Each *.json file in the folder is a /v1/calibrate request of implied vols, with maturities in years.
"""

import argparse
import math
from itertools import groupby
from pathlib import Path
from statistics import median
from time import process_time

import numpy as np
import QuantLib as ql

import pricing_core as core
from benchmarks.smoothing import NOISE, fitted_prices, noisy, smoothing_bias
from pricing_core.calibration.carry import Carry

_LESS_SMOOTHING = 0.01
_FOLDS = 5
_DRAWS = 8
_TURNS = 7
# Payoffs, and their lower barriers as shares of the spot.
_KNOCK_OUTS = ("call", 0.9), ("put", 0.6), ("put", 0.8)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    files = sorted(parser.parse_args().folder.glob("*.json"))
    if not files:
        parser.error("the folder holds no *.json file")
    requests = {file.stem: core.from_wire(file.read_bytes()) for file in files}
    surfaces = {name: (each["market"], each["quotes"]) for name, each in requests.items()}
    for study in (accuracy, stability, noise_and_smoothing, speed, families):
        print(f"\n{study.__doc__}\n")
        _print_table([{"file": name} | study(*surface) for name, surface in surfaces.items()])
    print(f"\n{large_chain.__doc__}\n")
    _print_table([large_chain()])
    print(f"\n{smoothing_bias.__doc__}\n")
    _print_table(smoothing_bias())


def accuracy(market, quotes):
    """Errors in vol points, by repricing every quote."""
    fit = core.calibrate(None, market, quotes)
    closer = core.calibrate(None, market, quotes, smoothing=_LESS_SMOOTHING)
    errors = _repriced_errors(fit.model, market, quotes)
    steps = (np.abs(np.diff(np.log(period.model.vols))).max() for period in fit.model.periods)
    return {
        "quotes": len(quotes),
        "rms": _points(errors),
        f"rms at smoothing {_LESS_SMOOTHING}": _points(
            _repriced_errors(closer.model, market, quotes)
        ),
        "largest ratio of neighbouring knots": f"{math.exp(max(steps)):.2f}",
        "worst fitted_vol": f"{100 * np.abs(errors - [q.error for q in fit.quotes]).max():.5f}",
        "arbitrage": len(fit.arbitrage),
    }


def stability(market, quotes):
    """Every fifth quote left out in turn; a knock-out's largest move under 0.1 points of noise."""
    errors = np.empty(len(quotes))
    for fold in range(_FOLDS):
        kept = [quote for index, quote in enumerate(quotes) if index % _FOLDS != fold]
        model = core.calibrate(None, market, kept).model
        errors[fold::_FOLDS] = _repriced_errors(model, market, quotes[fold::_FOLDS])
    strikes = {
        t: [q.strike for q in quotes if q.maturity == t] for t in {q.maturity for q in quotes}
    }
    inner = [min(strikes[q.maturity]) < q.strike < max(strikes[q.maturity]) for q in quotes]

    contracts = [_knock_out(market, quotes, *terms) for terms in _KNOCK_OUTS]
    prices = []
    for seed in range(_DRAWS + 1):
        moved = noisy(quotes, NOISE, seed) if seed else quotes
        prices.append(fitted_prices(market, moved, contracts))
    moves = np.abs(np.divide(prices, prices[0]) - 1).max(axis=0)
    return {
        "rms left out": _points(errors),
        "without the outermost strikes": _points(errors[inner]),
        "without the worst quote": _points(np.sort(np.abs(errors))[:-1]),
    } | {
        f"{payoff} out at {level:.0%}": f"{move:.2%}"
        for (payoff, level), move in zip(_KNOCK_OUTS, moves, strict=True)
    }


def noise_and_smoothing(market, quotes):
    """The put that is out at 80%: the standard deviation of its move under that noise, and rms."""
    fits = {each: _put_moves(market, quotes, each) for each in (1, 10, 100)}
    return {
        f"smoothing {each}": f"{np.linalg.norm(moves):.2%}, {100 * fit.rmse:.3f}"
        for each, (moves, fit) in fits.items()
    }


def speed(market, quotes):
    """CPU seconds, and ratios to QuantLib's in the same turn: the medians of several turns."""
    kinds = ql.AndreasenHugeVolatilityInterpl
    runs = {
        "ours": lambda: core.calibrate(None, market, quotes),
        "QuantLib, calls": lambda: _andreasen_huge(market, quotes, kinds.Call),
        "QuantLib, calls and puts": lambda: _andreasen_huge(market, quotes, kinds.CallPut),
    }
    turns = [{name: _timed(run)[1] for name, run in runs.items()} for _ in range(_TURNS)]
    return {name: f"{median(turn[name] for turn in turns):.3f}" for name in runs} | {
        f"ours over {name}": f"{median(turn['ours'] / turn[name] for turn in turns):.2f}"
        for name in [*runs][1:]
    }


def families(market, quotes):
    """The parametric models: CPU seconds, and rms in vol points."""
    scale = {"vol": median(q.implied_vol for q in quotes), "reference_spot": market.spot[0]}
    starts = [
        core.BlackScholes(vol=scale["vol"]),
        core.CEV(beta=-1, **scale),
        core.BesselK(mu=0.5, gamma0=2, rho=0.001, **scale),
        core.ConfluentU(mu=0.5, nu=1, gamma1=0.1, rho=0.01, **scale),
        core.UOU(nu=2, gamma1=0.2, rho=0.001, **scale),
    ]
    fits = {type(s).__name__: _timed(core.calibrate, s, market, quotes) for s in starts}
    return {name: f"{time:.2f} s, {100 * fit.rmse:.2f}" for name, (fit, time) in fits.items()}


def large_chain():
    """A made-up chain of 5,000 vols at 20 expiries, with noise of 0.2 points."""
    rng, quotes = np.random.default_rng(0), []
    for years in np.geomspace(0.02, 3, 20).tolist():
        places = np.linspace(-3, 2, 250)
        vols = 0.2 * np.sqrt(0.5 - 0.3 * places + 0.5 * np.hypot(places - 0.6, 0.8))
        strikes = 100 * np.exp(0.2 * math.sqrt(years) * places)
        vols += rng.normal(0, 0.002, len(vols))
        quotes += [core.Quote(k, years, vol) for k, vol in zip(strikes, vols, strict=True)]
    fit, seconds = _timed(core.calibrate, None, core.Market(spot=100, rate=0.02), quotes)
    return {
        "CPU seconds": f"{seconds:.2f}",
        "rms": f"{100 * fit.rmse:.3f}",
        "converged": fit.converged,
    }


def _knock_out(market, quotes, payoff, level):
    spot, years = market.spot[0], min(1, max(quote.maturity for quote in quotes))
    barrier = core.Barrier(lower=level * spot)
    return core.Contract(payoff=payoff, strike=spot, maturity=years, barrier=barrier)


def _put_moves(market, quotes, smoothing):
    """The put's relative move for one standard deviation of noise in each quote, and the fit."""
    put = core.Trade(id="put", underlying="it", contract=_knock_out(market, quotes, "put", 0.8))
    underlying = core.Underlying(market=market, quotes=quotes, smoothing=smoothing)
    totals = core.book({"it": underlying}, [put], greeks=["quote_vega"]).totals["it"]
    return NOISE * np.array(totals.quote_vega) / totals.value, totals.calibration


def _repriced_errors(model, market, quotes):
    errors, carry = [], Carry(market)
    for years, group in groupby(quotes, key=lambda quote: quote.maturity):
        listed, (forward, discount, _) = list(group), carry.at(years)
        contract = core.Contract(
            payoff=["put", "call"],
            strike=[quote.strike for quote in listed],
            maturity=years,
            on_default="payoff_at_zero",
        )
        puts, calls = core.price(model, market, contract, greeks=()).price[0, 0].tolist()
        for quote, put, call in zip(listed, puts, calls, strict=True):
            kind, value = (ql.Option.Call, call) if call < put else (ql.Option.Put, put)
            deviation = ql.blackFormulaImpliedStdDev(
                kind, quote.strike, forward, value, discount, 0, 0.2, 1e-12
            )
            errors.append(deviation / math.sqrt(years) - quote.implied_vol)
    return np.array(errors)


def _andreasen_huge(market, quotes, kind):
    """With QuantLib's default grid and optimiser. It is lazy: asking for its error runs the fit."""
    today, day_count, carry = ql.Date(4, 1, 2027), ql.Actual365Fixed(), Carry(market)
    ql.Settings.instance().evaluationDate = today
    times = [0.0, *sorted({quote.maturity for quote in quotes})]
    dates = {years: today + round(365 * years) for years in times}
    rates = [1.0, *(carry.at(years).discount for years in times[1:])]
    yields = [1.0, *(math.prod(carry.at(years)[:2]) / carry.spot for years in times[1:])]
    curves = (ql.DiscountCurve([*dates.values()], each, day_count) for each in (rates, yields))
    options = ql.CalibrationSet()
    for quote in quotes:
        side = ql.Option.Call if quote.strike > carry.spot else ql.Option.Put
        payoff, end = ql.PlainVanillaPayoff(side, quote.strike), dates[quote.maturity]
        option = ql.VanillaOption(payoff, ql.EuropeanExercise(end))
        options.push_back((option, ql.SimpleQuote(quote.implied_vol)))
    return ql.AndreasenHugeVolatilityInterpl(
        options,
        ql.QuoteHandle(ql.SimpleQuote(carry.spot)),
        *map(ql.YieldTermStructureHandle, curves),
        ql.AndreasenHugeVolatilityInterpl.CubicSpline,
        kind,
    ).calibrationError()


def _timed(function, *arguments):
    start = process_time()
    return function(*arguments), process_time() - start


def _points(errors):
    return f"{100 * math.sqrt(np.mean(np.square(errors))):.3f}"


def _print_table(rows):
    for cells in (rows[0], ["---"] * len(rows[0]), *(row.values() for row in rows)):
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main()
