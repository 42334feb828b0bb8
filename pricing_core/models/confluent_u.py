"""Confluent-U: S = c·M((ρ + drift)/γ₁, μ + 1, κX) / U(ρ/γ₁, μ + 1, κX), absorbed at zero.

X is the Doob transform of the CIR process dX = (γ₀ − γ₁X) dt + ν √X dW, with μ = 2γ₀/ν² − 1 and
κ = 2γ₁/ν².
"""

from dataclasses import dataclass

from pricing_core.base.checks import POSITIVE, set_fields
from pricing_core.models.doob import GAMMA1, MU, DoobModel
from pricing_core.models.solvable import CoxIngersollRoss


@dataclass(frozen=True, kw_only=True)
class ConfluentU(DoobModel):
    """A lopsided smile: a power law at low prices, and a slow rise at high ones.

    Give `c`, or the local `vol` at a `reference_spot` on the `skew` side. `nu` only rescales X.

    `rho` and `gamma1` are rates per year, `vol` is a decimal per year, and `c` is a price.

    >>> from pricing_core import Market, local_vol
    >>> model = ConfluentU(mu=0.5, nu=2**0.5, gamma1=0.1, rho=0.01, c=133.1173736)
    >>> local_vol(model, Market(spot=100, rate=0.02), at=100).round(4)
    array([0.25])
    """

    mu: float
    nu: float
    gamma1: float

    _shape_fields = ("mu", "gamma1")

    def __post_init__(self) -> None:
        set_fields(
            self,
            mu=MU.one(self.mu, "mu"),
            nu=POSITIVE.one(self.nu, "nu"),
            gamma1=GAMMA1.one(self.gamma1, "gamma1"),
        )
        super().__post_init__()

    @property
    def _process(self) -> CoxIngersollRoss:
        return CoxIngersollRoss(self.mu, self.nu, self.gamma1)
