"""Unbounded Ornstein–Uhlenbeck: S = c·D_{−(ρ + drift)/γ₁}(−√κ·X) / D_{−ρ/γ₁}(√κ·X).

X is the Doob transform of the process dX = −γ₁X dt + ν dW, with κ = 2γ₁/ν².
"""

from dataclasses import dataclass

from pricing_core.base.checks import POSITIVE, set_fields
from pricing_core.models.doob import GAMMA1, DoobModel
from pricing_core.models.solvable import OrnsteinUhlenbeck


@dataclass(frozen=True, kw_only=True)
class UOU(DoobModel):
    """A smile that rises on both sides; the price never reaches zero.

    Give `c`, or the local `vol` at a `reference_spot` on the `skew` side. `nu` only rescales X.

    `rho` and `gamma1` are rates per year, `vol` is a decimal per year, and `c` is a price.

    >>> from pricing_core import Market, local_vol
    >>> model = UOU(nu=2, gamma1=0.2, rho=0.001, c=71.11606167)
    >>> local_vol(model, Market(spot=100, rate=0.02), at=100).round(4)
    array([0.25])
    """

    nu: float
    gamma1: float

    _shape_fields = ("gamma1",)

    def __post_init__(self) -> None:
        set_fields(self, nu=POSITIVE.one(self.nu, "nu"), gamma1=GAMMA1.one(self.gamma1, "gamma1"))
        super().__post_init__()

    @property
    def _process(self) -> OrnsteinUhlenbeck:
        return OrnsteinUhlenbeck(self.nu, self.gamma1)
