"""Fitting a model to the implied vols of vanilla options."""

from pricing_core.calibration.fit import calibrate
from pricing_core.calibration.quotes import Calibration, FittedQuote, Quote

__all__ = ["Calibration", "FittedQuote", "Quote", "calibrate"]
