"""Bessel-K: S = c·I_μ(2√(2(ρ + drift)X)/ν) / K_μ(2√(2ρX)/ν), absorbed at zero.

X is the Doob transform of the squared Bessel process dX = γ₀ dt + ν √X dW, with μ = 2γ₀/ν² − 1.
"""

import math
from dataclasses import dataclass

from pricing_core.base.checks import POSITIVE, set_fields
from pricing_core.models.doob import MU, DoobModel
from pricing_core.models.solvable import SquaredBessel


@dataclass(frozen=True, kw_only=True)
class BesselK(DoobModel):
    """A skew that flattens to √(2ρ) + √(2(ρ + drift)) at high prices; a smaller `mu` is steeper.

    Give `c`, or the local `vol` at a `reference_spot`. `gamma0` only rescales X. The price is
    killed at `upper_level`, if there is one.

    `rho` is a rate per year, `vol` is a decimal per year, and `c` and `upper_level` are prices.

    >>> from pricing_core import Market, local_vol
    >>> model = BesselK(mu=0.5, gamma0=2.2, rho=1e-5, c=728.7467627)
    >>> local_vol(model, Market(spot=100, rate=0.02), at=100).round(4)
    array([0.25])
    """

    mu: float
    gamma0: float
    upper_level: float | None = None

    _shape_fields = ("mu",)

    def __post_init__(self) -> None:
        set_fields(
            self,
            mu=MU.one(self.mu, "mu"),
            gamma0=POSITIVE.one(self.gamma0, "gamma0"),
            upper_level=POSITIVE.optional(self.upper_level, "upper_level"),
        )
        super().__post_init__()

    @property
    def _process(self) -> SquaredBessel:
        return SquaredBessel(self.mu, math.sqrt(2 * self.gamma0 / (self.mu + 1)))

    @property
    def _killing_level(self) -> float:
        return self.upper_level or math.inf
