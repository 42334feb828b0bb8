"""Early exercise, and any other choice of the better of two values.

The better value has a kink where the two cross, which is inside an element. It is projected onto
that element with the integral split there, so the mesh need not move. The choice is optimal, so no
first derivative needs that of the crossing.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from pricing_core.base.arrays import Flags, Floats, Indices
from pricing_core.engines.diffusion.legs import Claim, Kind
from pricing_core.engines.elements import polynomials
from pricing_core.engines.elements.element import collocation
from pricing_core.engines.elements.jets import VALUE, Array, Derivatives
from pricing_core.engines.stepping.events.event import Event, Move, Ranges
from pricing_core.engines.stepping.mesh.grid import EXTREMES, HITS, LOSSES, Grid, Sink

# Crossings are looked for between so many samples of each element.
_SAMPLES = 64
_PLACES = np.linspace(-1.0, 1.0, _SAMPLES + 1)


class Chosen(NamedTuple):
    """Where a gain is positive: in some `rows` throughout, and in parts of some elements.

    Each of the `blocks` adds or removes the part of one column's element below a crossing.
    """

    rows: Flags
    columns: Indices
    elements: Indices
    blocks: Floats

    @staticmethod
    def of(gains: Floats, grid: Grid) -> "Chosen":
        """`gains` has the axes (column, row)."""
        size = grid.shape[1]
        sampling, to_series = _sampling(size), grid.reference.points_to_series.T
        by_element = gains.reshape(len(gains), -1, size)[:, 1:-1]
        samples = by_element @ sampling
        is_gain = samples > 0
        rows = gains > 0
        rows[:, grid.live] = is_gain[..., -1].repeat(size, axis=1)
        columns, elements, places = np.nonzero(is_gain[..., 1:] != is_gain[..., :-1])
        if not len(places):
            return Chosen(rows, columns, elements, samples[:0, :0, :0])

        before, after = samples[columns, elements, places], samples[columns, elements, places + 1]
        run = (2 / _SAMPLES) / (before - after)
        crossings = _PLACES[places] + before * run
        series = by_element[columns, elements] @ to_series
        left = np.vecdot(polynomials.chebyshev_at(crossings.clip(-1.0, 1.0), size), series)
        crossings = np.minimum(np.maximum(crossings + left * run, -1.0), 1.0)
        blocks = grid.reference.cuts(crossings) * np.sign(run)[:, None, None]
        return Chosen(rows, columns, elements + 1, blocks)

    def part(self, state: Array, of_masses: bool = False) -> Array:
        """The part of a state, on the axes (term, column, row), that lies where the gain is."""
        part: Array = state * self.rows
        if len(self.blocks):
            shape = (*state.shape[:2], -1, self.blocks.shape[1])
            places: Any = slice(None), self.columns, self.elements
            blocks = self.blocks.mT if of_masses else self.blocks
            cut = state.reshape(shape)[places][..., None, :] @ blocks
            np.add.at(part.reshape(shape), places, cut[..., 0, :])
        return part


@cache
def _sampling(size: int) -> Floats:
    """From the values at an element's points to its samples."""
    return (polynomials.at_points(_PLACES, size) @ collocation(size - 1).points_to_series).T.copy()


def chosen_masses(masses: Array, gains: Floats, grid: Grid) -> Array:
    """The masses at which the choice is made. `gains` has one column for each of theirs, or one."""
    flat = np.broadcast_to(gains, masses.shape[1:]).reshape(-1, grid.rows)
    part = Chosen.of(flat, grid).part(masses.reshape(len(masses), -1, grid.rows), of_masses=True)
    return part.reshape(masses.shape)


def chosen_values(changes: Array, gains: Floats, grid: Grid) -> Array:
    """What a choice adds to the values, given what it would add if it were made everywhere."""
    chosen = Chosen.of(gains.reshape(-1, grid.rows), grid)
    return chosen.part(changes.reshape(len(changes), -1, grid.rows)).reshape(changes.shape)


@dataclass(frozen=True)
class Exercise(Event):
    """The holder of these `kinds` may take the payoff, at prices that are `in_the_money`.

    That is only once any barrier has knocked in, and in the counts from `first` to `last`.
    """

    kinds: tuple[Kind, ...]
    in_the_money: Ranges
    first: int
    last: int

    pace = "choice"

    @property
    def jump(self) -> float:
        return 0.0

    @property
    def choices(self) -> Ranges:
        return self.in_the_money

    def on(self, grid: Grid, claim: Claim) -> Move:
        # The payoff goes on below zero, where holding is better anyway, so that it has no kink.
        signs = np.array([1.0 if kind == "call" else -1.0 for kind in claim.kinds])[:, None, None]
        payoffs = np.full((*claim.columns, grid.rows), -np.inf)
        payoffs[..., grid.live] = signs * (grid.prices.ravel() - claim.strikes[:, None])
        # A price that has left the mesh may be exercised too, or it would leave a layer there.
        ends = signs * (grid.mesh.chart.prices(grid.mesh.edges[[0, -1]]) - claim.strikes[:, None])
        payoffs[..., LOSSES] = ends / np.exp([0.0, max(grid.mesh.edges[-1], 0.0)])
        payoffs[..., EXTREMES] = signs * (grid.extremes - claim.strikes[:, None])
        if claim.pays_stopped.lower:
            payoffs[..., Sink.ZERO] = -signs[..., 0] * claim.strikes
        payoffs[[kind not in self.kinds for kind in claim.kinds]] = -np.inf
        payoffs = np.nan_to_num(payoffs.reshape(-1, grid.rows), neginf=-claim.strikes.max())
        allowed = np.s_[:, -1, self.first : self.last + 1]

        def backward(values: Array, _: Derivatives) -> Array:
            changes, before = -values[allowed], values.copy()
            changes[VALUE] += payoffs
            before[allowed] += chosen_values(changes, changes[VALUE], grid)
            return before

        def forward(masses: Array, _: Derivatives, values: Array | None) -> Array:
            assert values is not None
            after = masses.copy()
            after[allowed] -= chosen_masses(masses[allowed], payoffs - values[allowed][VALUE], grid)
            return after

        return Move(backward, forward)


@dataclass(frozen=True)
class Rebate(Event):
    """A hit pays `amount`. One who exercises gives that up, so it cannot be priced apart."""

    amount: float

    def on(self, grid: Grid, claim: Claim) -> Move:
        def backward(values: Array, _: Derivatives) -> Array:
            before = values.copy()
            before[VALUE][..., HITS] += self.amount
            return before

        return Move(backward, lambda masses, *_: masses)
