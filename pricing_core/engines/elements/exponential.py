"""The exponential of an operator as a short sum of its resolvents.

exp(−A) ≈ Re Σ weightⱼ·(poleⱼ + A)⁻¹. The poles start on Talbot's contour and are then moved by
vector fitting (Gustavsen and Semlyen, 1999), which saves about a third of them.
"""

import math
import sys
from functools import cache
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Complexes, Floats

# For each Péclet number that is covered, the numbers of poles on offer. One more pole gains nearly
# two digits, until rounding takes over.
_COUNTS = {1 / 400: (3, 4, 5, 6, 7), 1 / 16: (4, 5, 6, 7), 1.0: (5, 6, 7, 8), 2.0: (7, 8)}
LARGEST_PECLET = max(_COUNTS)
# This one loses less to rounding than any of those, so it follows the last of each row.
_LONGEST = LARGEST_PECLET, 12

_MOVES = 4
# The error in an eigenvalue λ adds up over 1/λ steps, so a short step's rule is fitted more closely
# below the first of these. Down to the second the fit keeps tightening, unless it has so many poles
# that it would only fit the rounding.
_SLOW, _SLOWEST, _POLES_AT_ROUNDING = 0.02, 0.005, 7


class Rule(NamedTuple):
    """Poles in the upper half-plane, with the weights for exp(−A) and for A·exp(−A).

    The errors are the largest over the eigenvalues that a diffusion's step can have, rounding
    included. Those fill a parabola, Im² ≤ 2·Péclet·Re, where Péclet = (drift/vol)²·time. Only
    the `slow_error`, which is that near zero, adds up from step to step.
    """

    poles: Complexes
    weights: Complexes
    slope_weights: Complexes
    error: float
    slope_error: float
    slow_error: float

    def shifted(self, shift: float) -> "Rule":
        """The rule for eigenvalues down to −`shift`, from exp(−A) = exp(shift)·exp(−A − shift)."""
        growth = math.exp(shift)
        return Rule(
            self.poles + shift,
            growth * self.weights,
            growth * (self.slope_weights - shift * self.weights),
            growth * self.error,
            growth * (self.slope_error + abs(shift) * self.error),
            growth * (self.slow_error if shift < _SLOW else self.error),
        )


def rule_for(peclet: float, error: float = 0.0, slope_error: float = 1.0, extra: int = 0) -> Rule:
    """The shortest rule for this Péclet number and these errors, or the one `extra` places after.

    The longest of all is kept for that, so that there is always a better one.
    """
    covered = min(each for each in _COUNTS if each >= min(peclet, LARGEST_PECLET))
    offered = [*((covered, count) for count in _COUNTS[covered]), _LONGEST]
    for place, size in enumerate(offered[:-2]):
        if (rule := _fitted(*size)).error <= error and rule.slope_error <= slope_error:
            return _fitted(*offered[place + extra])
    return _fitted(*offered[extra - 2])


def rough_rule_for(peclet: float, error: float) -> Rule:
    """A rule of at least ten digits, for a few long steps."""
    rough = _fitted(1.0, 6)
    return rough if peclet <= 1 and rough.error <= error else rule_for(peclet, 1e-10, extra=1)


@cache
def _fitted(peclet: float, count: int) -> Rule:
    waves = np.concatenate((np.linspace(0, 7, 140), np.geomspace(7.1, 1e4, 60)))
    slowest = _SLOWEST if peclet < 1 and count < _POLES_AT_ROUNDING else _SLOW
    if slowest < _SLOW:
        waves = np.append(waves, waves[1] * np.array([0.25, 0.5, 0.75, 1.5]))
    samples = waves * waves + 1j * math.sqrt(2 * peclet) * waves
    stress = 1 + (peclet < 1) / (np.abs(samples) + slowest)
    angles = math.pi * (np.arange(count) + 0.5) / count
    poles = count * (0.58 - 0.19 * angles**2 + 0.67j * angles)
    rules = []
    for _ in range(_MOVES):
        rules.append(_with_weights(poles, samples, stress))
        poles = _moved(poles, samples, stress)
    # Once the error is down to rounding, a further move can only do harm.
    return min(rules, key=lambda rule: rule.error)


def _with_weights(poles: Complexes, samples: Complexes, stress: Floats) -> Rule:
    basis = _basis(poles, samples)
    fits = []
    for target in (np.exp(-samples), samples * np.exp(-samples)):
        parts = _least_squares(stress[:, None] * basis, stress * target)
        weights = parts[: len(poles)] + 1j * parts[len(poles) :]
        rounding = sys.float_info.epsilon * np.abs(weights / poles).sum()
        fits.append((weights, np.abs(basis @ parts - target) + rounding))
    (weights, errors), (slope_weights, slope_errors) = fits
    slow = errors[np.abs(samples) <= _SLOW]
    return Rule(poles, weights, slope_weights, *map(np.max, (errors, slope_errors, slow)))


def _moved(poles: Complexes, samples: Complexes, stress: Floats) -> Complexes:
    """The zeros of the best denominator 1 + Σ cⱼ/(poleⱼ + λ)."""
    basis, target = stress[:, None] * _basis(poles, samples), np.exp(-samples)
    parts = _least_squares(np.hstack((basis, -target[:, None] * basis)), stress * target)
    real, imaginary = parts.reshape(4, -1)[2:] / 2
    residues = np.concatenate((real + 1j * imaginary, real - 1j * imaginary))
    zeros = np.linalg.eigvals(np.diag(np.concatenate((poles, poles.conj()))) + residues[:, None])
    return np.asarray(zeros[np.argsort(-zeros.imag)[: len(poles)]], complex)


def _basis(poles: Complexes, samples: Complexes) -> Complexes:
    """The terms that the real and the imaginary part of each weight multiply."""
    upper, lower = 1 / (poles + samples[:, None]), 1 / (poles.conj() + samples[:, None])
    return np.hstack((upper + lower, 1j * (upper - lower))) / 2


def _least_squares(matrix: Complexes, target: Complexes | Floats) -> Floats:
    """The real solution, with no small singular value dropped, and refined once."""
    stacked, wanted = np.vstack((matrix.real, matrix.imag)), np.append(target.real, target.imag)
    basis, triangle = np.linalg.qr(stacked)
    solution = np.linalg.solve(triangle, basis.T @ wanted)
    return np.asarray(solution + np.linalg.solve(triangle, basis.T @ (wanted - stacked @ solution)))
