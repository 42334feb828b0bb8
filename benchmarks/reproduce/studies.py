"""One function for each of the paper's tests. Prices are by `exact_series` unless a table says."""

import time
from dataclasses import replace

import numpy as np

from benchmarks.reproduce import paper
from benchmarks.reproduce.paper import MARKET, MODELS, STRIKES, step_down
from benchmarks.reproduce.report import COMPARISON, beside
from pricing_core import (
    Barrier,
    Contract,
    DensityGrid,
    ExactLaplace,
    ExactSeries,
    Market,
    MonteCarlo,
    SpectrumStore,
    local_vol,
    price,
)

BESSEL = MODELS["Bessel-K"]
AT_THE_MONEY = step_down(100)
SPOTS = Market(spot=np.linspace(60, 140, 81), rate=MARKET.rate)
TOLERANCE = 1e-10


def series(model, contract, market=MARKET, terms=None, **options):
    method = ExactSeries(terms=terms)
    return price(model, market, contract, method=method, tolerance=TOLERANCE, **options)


def pairs(valuation):
    """(call, put) for each strike."""
    return valuation.price[0, 0].T


def strikes(report):
    """Test 1: four models, five strikes"""
    rows, checks = [], []
    for name, model in MODELS.items():
        ours = series(model, step_down())
        for (strike, printed), pair in zip(paper.BY_STRIKE[name].items(), pairs(ours), strict=True):
            rows.append([name, strike, *beside(printed, pair)])
        others = [
            price(model, MARKET, step_down(), method=method, tolerance=TOLERANCE)
            for method in (ExactLaplace(), None)
        ]
        gaps = [f"{np.abs(other.price - ours.price).max():.0e}" for other in others]
        checks.append([name, ours.diagnostics.terms, *gaps])
    report.table("strikes", ["model", "K", *COMPARISON], rows)
    report.table("methods", ["model", "terms", "exact_laplace", "auto"], checks)

    cut = pairs(series(MODELS["CEV"], step_down(), terms=paper.TERMS["CEV"]))
    printed = paper.BY_STRIKE["CEV"]
    rows = [[k, *beside(printed[k], pair)] for k, pair in zip(STRIKES, cut, strict=True)]
    report.table("cev-cut", ["K", *COMPARISON], rows)
    header = ["model", "terms", "the paper (s)", "cold (s)", "new strikes (s)"]
    report.table("times", header, [_times(name) for name in MODELS])

    at = np.linspace(40, 180, 141)
    with report.figure("models") as (vols, densities):
        for name, model in MODELS.items():
            vols.plot(at, local_vol(model, MARKET, at), label=name)
            density = series(model, AT_THE_MONEY, density=DensityGrid(at=at)).density
            densities.plot(at, density.values[0, 0])
        vols.set(title="Local vol", xlabel="price", ylim=(0, 0.8))
        densities.set(title="Density, weighted by the step", xlabel="final price")


def _times(name):
    store, terms, seconds = SpectrumStore(), paper.TERMS[name], []
    for contract in step_down(), step_down((85, 95, 105, 115, 125)):
        start = time.process_time()
        series(MODELS[name], contract, terms=terms, store=store)
        seconds.append(f"{time.process_time() - start:.2f}")
    return [name, terms, f"{paper.SECONDS[name]:.1f}", *seconds]


def spots(report):
    """Test 2: prices and deltas against spot"""
    shown = {"CEV": "put", "UOU": "put", "Confluent-U": "call", "Bessel-K": "call"}
    with report.figure("prices", 2) as prices, report.figure("deltas", 2) as deltas:
        for (name, payoff), *panels in zip(shown.items(), prices.flat, deltas.flat, strict=True):
            ours = series(MODELS[name], step_down(), SPOTS)
            labels = [f"K = {strike}" for strike in STRIKES]
            columns = {"price": ours.price, "delta": ours.greeks["delta"]}
            for panel, (quantity, values) in zip(panels, columns.items(), strict=True):
                panel.plot(SPOTS.spot, values[:, 0, int(payoff == "put")], label=labels)
                panel.set(title=f"{name}: {payoff} {quantity}", xlabel="spot")


def simulation(report):
    """Test 3: Monte Carlo"""
    model, market, contract = paper.SIMULATED_CASE
    exact = pairs(series(model, contract, market))
    sample = price(model, market, contract, greeks=(), method=MonteCarlo(paths=10**6, steps=20))
    rows, simulated = [], []
    for index, (strike, printed) in enumerate(paper.BESIDE_SIMULATED.items()):
        rows.append([strike, *beside(printed, exact[index])])
        for side, payoff in enumerate(contract.payoff):
            mean, error = pairs(sample)[index, side], sample.standard_error[0, 0, side, index]
            theirs = f"{paper.SIMULATED[strike][side]:.4f}"
            theirs += f" ± {paper.SIMULATED_ERRORS[strike][side]:.4f}"
            cells = f"{exact[index, side]:.4f}", f"{(mean - exact[index, side]) / error:+.1f}"
            simulated.append([payoff, strike, theirs, f"{mean:.4f} ± {error:.4f}", *cells])
    header = ["payoff", "K", "printed", "monte_carlo", "exact_series", "standard errors apart"]
    report.table("simulated", header, sorted(simulated))
    report.table("beside-simulated", ["K", *COMPARISON], rows)


