"""Whether a fit is poor, and if so its likeliest cause."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Flags, Floats
from pricing_core.base.deadline import if_time_allows, seconds_left
from pricing_core.calibration.american.life import Options
from pricing_core.calibration.american.vols import ROUGH, premiums_of
from pricing_core.calibration.black import black_value
from pricing_core.calibration.implying import Prices, lives
from pricing_core.calibration.loss import premium_noises
from pricing_core.calibration.optimum import Optimum
from pricing_core.calibration.parity import Pairs
from pricing_core.calibration.results import Calibration, Cause, PoorFit
from pricing_core.calibration.screening import Screen
from pricing_core.calibration.search import SearchResult

_POOR_RMSE, _POOR_ERROR = 0.005, 0.02
# So many of the worst misses are tried as American.
_SAMPLE = 60
# Quotes are few if they are no more than this share of the chain.
_FEW = 0.05
# The share of an intrinsic value that a slightly stale spot may account for.
_STALE = 0.005

_ADVICE: dict[Cause, str] = {
    "early_exercise": "early exercise: the quotes look American, so set style to american",
    "spot": "the spot: put-call parity implies another",
    "forwards": "the forwards: calls and puts disagree on the market's, so check the rate and the "
    "dividends, or imply the forwards",
    "dividends": "the dividends: calls are priced for exercise before one that the market lacks, "
    "so give their dates and amounts",
    "search": "the search, which stopped short",
    "model": "the model, which cannot take this shape: leave it out to fit a surface",
    "outliers": "a few stale or mistaken quotes, as the rest are fitted well",
    "arbitrage": "arbitrage among the quotes, which no model can match",
    "smoothing": "a smile too sharp or too noisy for the smoothing: less of it fits closer",
}


class Evidence(NamedTuple):
    """`pairs` is empty if the forwards were taken from them."""

    screen: Screen
    pairs: Mapping[float, Pairs]
    optimum: Optimum
    found: Calibration


def poor_fit(evidence: Evidence) -> PoorFit | None:
    chain, quotes = evidence.optimum.trial.objective.chain, evidence.found.quotes
    fitted, errors = np.array([(quote.fitted_vol, quote.error) for quote in quotes]).T
    blacks = fitted * chain.ratios
    # An error inside its spread counts as none. Doubt about a premium widens the spread.
    lows, highs = np.where(chain.has_spread, [chain.bid_vols, chain.ask_vols], chain.vols)
    beyond = np.maximum(lows - blacks, blacks - highs) - 2 * premium_noises(chain)
    errors[(chain.weights == 0) | (beyond <= 0)] = 0
    count, worst = int(np.count_nonzero(chain.weights)), np.abs(errors).argmax()
    if not _is_poor(errors, count):
        return None
    cause = _cause(evidence, blacks, errors, count)
    return PoorFit(
        cause,
        f"the errors' root mean square is {100 * math.sqrt(errors @ errors / count):.2f} vol "
        f"points, and quote {chain.indices[worst]} is off by {100 * errors[worst]:+.2f}; the "
        f"likeliest cause is {_ADVICE[cause]}",
    )


def _is_poor(errors: Floats, count: int) -> bool:
    return bool(errors @ errors > count * _POOR_RMSE**2 or (np.abs(errors) > _POOR_ERROR).any())


def _is_most(some: Flags, errors: Floats) -> bool:
    return bool(some @ errors**2 > errors @ errors / 2)


def _cause(evidence: Evidence, vols: Floats, errors: Floats, count: int) -> Cause:
    screen, pairs, optimum, found = evidence
    if pairs and found.implied_spot is not None:
        return "spot"
    with if_time_allows(reserve=min(seconds_left() / 2, 2)):
        if screen.style == "european" and _looks_american(evidence, vols, errors):
            return "early_exercise"
        if _forwards_are_off(screen, pairs):
            return "forwards"
    if screen.style == "american":
        chain, is_call = optimum.trial.objective.chain, Prices.of(screen.sound).is_call
        if _is_most(is_call & ~chain.is_call & (chain.premiums > 0) & (errors < 0), errors):
            return "dividends"
    if optimum.outcome is not SearchResult.AT_REST:
        return "search"
    few = max(int(_FEW * count), 1)
    rest = np.sort(np.abs(errors))[:-few]
    if not _is_poor(2 * rest, count):
        return "outliers"
    if optimum.penalty_at is None:
        return "model"
    return "arbitrage" if len(found.arbitrage) >= few else "smoothing"


def _forwards_are_off(screen: Screen, pairs: Mapping[float, Pairs]) -> bool:
    """At the money, a vol is out by the forward's relative error times √(π/2/maturity)."""
    slips = [
        (each.forward(screen.carry, screen.style) / forward - 1) * math.sqrt(math.pi / 2 / years)
        for years, each in pairs.items()
        if (forward := screen.carry.at(years).forward) > 0
    ]
    return bool(slips) and math.sqrt(np.mean(np.square(slips))) > _POOR_RMSE / 2


def _looks_american(evidence: Evidence, vols: Floats, errors: Floats) -> bool:
    """Whether premiums for early exercise, at the fitted `vols`, mend most of the worst misses."""
    screen, chain = evidence.screen, evidence.optimum.trial.objective.chain
    every = Prices.of(screen.listed)
    gains = np.where(every.is_call, 1, -1) * (screen.carry.spot - every.strikes)
    # No American option is offered for less than exercise would pay.
    if (np.fmax.reduce(every.amounts) < (1 - _STALE) * gains).sum() > _FEW * (gains > 0).sum():
        return False
    worst = np.argsort(-np.abs(errors))[:_SAMPLE]
    worst = worst[np.abs(errors[worst]) > _POOR_RMSE]
    prices, deviations = Prices.of([screen.sound[i] for i in worst]), (vols * chain.roots)[worst]
    quoted = (chain.vols * chain.roots)[worst]
    excess = black_value(chain.distances[worst], quoted)
    excess -= black_value(chain.distances[worst], deviations)
    options, premiums = Options(prices.strikes, prices.is_call, deviations), np.zeros(len(worst))
    for life, own in lives(screen.carry, prices.years):
        units = life.discount * np.sqrt(life.forward * prices.strikes[own])
        premiums[own] = premiums_of(life, options.at(own), ROUGH) / units
    mended = (np.abs(excess - premiums) < excess / 2) & ~np.isnan(prices.amounts[0])
    return _is_most(mended, errors[worst])
