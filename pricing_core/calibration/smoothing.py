"""How hard to smooth a fitted curve, judged from the quotes themselves."""

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.deadline import checkpoint

_STRENGTHS = np.geomspace(1e-6, 0.1, 35)
_NOISES = np.geomspace(1e-6, 0.3, 120)


def likeliest_strength(
    errors: Floats, jacobian: Floats, bends: Floats, roughness: Floats, quotes: float
) -> float:
    """The weight on roughness with the greatest marginal likelihood, in the linearised fit.

    The quotes carry normal noise. The curve's `bends`, which move by `roughness` @ step, are
    normal too, of a size that is expected to lie within a factor of e of 1. The weight is the
    ratio of the two sizes, so exact quotes are matched and noisy ones are smoothed.
    """
    conditions, parameters = roughness.shape
    spare = quotes - (parameters - conditions)
    # The triangle holds all that the quotes say, however many they are.
    reduced = np.asarray(np.linalg.qr(np.column_stack([jacobian, errors]), mode="r"))
    jacobian, errors = reduced[:, :-1], reduced[:, -1]
    scores = []
    for strength in _STRENGTHS:
        checkpoint()
        design = np.vstack([jacobian, strength * roughness, 1e-9 * np.eye(parameters)])
        target = np.concatenate([errors, strength * bends, np.zeros(parameters)])
        basis, triangle = np.linalg.qr(design)
        misfit = np.sum((target - basis @ (basis.T @ target)) ** 2)
        volume = np.log(np.abs(triangle.diagonal())).sum() - conditions * np.log(strength)
        surprise = misfit / _NOISES**2 + np.log(_NOISES / strength) ** 2
        scores.append(volume + (spare * np.log(_NOISES) + surprise / 2).min())
    return float(_STRENGTHS[np.argmin(scores)])
