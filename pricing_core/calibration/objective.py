"""The errors of a family's members against a smile, and the searches that shrink them."""

from functools import lru_cache

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.errors import PricingError, Reason
from pricing_core.calibration.search import Found, attempt, bumps, differences, minimise
from pricing_core.calibration.smile import ModelVols, Smile
from pricing_core.calibration.smoothing import likeliest_strength
from pricing_core.models.family import Family
from pricing_core.models.model import Model

# Errors in vol below this are as good as none.
_RESOLUTION = 1e-6
# For quotes whose fitted vol can only be approximated.
_WING_WEIGHT = 0.01
# The cost, in relative vol, of a unit move from the start during the first rough fit.
_LEASH = 0.003
# With more parameters than this, differences of prices cost too much.
_MAX_DIFFERENCED = 6
# The bend expected of ln(local vol) over one standard deviation of ln S.
_USUAL_BEND = 0.4
_FIRST_STRENGTH = 0.003
_MAX_REFITS = 5


class Objective:
    def __init__(self, family: Family[Model], smile: Smile) -> None:
        self._family, self._smile = family, smile
        self._weights = np.where(smile.resolvable, 1.0, _WING_WEIGHT)
        starts, *bounds = np.array([(p.start, p.low, p.high) for p in family.parameters]).T
        self._bounds = np.array(bounds)
        self._start = self._inside(starts)
        self._roughness = np.empty((0, len(starts)))
        if family.roughness is not None:
            deviation = np.median(smile.vols * np.sqrt(smile.maturities))
            self._roughness = family.roughness * deviation**1.5 / _USUAL_BEND
        self._remembered = lru_cache(maxsize=16)(self._implied_vols)

    def fit(self) -> Found:
        """Least squares. The penalty on a curve's roughness is refitted until it settles."""
        strength = _FIRST_STRENGTH
        found = self._fit_with(self._best_start(), strength * self._roughness)
        for _ in range(_MAX_REFITS if len(self._roughness) else 0):
            assumed, strength = strength, self._strength(found.values)
            if 2 / 3 < strength / assumed < 3 / 2:
                break
            found = self._fit_with(found.values, strength * self._roughness)
        return found

    def implied_vols(self, values: Floats) -> ModelVols:
        return self._remembered(tuple(values))

    def _implied_vols(self, values: tuple[float, ...]) -> ModelVols:
        return self._smile.implied_vols(self._family.member(np.array(values)))

    def _errors(self, values: Floats) -> Floats:
        return np.asarray(self._weights * (self.implied_vols(values).vols - self._smile.vols))

    def _jacobian(self, values: Floats) -> Floats:
        if len(values) <= _MAX_DIFFERENCED:
            return differences(self._errors, values, self._bounds)
        member, moves = self._family.member, bumps(values, self._bounds)
        responses = self._smile.responses(member(values), [member(values + m) for m in moves])
        scales = self._weights * self.implied_vols(values).vols
        return np.asarray(scales[:, None] * responses / moves.diagonal())

    def _fit_with(self, start: Floats, penalty: Floats) -> Found:
        return minimise(
            lambda values: np.append(self._errors(values), penalty @ values),
            lambda values: np.vstack([self._jacobian(values), penalty]),
            start,
            self._bounds,
            _RESOLUTION,
        )

    def _strength(self, values: Floats) -> float:
        errors, jacobian = self._errors(values), self._jacobian(values)
        bends, quotes = self._roughness @ values, float(self._weights @ self._weights)
        return likeliest_strength(errors, jacobian, bends, self._roughness, quotes)

    def _best_start(self) -> Floats:
        """The caller's start or a rough fit from it, whichever prices closer to the quotes."""
        starts = [self._start]
        if attempt(self._rough_errors, self._start) is not None:
            rough = minimise(
                self._rough_errors,
                lambda values: differences(self._rough_errors, values, self._bounds),
                self._start,
                self._bounds,
                _RESOLUTION,
            )
            starts.append(self._inside(rough.values))
        priced = [
            (e @ e, i) for i, s in enumerate(starts) if (e := attempt(self._errors, s)) is not None
        ]
        if not priced:
            detail = "cannot be priced at these quotes: start from a model nearer to them"
            raise PricingError(Reason.NOT_CONVERGED, detail, ("model",))
        return starts[min(priced)[1]]

    def _rough_errors(self, values: Floats) -> Floats:
        """These need no prices, so they lead back even from a start that cannot be priced."""
        vols = self._smile.short_maturity_vols(self._family.member(values))
        errors = self._weights * np.log(vols / self._smile.vols)
        bends = _FIRST_STRENGTH / self._smile.vols.mean() * self._roughness @ values
        return np.concatenate([errors, bends, _LEASH * (values - self._start)])

    def _inside(self, values: Floats) -> Floats:
        return np.asarray(values.clip(self._bounds[0] + 1e-8, self._bounds[1] - 1e-8))
