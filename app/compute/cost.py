"""What a request is likely to cost with nothing stored, in seconds of one core.

The figures only have to put a request in the right lane, so a factor of three is close enough.
The estimate runs on the event loop, so it never works out a long calendar.
"""

from pricing_core.hosting import Request, is_inverted, stepping_work

_PER_BYTE = 4e-7
_PER_NUMBER = 3e-6
_PER_DENSITY_CURVE = 5e-4

_PER_SPECTRUM = 3e-3
_PER_MATURITY = 3e-4
# Maturities that are close share a spectrum, so a request seldom needs more than this many.
_MOST_SPECTRA = 30
# Each of these Greeks is carried by stepping, at about the cost of a stepped price.
_DEAR_GREEKS = frozenset({"vega", "rho", "alpha_sensitivity", "decay_sensitivity"})

_PER_MESH = 5e-3
_PER_CHANGE = 5e-3
_PER_STEP = 1e-4

# A clause that is priced by inversion costs about this many times as much as a step.
_INVERSION = 7


def reading_cost(body: bytes) -> float:
    return _PER_BYTE * len(body)


def pricing_cost(request: Request, numbers: int) -> float:
    """For the `auto` method, with this many rows and density values in the answer."""
    spots, maturities, _, _ = request.shape
    dear_greeks = len(_DEAR_GREEKS.intersection(request.greeks))
    if work := stepping_work(request):
        once = _PER_MESH * maturities + _PER_CHANGE * work.changes + _PER_STEP * work.steps
        solving = once * (1 + dear_greeks + request.cash_flows)
    else:
        once = _PER_SPECTRUM * min(maturities, _MOST_SPECTRA) + _PER_MATURITY * maturities
        solving = once + _PER_MESH * maturities * dear_greeks
    if request.density is not None:
        solving += _PER_DENSITY_CURVE * spots * maturities
    if is_inverted(request):
        solving *= _INVERSION
    return solving + _PER_NUMBER * numbers
