"""The condensed solves against a dense matrix exponential."""

import numpy as np
import pytest
from scipy.linalg import expm

from pricing_core.calibration.dupire.resolvents import DupireResolvents
from pricing_core.engines.elements.assembly import assemble, inner_products
from pricing_core.engines.elements.element import element
from pricing_core.engines.elements.exponential import rule_for


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("degree", [2, 4, 11])
def test_each_mesh_gets_its_own_exponential(degree, transposed):
    """Elements of very different widths, under a drift, try the elimination without pivoting."""
    rng, reference = np.random.default_rng(degree), element(degree)
    values, slopes, weights = (
        reference.values_at_points,
        reference.slopes_at_points,
        reference.weights,
    )
    meshes, halves = [slice(0, 1), slice(1, 6), slice(6, 9)], np.exp(rng.uniform(-2, 2, (9, 1)))
    mass = inner_products(values, weights * halves, values)
    stiffness = inner_products(slopes, weights / halves, slopes) / 2
    stiffness += inner_products(values, weights * np.ones_like(halves), slopes)
    stiffness += mass
    blocks = (each.transpose(1, 2, 0) for each in (mass, stiffness))
    resolvents = DupireResolvents(rule_for(2), *blocks, meshes)
    for number, mesh in enumerate(meshes):
        count = mesh.stop - mesh.start
        nodes = degree * np.arange(count)[:, None] + np.arange(degree + 1)
        loads, joined = rng.normal(size=(*nodes.shape, 3)), np.zeros((nodes.max() + 1, 3))
        np.add.at(joined, nodes, loads)
        inverse = np.linalg.inv(assemble(mass[mesh]))
        dense = expm(-inverse @ assemble(stiffness[mesh])) @ inverse
        expected = ((dense.T if transposed else dense) @ joined)[nodes]
        found, _ = resolvents.solve(number, loads, transposed)
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9 * np.abs(expected).max())
