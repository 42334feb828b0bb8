"""Early exercise, and any other choice of the better of two values.

The better value has a kink where the two cross, which is inside an element. It is projected onto
that element with the integral split there, so the mesh need not move. The choice is optimal, so no
first derivative needs that of the crossing.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.engines.diffusion.legs import Claim, Kind
from pricing_core.engines.elements import polynomials
from pricing_core.engines.elements.element import collocation
from pricing_core.engines.elements.jets import VALUE, Array, Derivatives
from pricing_core.engines.stepping.events.event import Event, Move, Ranges
from pricing_core.engines.stepping.mesh.grid import EXTREMES, HITS, LOSSES, Grid, Sink

# Crossings are looked for between so many samples of each element.
_SAMPLES = 64


def chosen_values(changes: Array, gains: Floats, grid: Grid) -> Array:
    """What a choice adds to the values, given what it would add if it were made everywhere."""
    return _where_positive(gains, changes, grid, of_masses=False)


def chosen_masses(masses: Array, gains: Floats, grid: Grid) -> Array:
    """The masses at which the choice is made. `gains` has one column for each of theirs, or one."""
    return _where_positive(np.broadcast_to(gains, masses.shape[1:]), masses, grid, of_masses=True)


def _where_positive(gains: Floats, state: Array, grid: Grid, of_masses: bool) -> Array:
    """An element is taken whole by the sign at its top, and then mended below each crossing."""
    elements, size = grid.shape
    by_element = gains.reshape(-1, size)
    samples = by_element.dot(_sampling(size))
    is_gain, is_taken = samples > 0, by_element > 0
    # The sinks are taken one by one, and have nothing between them to cross.
    live = is_gain.reshape(-1, elements + 2, _SAMPLES + 1)
    live[:, :: elements + 1] = False
    is_taken.reshape(-1, elements + 2, size)[:, 1:-1] = live[:, 1:-1, -1:]
    whole = state.reshape(len(state), *by_element.shape)
    part: Array = whole * is_taken
    # There are seldom more crossings than columns, so a loop is quicker than arrays of them.
    signs = is_gain.ravel()
    for flip in (signs[1:] != signs[:-1]).nonzero()[0].tolist():
        element, place = divmod(flip, _SAMPLES + 1)
        if place < _SAMPLES:
            cut = grid.reference.cut(_crossing(samples[element], place))
            below = whole[:, element].dot(cut.T if of_masses else cut)
            part[:, element] += below if signs[flip] else -below
    return part.reshape(state.shape)


def _crossing(samples: Floats, place: int) -> float:
    """The zero after this sample, in [−1, 1]: the chord's, corrected for the curvature."""
    first = min(max(place - 1, 0), _SAMPLES - 3)
    four: list[float] = samples[first : first + 4].tolist()
    before, after = four[place - first : place - first + 2]
    share, bend = before / (before - after), (four[0] - four[1] - four[2] + four[3]) / 2
    share += share * (share - 1) / 2 * bend / (before - after)
    return (place + min(max(share, 0.0), 1.0)) * 2 / _SAMPLES - 1


@cache
def _sampling(size: int) -> Floats:
    """From the values at an element's points to its samples."""
    at_samples = polynomials.at_points(np.linspace(-1.0, 1.0, _SAMPLES + 1), size)
    return (at_samples @ collocation(size - 1).points_to_series).T.copy()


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
