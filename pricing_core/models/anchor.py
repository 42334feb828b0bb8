"""Where a Doob family's curve takes a given local vol: this fixes the scale c."""

import math
from typing import Literal, TypeAlias

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from pricing_core.base.errors import invalid
from pricing_core.models.vol_table import Panels, VolTable

Skew: TypeAlias = Literal["down", "up"]

# A rise in ln(vol) smaller than this is rounding on a curve that has flattened out.
_FLAT = 1e-10


def position_of(table: VolTable, vol: float, skew: Skew) -> float:
    """The ln(S/c) at which the curve passes through `vol`, falling (down) or rising (up).

    Every curve falls from the left to one minimum, which Bessel-K may only reach at infinity.
    """
    target = math.log(vol)
    panels = table.panels
    while True:
        breaks, log_vols = panels.breaks, panels.log_vols
        above = log_vols > target
        crossings = above[:-1] > above[1:] if skew == "down" else above[:-1] < above[1:]
        if crossings.any():
            panel = int(crossings.argmax())
            return _root(panels, target, breaks[panel], breaks[panel + 1])
        falls = log_vols[0] > log_vols.min() + _FLAT
        rises = log_vols[-1] > log_vols.min() + _FLAT
        if not panels.is_last(0) and (not falls or (skew == "down" and not above[0])):
            panels = table.covering(breaks[0] - 1, breaks[0])
        elif not panels.is_last(-1) and (not rises or (skew == "up" and not above[-1])):
            panels = table.covering(breaks[0], breaks[-1])
        else:
            return _near_minimum(panels, vol, skew, rises)


def _near_minimum(panels: Panels, vol: float, skew: Skew, rises: bool) -> float:
    """No two breaks enclose the vol, so it is in the dip between them, or not on the curve."""
    target, lowest = math.log(vol), int(np.argmin(panels.log_vols))
    left, right = panels.breaks.take([lowest - 1, lowest + 1], mode="clip")
    dip = minimize_scalar(panels.at, bounds=(left, right), options={"xatol": 1e-9 * (right - left)})
    minimum = f"the curve's minimum, {math.exp(dip.fun):.6g}"
    if skew == "up" and not rises:
        raise invalid(f"must be down: the local vol only falls, to {minimum}", "model", "skew")
    if target < dip.fun:
        raise invalid(f"must be above {minimum}, with these parameters and rates", "model", "vol")
    if target >= panels.log_vols[lowest]:
        most = math.exp(panels.log_vols[0 if skew == "down" else -1])
        detail = f"must lie between {minimum}, and {most:.6g} on the {skew} side"
        raise invalid(detail, "model", "vol")
    return _root(panels, target, *((left, dip.x) if skew == "down" else (dip.x, right)))


def _root(panels: Panels, target: float, left: float, right: float) -> float:
    def gap(position: float) -> float:
        return panels.at(position) - target

    if gap(left) * gap(right) >= 0:  # The root is on a break, to within rounding.
        return float(min(left, right, key=lambda end: abs(gap(end))))
    return float(brentq(gap, left, right, xtol=1e-16 * (right - left), rtol=1e-15, disp=False))
