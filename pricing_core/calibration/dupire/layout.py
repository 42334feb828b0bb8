"""The steps from now to the last expiry, and the mesh that each is taken on."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats, Indices
from pricing_core.base.checks import at_most
from pricing_core.base.deadline import checkpoint
from pricing_core.base.errors import PricingError, Reason
from pricing_core.calibration.dupire.reading import Reading, readings
from pricing_core.calibration.dupire.sampler import Sampler
from pricing_core.calibration.dupire.strikes import OFFSETS, Spread, StrikeMesh, edges_between
from pricing_core.calibration.dupire.time_step import Step, Steps
from pricing_core.calibration.option_chain import Chain
from pricing_core.calibration.parameters import Candidate
from pricing_core.calibration.sites import Sites
from pricing_core.engines.elements.exponential import LARGEST_PECLET, rule_for
from pricing_core.engines.schedule import Payout
from pricing_core.engines.timeline import Instants

_MOST_DATES = 1_000
# The most extra steps that a strong drift may ask for.
_MOST_PARTS = 200
# Outside these vols nothing moves, or everything is over at once.
VOLS = 1e-5, 1e6
# A stack is closed once its elements' matrices have this many entries, so that it stays in cache.
_STACK_ENTRIES = 8_000


class Interval(NamedTuple):
    """A time with one `period` of the model and one `drift`, and what happens at its end."""

    years: float
    drift: float
    period: int
    payout: Payout | None
    quotes: Indices


class Leg(NamedTuple):
    """An interval on its mesh. `entry` brings G from the leg before to this one's nodes."""

    interval: Interval
    step: Step
    peclet: float
    entry: Sampler
    readings: list[Reading]

    def entered(self, before: Floats) -> Floats:
        return self.entry(before).reshape(*self.step.shape, before.shape[2])


class Stack(NamedTuple):
    """Consecutive legs whose matrices are made together, and the prices at which they need vols."""

    legs: list[Leg]
    steps: Steps
    sites: Sites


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


def stacks(chain: Chain, plan: list[Interval], candidate: Candidate, degree: int) -> list[Stack]:
    """Meshes that suit this candidate, and those near it."""
    groups: list[list[Leg]] = []
    room = 0
    for leg in _legs(chain, plan, candidate, degree):
        if room <= 0:
            groups.append([])
            room = _STACK_ENTRIES
        groups[-1].append(leg)
        room -= len(leg.entry.nodes) * (degree + 1)
    laid = []
    for legs in groups:
        checkpoint()
        steps = Steps([leg.step for leg in legs], rule_for(max(leg.peclet for leg in legs)))
        times = [(leg.interval.period, leg.interval.drift) for leg in legs]
        log_spots = np.log(chain.carry.spot * steps.points)
        laid.append(Stack(legs, steps, Sites(candidate.parameters, times, steps.meshes, log_spots)))
    return laid


def _legs(chain: Chain, plan: list[Interval], candidate: Candidate, degree: int) -> Iterator[Leg]:
    before: tuple[StrikeMesh, Payout | None] | None = None
    killed = False
    for interval, edges, peclet in _edges(chain.carry.spot, plan, candidate):
        killed = killed or candidate.upper_level(interval.period, interval.drift) < math.inf
        mesh, payout = StrikeMesh(edges, degree, killed), interval.payout
        step, nodes = (
            Step(mesh, interval.years, interval.drift * interval.years),
            mesh.nodes.ravel(),
        )
        if before is None:
            # The sweep starts from a single 1.
            entry = Sampler(np.zeros((len(nodes), 1), np.intp), np.minimum(nodes, 1)[:, None])
        else:
            entry = before[0].sampler(nodes, before[1])
        read = [*readings(chain, interval.quotes, mesh, payout)]
        yield Leg(interval, step, peclet, entry.times(math.exp(step.shift)), read)
        before = mesh, payout


def _edges(
    spot: float, plan: list[Interval], candidate: Candidate
) -> Iterator[tuple[Interval, Floats, float]]:
    """Each interval, in parts if its drift is strong, with its edges and its Péclet number."""
    spread, extra = Spread(1.0, np.zeros_like(OFFSETS)), 0
    for interval in plan:
        checkpoint()
        period, drift = interval.period, interval.drift
        curve = partial(candidate.vols, period, drift)
        knots = candidate.knots(period, drift) - math.log(spot)
        top = candidate.upper_level(period, drift) / spot
        vols = curve(math.log(spot * spread.forward) + OFFSETS).clip(*VOLS)
        reached = Spread(spread.forward, spread.variances + vols**2 * interval.years)
        near = vols[np.abs(reached.deviations()) < 4]
        peclet = interval.years * (abs(drift) / near.min() + vols[OFFSETS == 0].item() / 2) ** 2
        parts = math.ceil(peclet / LARGEST_PECLET)
        if (extra := extra + parts - 1) > _MOST_PARTS:
            raise PricingError(Reason.NOT_CONVERGED, "has too low a vol for this drift", ("model",))
        part = Interval(interval.years / parts, drift, period, None, interval.quotes[:0])
        for number in range(1, parts + 1):
            if number > 1:
                vols = curve(math.log(spot * spread.forward) + OFFSETS).clip(*VOLS)
            forward = spread.forward * math.exp(drift * part.years)
            start, spread = spread, Spread(forward, spread.variances + vols**2 * part.years)
            if number == parts:
                part = part._replace(quotes=interval.quotes)
                if payout := interval.payout:
                    part = part._replace(payout=payout._replace(amount=payout.amount / spot))
            yield part, edges_between(start, spread, vols, knots, top), peclet / parts
        if part.payout:
            spread = spread.after(part.payout)
