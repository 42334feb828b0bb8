"""All the steps from now to the last expiry, and the quotes' values read off along the way."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from pricing_core.base.arrays import Floats, Indices
from pricing_core.base.checks import at_most
from pricing_core.base.deadline import checkpoint
from pricing_core.base.errors import PricingError, Reason
from pricing_core.calibration.dupire.reading import Reading, reading
from pricing_core.calibration.dupire.strikes import OFFSETS, Spread, StrikeMesh, edges_between
from pricing_core.calibration.dupire.time_step import Solved, Step
from pricing_core.calibration.option_chain import Chain
from pricing_core.calibration.parameters import Candidate
from pricing_core.engines.elements.exponential import LARGEST_PECLET, rule_for
from pricing_core.engines.schedule import Payout
from pricing_core.engines.timeline import Instants

_MOST_DATES = 1_000
# The most extra steps that a strong drift may ask for.
_MOST_PARTS = 200
# Outside these vols nothing moves, or everything is over at once.
_VOLS = 1e-5, 1e6


class Interval(NamedTuple):
    """A time with one `period` of the model and one `drift`, and what happens at its end."""

    years: float
    drift: float
    period: int
    payout: Payout | None
    quotes: Indices


@dataclass(frozen=True)
class Leg:
    """An interval on its mesh. `entry` brings G from the leg before to the step's nodes."""

    interval: Interval
    step: Step
    log_spots: Floats
    entry: csr_array
    reading: Reading

    @cached_property
    def transposes(self) -> tuple[csc_array, csc_array]:
        """Of the entry and the reading. Making them costs more than using them."""
        return self.entry.T, self.reading.matrix.T


def intervals(chain: Chain, period_ends: Floats) -> list[Interval]:
    """From each expiry, pillar, dividend or end of a period to the next."""
    instants = Instants(float(chain.expiries[-1]))
    expiries = np.array([instants.snap(time) for time in chain.expiries.tolist()])
    stretches, payouts = chain.carry.timeline.until(instants.horizon, instants)
    paid, changes = {payout.time: payout for payout in payouts}, [s.end for s in stretches]
    ends = [instants.snap(end) for end in period_ends[:-1].tolist()]
    times = sorted({t for t in (*expiries.tolist(), *paid, *changes, *ends) if t <= changes[-1]})
    times = [time for time in times if time > 0]
    at_most(len(times), _MOST_DATES, "expiries, pillars, dividends and periods", "quotes")
    return [
        Interval(
            years=end - start,
            drift=stretches[np.searchsorted(changes, end)].drift,
            period=int(np.searchsorted(ends, end)),
            payout=paid.get(end),
            quotes=np.flatnonzero(expiries[chain.slices] == end),
        )
        for start, end in zip([0.0, *times], times, strict=False)
    ]


def legs(chain: Chain, plan: list[Interval], candidate: Candidate, degree: int) -> list[Leg]:
    """Meshes that suit this candidate, and those near it."""
    laid: list[Leg] = []
    before: tuple[StrikeMesh, Payout | None] | None = None
    killed = False
    for interval, edges, peclet in _edges(chain.carry.spot, plan, candidate):
        killed = killed or candidate.curve(interval.period, interval.drift).upper_level < math.inf
        mesh, payout = StrikeMesh(edges, degree, killed), interval.payout
        rule = rule_for(peclet).shifted(max(interval.drift * interval.years, 0))
        step = Step(mesh, interval.years, interval.drift, rule)
        if before is None:
            entry = csr_array(np.minimum(mesh.nodes, 1)[:, None])
        else:
            entry = before[0].sampler(mesh.nodes, before[1])
        read = reading(chain, interval.quotes, mesh, payout)
        laid.append(Leg(interval, step, np.log(chain.carry.spot * step.points), entry, read))
        before = mesh, payout
    return laid


