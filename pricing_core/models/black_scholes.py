"""Black–Scholes: σ(S) = vol·S."""

import math
from dataclasses import dataclass

from pricing_core.base.checks import VOL, set_fields
from pricing_core.models.cev import PowerCurve
from pricing_core.models.family import Family, log_vol
from pricing_core.models.model import Model, VolCurve
from pricing_core.models.solvable import PowerLaw


@dataclass(frozen=True, kw_only=True)
class BlackScholes(Model):
    """A constant `vol`, as a decimal per year.

    >>> from pricing_core import Contract, Market, price
    >>> put = Contract(payoff="put", strike=100, maturity=1)
    >>> round(float(price(BlackScholes(vol=0.2), Market(spot=100, rate=0.05), put)), 4)
    5.5735
    """

    vol: float

    def __post_init__(self) -> None:
        set_fields(self, vol=VOL.one(self.vol, "vol"))

    def _curve(self, drift: float) -> VolCurve:
        return PowerCurve(0.0, self.vol, 0.0)

    def _family(self, spot: float, drift: float) -> Family[Model]:
        return Family((log_vol("vol", self.vol),), lambda v: BlackScholes(vol=math.exp(v[0])))

    def _solvable_form(self, drift: float) -> PowerLaw:
        return PowerLaw(0.0, self.vol, 1.0, drift)
