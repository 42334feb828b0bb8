"""The processes behind the solvable models, as plain data for the paper's own methods."""

from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True)
class SquaredBessel:
    """dX = γ₀ dt + ν √X dW, with μ = 2γ₀/ν² − 1."""

    mu: float
    nu: float


@dataclass(frozen=True)
class CoxIngersollRoss:
    """dX = (γ₀ − γ₁X) dt + ν √X dW, with μ = 2γ₀/ν² − 1."""

    mu: float
    nu: float
    gamma1: float


@dataclass(frozen=True)
class OrnsteinUhlenbeck:
    """dX = −γ₁X dt + ν dW."""

    nu: float
    gamma1: float


SolvableProcess: TypeAlias = SquaredBessel | CoxIngersollRoss | OrnsteinUhlenbeck


@dataclass(frozen=True)
class DoobTransform:
    """S = c·Ψ_{ρ+drift}(X)/Φ_ρ(X), with X the `process` under the Doob transform by Φ_ρ.

    Ψ and Φ are the process's increasing and decreasing solutions as the paper scales them, with no
    upper killing. The price is killed at `upper_level`, which may be infinite.
    """

    process: SolvableProcess
    rho: float
    c: float
    drift: float
    upper_level: float


@dataclass(frozen=True)
class PowerLaw:
    """σ(S) = vol·S·(S/reference_spot)^β: CEV, and Black–Scholes at β = 0."""

    beta: float
    vol: float
    reference_spot: float
    drift: float


SolvableForm: TypeAlias = PowerLaw | DoobTransform
