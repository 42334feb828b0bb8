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

# The Péclet number that each rule covers, and its number of poles. The later are more accurate.
_SIZES = ((1 / 16, 7), (1.0, 8), (2.0, 12))
LARGEST_PECLET = _SIZES[-1][0]

_ROUGH_SIZE = 1.0, 6
_MOVES = 4


class Rule(NamedTuple):
    """Poles in the upper half-plane, with the weights for exp(−A) and for A·exp(−A).

    The errors are the largest over the eigenvalues that a diffusion's step can have, rounding
    included. Those fill a parabola, Im² ≤ 2·Péclet·Re, where Péclet = (drift/vol)²·time.
    """

    poles: Complexes
    weights: Complexes
    slope_weights: Complexes
    error: float
    slope_error: float

    def shifted(self, shift: float) -> "Rule":
        """The rule for eigenvalues down to −`shift`, from exp(−A) = exp(shift)·exp(−A − shift)."""
        growth = math.exp(shift)
        return Rule(
            self.poles + shift,
            growth * self.weights,
            growth * (self.slope_weights - shift * self.weights),
            growth * self.error,
            growth * (self.slope_error + abs(shift) * self.error),
        )


def rule_for(peclet: float, error: float = 1.0, slope_error: float = 1.0) -> Rule:
    """The shortest rule for this Péclet number and these errors, or else the longest."""
    for covered, count in _SIZES[:-1]:
        if peclet <= covered:
            rule = _fitted(covered, count)
            if rule.error <= error and rule.slope_error <= slope_error:
                return rule
    return _fitted(*_SIZES[-1])


def rough_rule_for(peclet: float, error: float) -> Rule:
    """A rule of ten digits, which is shorter than the others, if that is within this error."""
    is_enough = peclet <= _ROUGH_SIZE[0] and _fitted(*_ROUGH_SIZE).error <= error
    return _fitted(*_ROUGH_SIZE) if is_enough else rule_for(peclet)


@cache
def _fitted(peclet: float, count: int) -> Rule:
    waves = np.concatenate((np.linspace(0, 7, 140), np.geomspace(7.1, 1e4, 60)))
    samples = waves * waves + 1j * math.sqrt(2 * peclet) * waves
    angles = math.pi * (np.arange(count) + 0.5) / count
    poles = count * (0.58 - 0.19 * angles**2 + 0.67j * angles)
    rules = []
    for _ in range(_MOVES):
        rules.append(_with_weights(poles, samples))
        poles = _moved(poles, samples)
    # Once the error is down to rounding, a further move can only do harm.
    return min(rules, key=lambda rule: rule.error)


def _with_weights(poles: Complexes, samples: Complexes) -> Rule:
    basis = _basis(poles, samples)
    fits = []
    for target in (np.exp(-samples), samples * np.exp(-samples)):
        parts = _least_squares(basis, target)
        weights = parts[: len(poles)] + 1j * parts[len(poles) :]
        rounding = sys.float_info.epsilon * np.abs(weights / poles).sum()
        fits.append((weights, float(np.abs(basis @ parts - target).max() + rounding)))
    (weights, error), (slope_weights, slope_error) = fits
    return Rule(poles, weights, slope_weights, error, slope_error)


def _moved(poles: Complexes, samples: Complexes) -> Complexes:
    """The zeros of the best denominator 1 + Σ cⱼ/(poleⱼ + λ)."""
    basis, target = _basis(poles, samples), np.exp(-samples)
    parts = _least_squares(np.hstack((basis, -target[:, None] * basis)), target)
    real, imaginary = parts.reshape(4, -1)[2:] / 2
    residues = np.concatenate((real + 1j * imaginary, real - 1j * imaginary))
    zeros = np.linalg.eigvals(np.diag(np.concatenate((poles, poles.conj()))) + residues[:, None])
    return np.asarray(zeros[np.argsort(-zeros.imag)[: len(poles)]], complex)


def _basis(poles: Complexes, samples: Complexes) -> Complexes:
    """The terms that the real and the imaginary part of each weight multiply."""
    upper, lower = 1 / (poles + samples[:, None]), 1 / (poles.conj() + samples[:, None])
    return np.hstack((upper + lower, 1j * (upper - lower))) / 2


def _least_squares(matrix: Complexes, target: Complexes) -> Floats:
    """The real solution, with no small singular value dropped, and refined once."""
    stacked, wanted = np.vstack((matrix.real, matrix.imag)), np.append(target.real, target.imag)
    basis, triangle = np.linalg.qr(stacked)
    solution = np.linalg.solve(triangle, basis.T @ wanted)
    return np.asarray(solution + np.linalg.solve(triangle, basis.T @ (wanted - stacked @ solution)))
