"""The equations (p₀ + p₁x) f″ + (q₀ + q₁x) f′ = a·f that the special functions solve."""

import math
from dataclasses import dataclass
from typing import Any, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from pricing_core.base.arrays import Floats, Indices
from pricing_core.base.deadline import checkpoint
from pricing_core.engines.exact.refusals import check_length

# Real in the search for eigenvalues, complex on a contour.
Numbers: TypeAlias = NDArray[Any]
Real = TypeVar("Real", float, Floats)


@dataclass(frozen=True)
class SpecialEquation:
    """One of four equations. Each constructor names its increasing ψ and its decreasing φ."""

    p0: float
    p1: float
    q0: float
    q1: float

    @classmethod
    def kummer(cls, mu: float) -> Self:
        """M(a, μ + 1, x) and U(a, μ + 1, x)."""
        return cls(0.0, 1.0, mu + 1, -1.0)

    @classmethod
    def bessel(cls, mu: float) -> Self:
        """x^(−μ/2) times I_μ(2√(ax)) and K_μ(2√(ax))."""
        return cls(0.0, 1.0, mu + 1, 0.0)

    @classmethod
    def hermite(cls) -> Self:
        """exp(x²/4) times the parabolic cylinder functions D₋ₐ(−x) and D₋ₐ(x)."""
        return cls(1.0, 0.0, 0.0, -1.0)

    @classmethod
    def exponential(cls, drift: float) -> Self:
        """exp(kx), for the two roots of k² + drift·k = a."""
        return cls(1.0, 0.0, drift, 0.0)

    @property
    def has_origin(self) -> bool:
        """Whether x is confined to the positive half-line."""
        return self.p1 > 0

    @property
    def reverts(self) -> bool:
        """Whether the drift pulls x back from infinity, which makes the spectrum discrete."""
        return self.q1 < 0

    @property
    def mu(self) -> float:
        return self.q0 - 1

    def diffusion(self, x: Floats) -> Floats:
        return self.p0 + self.p1 * x

    def separation(self, a: Real, x: Real) -> Real:
        """About ψ′/ψ − φ′/φ (Liouville–Green), and 0 where solutions oscillate."""
        p = self.p0 + self.p1 * x
        pull = (self.q0 + self.q1 * x - self.p1) / p
        square = pull * pull + 4 * a / p
        root: Real = ((square + abs(square)) / 2) ** 0.5
        return root

    def log_scale_density(self, x: Floats) -> Floats:
        """The logarithm of the paper's 𝔰, to which Wronskians are proportional, on a half-line."""
        return -self.q0 * np.log(x) - self.q1 * x


@dataclass(frozen=True)
class Start:
    """A solution's value and slope at `x` for each `a`, and the zeros that lie behind it."""

    x: float
    value: Numbers
    slope: Numbers
    zeros: Indices | int = 0

    @classmethod
    def vanishing(cls, x: float, a: Numbers, direction: int) -> Self:
        return cls(x, np.zeros_like(a), np.full_like(a, direction))


def series_radius(equation: SpecialEquation, a: Numbers) -> float:
    """How far from the origin the power series of ψ neither cancels nor has a zero."""
    return 0.5 / max(1.0, float(np.abs(a).max()) / equation.q0)


def regular_start(equation: SpecialEquation, a: Numbers, limit: float) -> Start:
    """The solution with ψ(0) = 1, from its power series at a point no further than `limit`."""
    x = min(limit, series_radius(equation, a))
    term = a / equation.q0
    value, slope = 1 + term * x, term
    for n in range(1, 20):
        term = term * (a - equation.q1 * n) * (x / ((equation.q0 + n) * (n + 1)))
        value, slope = value + term * x, slope + term * (n + 1)
    return Start(x, value, slope)


def recessive_start(equation: SpecialEquation, a: Numbers, limit: float, direction: int) -> Start:
    """U, or a parabolic cylinder function, at a point behind `limit` as seen in `direction`."""
    if equation.has_origin:
        x = max(limit, equation.mu + math.e)
        ratio, zeros = _tricomi_ratio(a, equation.q0, x)
        slope = a * ((a - equation.mu) * ratio - 1) / x
    else:
        # For x > 0, exp(x²/4)·D₋ₐ(x) is a multiple of U(a/2, 1/2, x²/2).
        x = -direction * max(-direction * limit, 2.0)
        ratio, zeros = _tricomi_ratio(a / 2, 0.5, x * x / 2)
        slope = a * ((a + 1) / 2 * ratio - 1) / x
    return Start(x, np.ones_like(a), slope, zeros)


def _tricomi_ratio(a: Numbers, b: float, x: float) -> tuple[Numbers, Indices]:
    """U(a + 1, b, x)/U(a, b, x), and the number of zeros of U(a, b, ·) beyond x.

    U is the minimal solution of the recurrence in `a` (DLMF 13.3.7), so running that downward
    converges to it, integer b included. The values form a Sturm sequence, which counts the zeros.
    """
    settling = 30 * math.sqrt(float(np.abs(a).max()) / x) + 200 / x + b + 20
    check_length(length := settling - min(a.real.min(), 0))
    ratio, zeros = np.zeros_like(a), np.zeros(a.shape, np.intp)
    for k in range(math.ceil(length), 0, -1):
        if k % 256 == 0:
            checkpoint()
        order = a + k
        ratio = 1 / (order * (2 - (order + (1 - b)) * ratio) + (x - b))
        zeros += np.signbit(ratio.real)
    return ratio, zeros
