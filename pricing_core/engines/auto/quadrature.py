"""Adaptive integration of a caller's function against a density that is costly to sample."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial.legendre import leggauss

from pricing_core.base.arrays import Floats
from pricing_core.base.deadline import checkpoint
from pricing_core.engines.elements import polynomials
from pricing_core.engines.elements.polynomials import PiecewiseSeries

# From points to values on the axes (point, column).
Function: TypeAlias = Callable[[Floats], Floats]

# Lobatto nodes include a panel's ends, so that no jump can hide between two panels.
CLOSED = polynomials.lobatto(13)[0]
OPEN: Floats = np.asarray(leggauss(20)[0])

_HALVINGS = 44


class Approximation(NamedTuple):
    """A function as polynomials on panels, and the error of each column's integral."""

    function: PiecewiseSeries[np.float64]
    errors: Floats

    @property
    def integrals(self) -> Floats:
        return np.asarray(self.function.integrated().series[-1].sum(axis=0))


def approximate(
    function: Function,
    edges: Floats,
    nodes: Floats,
    allowed: Floats,
    most_panels: int,
    weight: Callable[[Floats], Floats] | None = None,
) -> Approximation:
    """Halve panels until each one's error, times `weight`, is a small part of what is `allowed`."""
    to_series = polynomials.to_series(nodes)
    lefts, rights = edges[:-1], edges[1:]
    kept: list[tuple[Floats, Floats]] = []
    errors, panels = np.zeros(len(allowed)), len(lefts)
    for halvings_left in reversed(range(_HALVINGS)):
        checkpoint()
        # Edges a rounding error apart leave empty panels, which would not sort into place.
        lefts, rights = lefts[lefts < rights], rights[lefts < rights]
        halves = (rights - lefts)[:, None] / 2
        points = lefts[:, None] + halves * (nodes + 1)
        series = to_series @ function(points.ravel()).reshape(*points.shape, -1)
        misfit = 2 * halves * np.abs(series[:, -3:]).sum(axis=1)
        if weight is not None:
            misfit *= np.abs(weight(points.ravel())).reshape(points.shape).max(axis=1)[:, None]
        rough = (misfit > allowed / 50).any(axis=1)
        panels += int(rough.sum())
        if not halvings_left or panels > most_panels:
            rough[:] = False
        kept.append((lefts[~rough], series[~rough]))
        errors += misfit[~rough].sum(axis=0)
        if not rough.any():
            break
        middles = (lefts + halves[:, 0])[rough]
        lefts, rights = np.append(lefts[rough], middles), np.append(middles, rights[rough])
    starts, all_series = (np.concatenate(parts) for parts in zip(*kept, strict=True))
    order = starts.argsort()
    return Approximation(
        PiecewiseSeries(np.append(starts[order], edges[-1]), all_series[order]), errors
    )


def integrate(
    payoff: Callable[[Floats], Floats],
    density: Function,
    edges: Floats,
    tail: float,
    panels: int,
    allowed: Floats,
) -> tuple[Floats, Floats]:
    """∫ payoff·density for each of the density's columns, and the errors.

    The density, smooth between the edges, is interpolated first. The payoff's kinks and jumps are
    then hunted down against the interpolant, which is cheap, from so many `panels` on. Beyond each
    end the integrand is taken to go on for a length `tail`, and that counts as error.
    """
    smooth = approximate(density, edges, OPEN, allowed, len(edges) + 200, payoff)
    edges = smooth.function.edges
    cuts = -(-panels // (len(edges) - 1))
    fine = np.interp(np.arange(cuts * (len(edges) - 1) + 1) / cuts, np.arange(len(edges)), edges)

    def product(points: Floats) -> Floats:
        return payoff(points)[:, None] * smooth.function(points)

    whole = approximate(product, fine, CLOSED, allowed / 10, 2 * panels + 20_000)
    return whole.integrals, smooth.errors + whole.errors + tail * np.abs(
        product(edges[[0, -1]])
    ).sum(axis=0)