def steepness(report):
    """Test 4: the steepness of the skew"""
    with report.figure("steepness") as (vols, puts):
        for mu in 0.1, 0.3, 0.5, 0.7, 0.9:
            model = replace(BESSEL, mu=mu, c=None, vol=0.25, reference_spot=100)
            vols.plot(SPOTS.spot, local_vol(model, MARKET, SPOTS.spot), label=f"μ = {mu}")
            puts.plot(SPOTS.spot, series(model, AT_THE_MONEY, SPOTS).price[:, 0, 1, 0])
        vols.set(title="Bessel-K: local vol", xlabel="price")
        puts.set(title="Put price", xlabel="spot")


def alphas(report):
    """Test 5: toward the barrier option"""
    rows = [
        [alpha, *beside(printed, *pairs(series(BESSEL, step_down(100, alpha))))]
        for alpha, printed in paper.BY_ALPHA.items()
    ]
    for alpha in 10**4, 10**6, 10**8:
        ours = price(BESSEL, MARKET, step_down(100, alpha), method=ExactLaplace())
        rows.append([f"{alpha:,}", *(c for v in ours.price.flat for c in ("", f"{v:.6f}", ""))])
    barrier = Barrier(lower=90, upper=400)
    knock_out = Contract(payoff=["call", "put"], strike=100, maturity=0.5, barrier=barrier)
    rows.append(["∞", *beside(paper.KNOCK_OUT, *pairs(series(BESSEL, knock_out)))])
    report.table("alphas", ["α", *COMPARISON], rows)

    market = Market(spot=np.linspace(75, 110, 141), rate=MARKET.rate)
    contracts = {f"α = {alpha}": step_down(100, alpha) for alpha in (0, 5, 25, 100, 1000)}
    with report.figure("alphas") as (prices, deltas):
        for label, contract in {**contracts, "knock-out": knock_out}.items():
            ours = series(BESSEL, contract, market)
            prices.plot(market.spot, ours.price[:, 0, 0, 0], label=label)
            deltas.plot(market.spot, ours.greeks["delta"][:, 0, 0, 0])
        prices.set(title="Bessel-K: call price", xlabel="spot")
        deltas.set(title="Call delta", xlabel="spot")


def terms(report):
    """Test 6: the number of terms"""
    models = {level: replace(BESSEL, upper_level=level) for level in (400, 500)}
    rows = []
    for count, printed in paper.BY_TERMS.items():
        near, far = (pairs(series(m, AT_THE_MONEY, terms=count))[0] for m in models.values())
        rows.append([count, *beside(printed, near), f"{far[0]:.6f}"])
    report.table("terms", ["N", *COMPARISON, "call at h = 500"], rows)

    grid, counts = DensityGrid(at=np.linspace(20, 220, 201)), range(2, 37)
    with report.figure("terms") as (densities, errors):
        for count in 3, 4, 6, 50:
            density = series(models[400], AT_THE_MONEY, terms=count, density=grid).density
            densities.plot(grid.at, density.values[0, 0], label=f"N = {count}")
        cuts = [series(models[400], AT_THE_MONEY, terms=count) for count in counts]
        errors.semilogy(
            counts, [cut.error_estimate.flat for cut in cuts], ".-", label=["call", "put"]
        )
        densities.set(title="Bessel-K: density from N terms", xlabel="final price")
        errors.set(title="Error in the price", xlabel="N")


def upper_levels(report):
    """Test 7: the killing level"""
    levels = sorted({*range(105, 150, 5), *paper.BY_UPPER_LEVEL})
    ours = {h: pairs(series(replace(BESSEL, upper_level=h), AT_THE_MONEY))[0] for h in levels}
    rows = [[h, *beside(printed, ours[h])] for h, printed in paper.BY_UPPER_LEVEL.items()]
    report.table("upper-levels", ["h", *COMPARISON], rows)

    unkilled = replace(BESSEL, upper_level=None)
    limit = price(unkilled, MARKET, AT_THE_MONEY, method=ExactLaplace()).price.flat[0]
    calls = np.array([call for call, _ in ours.values()])
    with report.figure("upper-levels") as (prices, bias):
        prices.plot(levels, calls, ".-", label="killed at h")
        prices.axhline(limit, color="grey", linestyle="--", label="not killed")
        resolved = limit - calls > TOLERANCE
        bias.semilogy(np.array(levels)[resolved], limit - calls[resolved], ".-")
        prices.set(title="Bessel-K: call price", xlabel="killing level h")
        bias.set(title="What the killing costs", xlabel="killing level h")


STUDIES = (strikes, spots, simulation, steepness, alphas, terms, upper_levels)
