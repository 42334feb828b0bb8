"""Constant elasticity of variance: σ(S) = δ·S^(β+1), absorbed at zero."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.checks import Range, set_fields
from pricing_core.base.errors import invalid
from pricing_core.models.family import Family, Parameter, log_vol
from pricing_core.models.model import VOL_LIMITS, Model, VolCurve, set_scale
from pricing_core.models.solvable import PowerLaw

_BETA = Range(
    -50,
    0,
    too_high_hint=". Here σ(S) = delta·S^(beta+1); from the S^β convention of QuantLib and "
    "PyFENG, use beta = β − 1",
)


@dataclass(frozen=True)
class PowerCurve(VolCurve):
    beta: float
    vol: float
    log_reference: float

    def __call__(self, log_spot: Floats) -> Floats:
        exponent = np.minimum(self.beta * (log_spot - self.log_reference), 460.0)
        return np.maximum(np.minimum(self.vol * np.exp(exponent), VOL_LIMITS[1]), VOL_LIMITS[0])

    @property
    def reaches_zero(self) -> bool:
        return self.beta < 0


@dataclass(frozen=True, kw_only=True)
class CEV(Model):
    """Constant elasticity of variance: the local vol is delta·S^beta, with `beta` ≤ 0.

    Give `delta`, or the local `vol`, as a decimal per year, at the price `reference_spot`. If
    `beta` is negative, the price can reach zero.

    >>> from pricing_core import Market, local_vol
    >>> model = CEV(beta=-2, vol=0.25, reference_spot=100)
    >>> local_vol(model, Market(spot=100, rate=0.02), at=[50, 100]).round(4)
    array([1.  , 0.25])
    """

    beta: float
    delta: float | None = None
    vol: float | None = None
    reference_spot: float | None = None

    def __post_init__(self) -> None:
        set_fields(self, beta=_BETA.one(self.beta, "beta"))
        set_scale(self, "delta", self.delta, self.vol, self.reference_spot)

    def _curve(self, drift: float) -> VolCurve:
        return PowerCurve(self.beta, self._anchor_vol, math.log(self.reference_spot or 1.0))

    def _family(self, spot: float, drift: float) -> Family[Model]:
        # Unlike delta, the vol at the spot is nearly independent of beta in a fit.
        vol = float(self._curve(drift)(np.log([spot]))[0])
        return Family(
            (Parameter("beta", self.beta, -20, 0), log_vol("vol", vol)),
            lambda v: CEV(beta=v[0], vol=math.exp(v[1]), reference_spot=spot),
        )

    def _with_own_scale(self, drift: float) -> Self:
        log_factor = -self.beta * math.log(self.reference_spot or 1.0)
        if abs(log_factor) > 200:
            raise invalid("gives a delta too far from 1 to write down", "model", "reference_spot")
        delta = self._anchor_vol * (self.reference_spot or 1.0) ** -self.beta
        return type(self)(beta=self.beta, delta=delta)

    def _solvable_form(self, drift: float) -> PowerLaw:
        return PowerLaw(self.beta, self._anchor_vol, self.reference_spot or 1.0, drift)

    @property
    def _anchor_vol(self) -> float:
        """The local vol at the reference spot; δ is the local vol at 1."""
        vol = self.vol or self.delta
        assert vol is not None
        return vol