def _edges(
    spot: float, plan: list[Interval], candidate: Candidate
) -> Iterator[tuple[Interval, Floats, float]]:
    """Each interval, in parts if its drift is strong, with its edges and its Péclet number."""
    spread, extra = Spread(1.0, np.zeros_like(OFFSETS)), 0
    for interval in plan:
        checkpoint()
        curve, drift = candidate.curve(interval.period, interval.drift), interval.drift
        knots, top = np.array(curve.knots) - math.log(spot), curve.upper_level / spot
        vols = curve(math.log(spot * spread.forward) + OFFSETS).clip(*_VOLS)
        reached = Spread(spread.forward, spread.variances + vols**2 * interval.years)
        near = vols[np.abs(reached.deviations()) < 4]
        peclet = interval.years * (abs(drift) / near.min() + vols[OFFSETS == 0].item() / 2) ** 2
        parts = math.ceil(peclet / LARGEST_PECLET)
        if (extra := extra + parts - 1) > _MOST_PARTS:
            raise PricingError(Reason.NOT_CONVERGED, "has too low a vol for this drift", ("model",))
        part = Interval(interval.years / parts, drift, interval.period, None, interval.quotes[:0])
        for number in range(1, parts + 1):
            if number > 1:
                vols = curve(math.log(spot * spread.forward) + OFFSETS).clip(*_VOLS)
            forward = spread.forward * math.exp(drift * part.years)
            start, spread = spread, Spread(forward, spread.variances + vols**2 * part.years)
            if number == parts:
                part = part._replace(quotes=interval.quotes)
                if payout := interval.payout:
                    part = part._replace(payout=payout._replace(amount=payout.amount / spot))
            yield part, edges_between(start, spread, vols, knots, top), peclet / parts
        if part.payout:
            spread = spread.after(part.payout)


class Sweep:
    """The `values` of the out-of-the-money options under a candidate, in Black's units."""

    def __init__(self, chain: Chain, laid: list[Leg], candidate: Candidate) -> None:
        self._legs, self._candidate, self._solved = laid, candidate, []
        self._scales = chain.carry.spot / np.sqrt(chain.forwards * chain.strikes)
        prices, covered = np.zeros(len(chain)), np.ones(1)
        for leg in laid:
            checkpoint()
            vols = candidate.vols(leg.interval.period, leg.interval.drift, leg.log_spots)
            self._solved.append(Solved(leg.step, vols.clip(*_VOLS), leg.entry @ covered))
            covered = self._solved[-1].end
            prices[leg.reading.quotes] += leg.reading.constants + leg.reading.matrix @ covered
        self.values: Floats = self._scales * prices

    def jacobian(self) -> Floats:
        """The values' derivatives, on the axes (quote, parameter), by a tangent for each."""
        parameters = self._candidate.parameters
        jacobian, tangents = np.zeros((len(self.values), parameters.count)), np.zeros((0, 1))
        for leg, solved, changes in zip(self._legs, self._solved, self._changes, strict=True):
            checkpoint()
            own = parameters.places[leg.interval.period]
            carried = np.zeros((own.stop, len(solved.end)))
            if len(tangents):
                carried[: len(tangents)] = solved.carried((leg.entry @ tangents.T).T)
            carried[own] += solved.caused(changes)
            tangents = carried
            jacobian[leg.reading.quotes, : own.stop] += leg.reading.matrix @ tangents.T
        return np.asarray(self._scales[:, None] * jacobian)

    def gradient(self, weights: Floats) -> Floats:
        """The gradient of weights·values, by one sweep back."""
        parameters, weights = self._candidate.parameters, weights * self._scales
        gradient, adjoint = np.zeros(parameters.count), np.zeros_like(self._solved[-1].end)
        for leg, solved, changes in zip(
            self._legs[::-1], self._solved[::-1], self._changes[::-1], strict=True
        ):
            checkpoint()
            entry, read = leg.transposes
            adjoint, in_vols = solved.pulled_back(adjoint + read @ weights[leg.reading.quotes])
            gradient[parameters.places[leg.interval.period]] += changes @ in_vols.ravel()
            adjoint = entry @ adjoint
        return gradient

    @cached_property
    def _changes(self) -> list[Floats]:
        """For each leg, d ln(vol)/d(parameter) on the axes (parameter of its period, point)."""
        return [
            self._candidate.slopes(leg.interval.period, leg.interval.drift, leg.log_spots.ravel())
            for leg in self._legs
        ]
