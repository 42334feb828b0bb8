"""What a request is likely to cost with nothing stored, in seconds of one core.

The figures only have to put a request in the right lane, so a factor of three is close enough.
"""

from pricing_core import DelayedBarrier, RangeAccrual, SimpleStep
from pricing_core.engines.request import Request

_BYTE = 4e-7
_NUMBER = 3e-6

_SPECTRUM = 3e-3
_MATURITY = 3e-4
_DENSITY_CURVE = 5e-4
# Maturities that are close share a spectrum, so a request seldom needs more than this many.
_MOST_SPECTRA = 30
# These clauses are priced by inversion, at about this many times the cost of a step.
_INVERTED = (DelayedBarrier, RangeAccrual, SimpleStep)
_INVERSION = 7
# Each of these Greeks prices the trade again about this many times.
_BUMPED = {"vega", "rho", "alpha_sensitivity"}
_BUMPS = 8


def of_reading(body: bytes) -> float:
    return _BYTE * len(body)


def of_pricing(request: Request, numbers: int) -> float:
    """For the `auto` method, with this many rows and density values in the answer."""
    spots, maturities, _, _ = request.shape
    once = _SPECTRUM * min(maturities, _MOST_SPECTRA) + _MATURITY * maturities
    solving = once * (1 + _BUMPS * len(_BUMPED.intersection(request.greeks)))
    if request.density is not None:
        solving += _DENSITY_CURVE * spots * maturities
    if any(isinstance(clause, _INVERTED) for clause in request.contract.occupation):
        solving *= _INVERSION
    return solving + _NUMBER * numbers
