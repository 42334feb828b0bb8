"""One stretch of prices between levels, where λ is constant, and the free solution on it."""

from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Complexes, Floats, Indices
from pricing_core.engines.contour.axes import INSIDE, LOWER, PHI, PSI, SLOPE, UPPER, VALUE
from pricing_core.engines.contour.solutions import PointValues, Solutions
from pricing_core.engines.diffusion.legs import Claim, KilledDiffusion
from pricing_core.engines.diffusion.payoffs import payoff_at, straight_pieces

_CELLS_AT_ONCE = 200_000


class LinearClaim:
    """A claim as the resolvent sees it: one column for each kind at each strike.

    Positions are x = ln(S/`unit`). `stops` says at which ends the process really stops.
    """

    def __init__(
        self,
        claim: Claim,
        diffusion: KilledDiffusion,
        unit: float,
        rate: float,
        stops: tuple[bool, bool],
    ) -> None:
        intercepts, slopes = straight_pieces(claim)
        kinds = intercepts.shape[1]
        self.intercepts = intercepts.reshape(2, -1)
        self.slopes = slopes.reshape(2, -1) * unit
        self.positions: Floats = np.tile(np.log(claim.strikes / unit), kinds)
        self.kinks: Floats = np.zeros((kinds, len(claim.strikes)))
        if "density" in claim.kinds:
            vols = diffusion.curve(np.log(claim.strikes))
            self.kinks[claim.kinds.index("density")] = 2 / (vols * vols * claim.strikes)
        self.kinks = self.kinks.ravel()
        ends = (diffusion.lower, diffusion.upper)
        self.resting = [
            payoff_at(claim, np.array([end]))[0].ravel()
            if pays_stopped
            else np.zeros(self.kinks.shape)
            for end, pays_stopped in zip(ends, claim.pays_stopped, strict=True)
        ]
        self.pays_hit, self.stops, self.rate = claim.pays_hit, stops, rate


class AtSpots(NamedTuple):
    """ψ and φ at the spots. `derivatives` holds 1, S·u'/u and S²·u''/u for each."""

    positions: Floats
    logs: Complexes
    derivatives: Complexes


class StrikeTerms(NamedTuple):
    """What cancels the jumps at the strikes in a segment: multiples of ψ below and φ above."""

    columns: Indices
    logs: Complexes
    amplitudes: Complexes


