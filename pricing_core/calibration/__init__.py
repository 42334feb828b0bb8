"""Fitting a model to an option chain. `fit.py` gives the order in which the parts work."""

from pricing_core.calibration.fit import calibrate
from pricing_core.calibration.quote_table import MAX_QUOTES, read_quotes
from pricing_core.calibration.quotes import Quote
from pricing_core.calibration.results import Calibration, FittedQuote, PoorFit, QuoteNote

__all__ = [
    "MAX_QUOTES",
    "Calibration",
    "FittedQuote",
    "PoorFit",
    "Quote",
    "QuoteNote",
    "calibrate",
    "read_quotes",
]
