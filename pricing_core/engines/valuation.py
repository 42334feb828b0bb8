"""What a pricing call returns."""

from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

from pricing_core.base.arrays import Floats

Greek: TypeAlias = Literal[
    "delta", "gamma", "theta", "vega", "rho", "alpha_sensitivity", "decay_sensitivity"
]
MethodName: TypeAlias = Literal[
    "spectral", "laplace", "exact_series", "exact_laplace", "monte_carlo"
]

GREEKS: tuple[Greek, ...] = get_args(Greek)


@dataclass(frozen=True, kw_only=True)
class Density:
    """The paper's p̃ in the final price: weighted by occupation and barrier, undiscounted.

    Both arrays have the axes (spot, maturity, point).
    """

    at: Floats
    values: Floats


@dataclass(frozen=True, kw_only=True)
class Diagnostics:
    """How an answer was reached. `terms` counts modes, contour nodes or paths."""

    method: MethodName
    terms: int
    cache: Literal["hit", "miss"]
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Valuation:
    """Prices and Greeks, as arrays with the axes (spot, maturity, payoff, strike).

    `error_estimate` is in price units and is not smaller than the true error. Monte Carlo gives a
    `standard_error` beside it, and there the estimate is only statistical.
    """

    price: Floats
    error_estimate: Floats
    greeks: dict[Greek, Floats]
    diagnostics: Diagnostics
    density: Density | None = None
    standard_error: Floats | None = None
