"""The matrices of a weak form: one block for each element, and the blocks joined."""

import numpy as np

from pricing_core.base.arrays import Floats


def inner_products(tests: Floats, weights: Floats, trials: Floats) -> Floats:
    """The blocks ∫ weight·test·trial, on the axes (element, test, trial).

    The basis functions have the axes (point, function), and the weights (element, point).
    """
    return (tests.T * weights[:, None]) @ trials


def assemble(blocks: Floats) -> Floats:
    """The elements' matrices, joined at the nodes that they share."""
    degree = blocks.shape[1] - 1
    size = len(blocks) * degree + 1
    matrix = np.zeros((size, size))
    for first, block in zip(range(0, size, degree), blocks, strict=False):
        matrix[first : first + degree + 1, first : first + degree + 1] += block
    return matrix
