"""What Bessel-K, confluent-U and UOU share: S = c·Ψ_{ρ+drift}(X)/Φ_ρ(X), the paper's map F."""

import math
from abc import abstractmethod
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, ClassVar, Self, get_args

import numpy as np
from scipy.optimize import brentq

from pricing_core.base.arrays import Floats
from pricing_core.base.checks import POSITIVE, Range, choice, set_fields
from pricing_core.base.errors import PricingError, Reason, invalid
from pricing_core.models.anchor import Skew, position_of
from pricing_core.models.family import Family, Parameter, logarithmic
from pricing_core.models.model import VOL_LIMITS, Model, VolCurve, set_scale
from pricing_core.models.price_maps import PriceMap, price_map
from pricing_core.models.solvable import (
    DoobTransform,
    OrnsteinUhlenbeck,
    SolvableProcess,
    SquaredBessel,
)
from pricing_core.models.vol_table import REACH, vol_table

MU = Range(0.01, 50)
GAMMA1 = Range(1e-6, 100)
_RHO = Range(1e-12, 100)
# The largest order, rate/γ₁, at which the special functions have been checked.
_MAX_ORDER = 250
# Where a calibration searches. For rho it is the excess over its least value, max(−drift, 0).
_SEARCH = {"mu": (0.02, 40), "gamma1": (1e-3, 20), "rho": (1e-9, 5)}


@dataclass(frozen=True)
class DoobCurve(VolCurve):
    """A map's tabulated curve, moved by ln c. It holds no table, so it is light as a key."""

    price_map: PriceMap
    log_c: float
    absorbing: bool
    killing_level: float
    _hash: int = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        set_fields(self, _hash=hash((self.price_map, self.log_c, self.killing_level)))

    def __hash__(self) -> int:
        return self._hash

    def __call__(self, log_spot: Floats) -> Floats:
        position = np.ravel(log_spot) - self.log_c
        low, high = position.min(initial=math.inf), position.max(initial=-math.inf)
        panels = vol_table(self.price_map).covering(low, high)
        if low < panels.breaks[0] or high > panels.breaks[-1]:
            position = position.clip(panels.breaks[0], panels.breaks[-1])
        return np.minimum(np.exp(panels(position)), VOL_LIMITS[1]).reshape(np.shape(log_spot))

    @property
    def reaches_zero(self) -> bool:
        return self.absorbing

    @property
    def upper_level(self) -> float:
        return self.killing_level


@dataclass(frozen=True, kw_only=True)
class DoobModel(Model):
    """A family with the scale `c`, or else the local `vol` at a `reference_spot`.

    Where the curve is U-shaped two scales give that vol. `skew` picks the side on which the
    reference spot lies: down, where the vol falls as the price rises, or up.
    """

    rho: float
    c: float | None = None
    vol: float | None = None
    reference_spot: float | None = None
    skew: Skew = "down"

    # The fields besides rho that shape the curve.
    _shape_fields: ClassVar[tuple[str, ...]]

    def __post_init__(self) -> None:
        set_fields(self, rho=_RHO.one(self.rho, "rho"))
        set_scale(self, "c", self.c, self.vol, self.reference_spot)
        choice(self.skew, get_args(Skew), "skew")

    @property
    @abstractmethod
    def _process(self) -> SolvableProcess: ...

    @property
    def _killing_level(self) -> float:
        return math.inf

    def _curve(self, drift: float) -> DoobCurve:
        return _curve_of(self, drift)

    def _with_own_scale(self, drift: float) -> Self:
        return replace(self, c=self._scale(drift), vol=None, reference_spot=None, skew="down")

    def _solvable_form(self, drift: float) -> DoobTransform:
        scale = self._scale(drift)
        return DoobTransform(self._process, self.rho, scale, drift, self._killing_level)

    def _family(self, spot: float, drift: float) -> Family[Model]:
        """In place of c, the spot's coordinate on the map, which passes freely through a dip."""
        curve, least_rho = self._curve(drift), max(-drift, 0)
        starts = {name: getattr(self, name) for name in self._shape_fields}
        starts["rho"] = self.rho - least_rho

        def gap(coordinate: float) -> float:
            return curve.price_map.log_ratio(coordinate) + curve.log_c - math.log(spot)

        def member(values: Floats) -> Model:
            fields: dict[str, Any] = dict(zip(starts, np.exp(values[:-1]), strict=True))
            fields["rho"] += least_rho
            unit = replace(self, **fields, c=1.0, vol=None, reference_spot=None, skew="down")
            log_ratio = unit._price_map(drift).log_ratio(values[-1])
            return replace(unit, c=spot * math.exp(min(-log_ratio, 470)))

        low, high = curve.price_map.edge(1.4 * np.array(curve.price_map.usual_edges)).tolist()
        start = low if gap(low) > 0 else high if gap(high) < 0 else brentq(gap, low, high)
        shape = [logarithmic(name, value, *_SEARCH[name]) for name, value in starts.items()]
        return Family((*shape, Parameter("c", start, low, high)), member)

    def _scale(self, drift: float) -> float:
        log_c = self._curve(drift).log_c
        if self.c is None and abs(log_c) >= math.log(POSITIVE.high):
            raise invalid("gives a c too far from 1 to write down", "model", "vol")
        return self.c or math.exp(log_c)

    def _price_map(self, drift: float) -> PriceMap:
        process = self._process
        if self.rho + drift <= 0:
            detail = f"must be greater than dividend_yield − rate, which is {-drift:g}"
            raise invalid(detail, "model", "rho")
        least = (self.rho + max(drift, 0)) / _MAX_ORDER
        if not isinstance(process, SquaredBessel) and process.gamma1 < least:
            detail = f"must be at least {least:.3g} with this rho and these rates"
            raise PricingError(Reason.UNSUPPORTED, detail, ("model", "gamma1"))
        return price_map(process, self.rho, drift)


@lru_cache(maxsize=256)
def _curve_of(model: DoobModel, drift: float) -> DoobCurve:
    shape = model._price_map(drift)
    if model.c is not None:
        log_c = math.log(model.c)
    else:
        assert model.vol is not None
        assert model.reference_spot is not None
        position = position_of(vol_table(shape), model.vol, model.skew)
        if abs(position) > REACH / 2:
            raise invalid("lies too far out on this model's curve", "model", "vol")
        log_c = math.log(model.reference_spot) - position
    absorbing = not isinstance(model._process, OrnsteinUhlenbeck)
    return DoobCurve(shape, log_c, absorbing, model._killing_level)
