"""The quotes behind a saved fit, from the vols that it lists."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pricing_core.calibration.black import black_price
from pricing_core.calibration.carry import Carry
from pricing_core.calibration.results import FittedQuote
from pricing_core.market.market import Market


def quotes_behind(market: Market, fitted: Sequence[FittedQuote]) -> list[dict[str, Any]]:
    """European quotes with the same vols and spreads, on the option that is out of the money."""
    carry, quotes = Carry(market), []
    for each in fitted:
        quote: dict[str, Any] = {"strike": each.strike, "maturity": each.maturity}
        forward, discount, _ = carry.at(each.maturity)
        if each.bid_vol and each.ask_vol:
            forwards, strikes = np.full(2, forward), np.full(2, each.strike)
            deviations = np.array([each.bid_vol, each.ask_vol]) * np.sqrt(each.maturity)
            prices = discount * black_price(forwards, strikes, strikes >= forwards, deviations)
            quote["payoff"] = "call" if each.strike >= forward else "put"
            quote["bid"], quote["ask"] = prices.tolist()
        else:
            # A bid that had no vol left its quote with no weight in the fit.
            quote |= {"implied_vol": each.implied_vol, "weight": float(each.bid_vol is None)}
        quotes.append(quote)
    return quotes