class Segment:
    """The positions from `low` to `high`, with λ along the given `axis` of the grid (p, q)."""

    def __init__(
        self,
        bounds: tuple[float, float],
        solutions: Solutions,
        steps: Indices,
        axis: int,
        diffusion: KilledDiffusion,
        centre: float,
    ) -> None:
        self.low, self.high = bounds
        self.axis = axis
        self._solutions, self._steps = solutions, steps
        self._diffusion, self._centre = diffusion, centre
        self._nodes = solutions.line.nodes(steps)
        self._per_cash = 1 / self._nodes
        self._per_asset = 1 / (self._nodes - diffusion.drift)
        self.ends: PointValues = solutions.at(np.array(bounds), steps)

    def on_grid(self, values: Complexes) -> Complexes:
        """Values by node, shaped to broadcast over (p, q)."""
        return values[..., :, None] if self.axis == INSIDE else values[..., None, :]

    def at_spots(self, positions: Floats) -> AtSpots:
        logs, slopes = self._solutions.at(positions, self._steps)
        drift = self._diffusion.drift
        inverse_variance = 2 / self._diffusion.curve(self._centre + positions)[:, None] ** 2
        second = inverse_variance * (self._nodes - drift * slopes)
        # Where the drift swamps the vol, the equation above cancels for the slow solution.
        swamped = abs(drift) * inverse_variance > 1e3 * (np.abs(slopes) + 1)
        if swamped.any():
            bends = self._solutions.bends(positions, self._steps)
            second = np.where(swamped, bends + slopes * (slopes - 1), second)
        return AtSpots(positions, logs, np.stack((np.ones_like(slopes), slopes, second), axis=1))

    def shapes(self, spots: AtSpots, toward: int) -> tuple[Complexes, Complexes]:
        """The two shapes of a crossing, on the axes (derivative, spot, node)."""
        own, other = 1 - toward, toward
        rising = np.exp(spots.logs[own] - self.ends.logs[own, toward])
        rises = spots.logs - self.ends.logs[:, 1 - toward, None]
        lag = rises[other] - rises[own]
        reflected = spots.derivatives[other] * np.exp(lag) - spots.derivatives[own]
        reflected[0] = np.expm1(lag)
        return rising * spots.derivatives[own], rising * reflected

    def free_ends(self, claim: LinearClaim, strike_terms: StrikeTerms) -> Complexes:
        """The free solution on the axes (end, value or slope, node, column)."""
        ends = np.array([self._straight(claim, end) for end in (LOWER, UPPER)])
        for end in (LOWER, UPPER):
            wave = strike_terms.amplitudes[end] * np.exp(
                self.ends.logs[end, end] - strike_terms.logs[end]
            )
            ends[end, VALUE][:, strike_terms.columns] += wave.T
            ends[end, SLOPE][:, strike_terms.columns] += (wave * self.ends.slopes[end, end]).T
        return ends

    def free_sums(
        self, spots: AtSpots, claim: LinearClaim, strike_terms: StrikeTerms, weights: Complexes
    ) -> Floats:
        """The free solution summed over nodes, on the axes (variant, derivative, spot, column)."""
        above = spots.positions[:, None] > claim.positions
        assets = np.where(above, *claim.slopes[::-1]) * np.exp(spots.positions)[:, None]
        cash = np.where(above, *claim.intercepts[::-1])
        sums = np.zeros((len(weights), 3, *above.shape))
        sums[:, :2] = (weights @ self._per_asset).real[:, None, None, None] * assets
        sums[:, 0] += (weights @ self._per_cash).real[:, None, None] * cash

        chunk = max(1, _CELLS_AT_ONCE // max(1, strike_terms.logs[PSI].size))
        for first in range(0, len(above), chunk):
            some = slice(first, first + chunk)
            for side in (LOWER, UPPER):
                mine = above[some, strike_terms.columns, None] == side
                exponents = spots.logs[side, some, None] - strike_terms.logs[side]
                cells = np.exp(exponents, where=mine, out=np.zeros_like(exponents))
                cells *= strike_terms.amplitudes[side]
                weighted = weights[:, None, None] * spots.derivatives[side, :, some]
                by_spot = weighted.transpose(2, 0, 1, 3).reshape(len(cells), -1, cells.shape[2])
                part = (by_spot @ cells.transpose(0, 2, 1)).real
                part = part.reshape(len(cells), len(weights), 3, len(strike_terms.columns))
                sums[:, :, some][..., strike_terms.columns] += part.transpose(1, 2, 0, 3)
        return sums

    def shortfall(self, claim: LinearClaim, end: int, free_value: Complexes) -> Complexes:
        """What the free solution lacks at an end of the domain, on the axes (node, column).

        Where the process never gets to, the straight solution is as good a value as any.
        """
        if not claim.stops[end]:
            wanted: Complexes = self._straight(claim, end)[VALUE]
        elif claim.pays_hit[end]:
            wanted = 1 / (self._nodes[:, None] - claim.rate)
        else:
            wanted = self._per_cash[:, None] * claim.resting[end]
        return wanted - free_value

    def _straight(self, claim: LinearClaim, end: int) -> Complexes:
        """The straight payoff's solution at an end, on the axes (value or slope, node, column)."""
        position = (self.low, self.high)[end]
        above = claim.positions <= position
        slope = self._per_asset[:, None] * (np.where(above, *claim.slopes[::-1]) * np.exp(position))
        cash = self._per_cash[:, None] * np.where(above, *claim.intercepts[::-1])
        return np.array([cash + slope, slope])

    def strike_terms(self, claim: LinearClaim) -> StrikeTerms:
        columns = np.flatnonzero((self.low < claim.positions) & (claim.positions <= self.high))
        positions = claim.positions[columns]
        logs, slopes = self._solutions.at(positions, self._steps)
        cash = (claim.intercepts[UPPER] - claim.intercepts[LOWER])[columns, None]
        assets = ((claim.slopes[UPPER] - claim.slopes[LOWER])[columns] * np.exp(positions))[:, None]
        jump = cash * self._per_cash + assets * self._per_asset
        kink = assets * self._per_asset + claim.kinks[columns, None]
        return StrikeTerms(
            columns, logs, (kink - jump * slopes[::-1]) / (slopes[PSI] - slopes[PHI])
        )
