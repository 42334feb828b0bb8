"""The steps from now to the last expiry, and the mesh that each is taken on."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats, Indices
from pricing_core.base.checks import at_most
from pricing_core.base.deadline import checkpoint
from pricing_core.base.errors import PricingError, Reason
from pricing_core.calibration.dupire.reading import Reading, readings
from pricing_core.calibration.dupire.sampler import Sampler
from pricing_core.calibration.dupire.strikes import (
    MIDDLE,
    OFFSETS,
    Spread,
    StrikeMesh,
    edges_between,
)
from pricing_core.calibration.dupire.time_step import DupireStep, DupireSteps
from pricing_core.calibration.option_chain import Chain
from pricing_core.calibration.parameters import Candidate
from pricing_core.calibration.sites import Sites
from pricing_core.engines.elements.exponential import LARGEST_PECLET, rough_rule_for
from pricing_core.engines.scheduling.schedule import Payout
from pricing_core.engines.scheduling.timeline import Instants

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


class MeshedInterval(NamedTuple):
    """An interval on its mesh. `entry` brings G from the leg before to this one's nodes."""

    interval: Interval
    step: DupireStep
    peclet: float
    entry: Sampler
    readings: list[Reading]

    def entered(self, before: Floats) -> Floats:
        return self.entry(before).reshape(*self.step.shape, before.shape[2])


class Stack(NamedTuple):
    """Consecutive legs whose matrices are made together, and the prices at which they need vols."""

    legs: list[MeshedInterval]
    steps: DupireSteps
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


def stacks(
    chain: Chain, plan: list[Interval], candidate: Candidate, degree: int, error: float = 0.0
) -> list[Stack]:
    """Meshes that suit this candidate, and those near it.

    The steps in time may save work if they stay within this `error` in all, in units of the spot.
    """
    groups: list[list[MeshedInterval]] = []
    room = 0
    for leg in _legs(chain, plan, candidate, degree):
        if room <= 0:
            groups.append([])
            room = _STACK_ENTRIES
        groups[-1].append(leg)
        room -= len(leg.entry.nodes) * (degree + 1)
    laid, allowed = [], error / sum(map(len, groups))
    for legs in groups:
        checkpoint()
        rule = rough_rule_for(max(leg.peclet for leg in legs), allowed)
        steps = DupireSteps([leg.step for leg in legs], rule)
        times = [(leg.interval.period, leg.interval.drift) for leg in legs]
        log_spots = np.log(chain.carry.spot * steps.points)
        laid.append(Stack(legs, steps, Sites(candidate.parameters, times, steps.meshes, log_spots)))
    return laid


def _legs(
    chain: Chain, plan: list[Interval], candidate: Candidate, degree: int
) -> Iterator[MeshedInterval]:
    before: tuple[StrikeMesh, Payout | None] | None = None
    killed = False
    for interval, edges, peclet in _edges(chain.carry.spot, plan, candidate):
        killed = killed or candidate.upper_level(interval.period, interval.drift) < math.inf
        mesh, payout = StrikeMesh(edges, degree, killed), interval.payout
        step = DupireStep(mesh, interval.years, interval.drift * interval.years)
        nodes = mesh.nodes.ravel()
        if before is None:
            # The sweep starts from a single 1.
            entry = Sampler(np.zeros((len(nodes), 1), np.intp), np.minimum(nodes, 1)[:, None])
        else:
            entry = before[0].sampler(nodes, before[1])
        read = [*readings(chain, interval.quotes, mesh, payout)]
        yield MeshedInterval(interval, step, peclet, entry.times(math.exp(step.shift)), read)
        before = mesh, payout


def _edges(
    spot: float, plan: list[Interval], candidate: Candidate
) -> Iterator[tuple[Interval, Floats, float]]:
    """Each interval, in parts if its drift is strong, with its edges and its Péclet number."""
    spread, extra = Spread(1.0, np.zeros_like(OFFSETS)), 0
    for interval in plan:
        checkpoint()
        period, drift = interval.period, interval.drift
        knots = candidate.knots(period, drift) - math.log(spot)
        top = candidate.upper_level(period, drift) / spot
        vols = _vols_about(spot * spread.forward, interval, candidate)
        reached = spread.widened(vols, interval.years, drift)
        least = vols[np.abs(reached.deviations) < 4].min()
        peclet = interval.years * (abs(drift) / least + vols[MIDDLE] / 2) ** 2
        parts = math.ceil(peclet / LARGEST_PECLET)
        if (extra := extra + parts - 1) > _MOST_PARTS:
            raise PricingError(Reason.NOT_CONVERGED, "has too low a vol for this drift", ("model",))
        years, payout = interval.years / parts, interval.payout
        payout = payout and payout._replace(amount=payout.amount / spot)
        for number in range(1, parts + 1):
            if parts > 1:
                vols = _vols_about(spot * spread.forward, interval, candidate)
                reached = spread.widened(vols, years, drift)
            events = (payout, interval.quotes) if number == parts else (None, interval.quotes[:0])
            edges = edges_between(spread, reached, vols, knots, top)
            yield Interval(years, drift, period, *events), edges, peclet / parts
            spread = reached
        if payout:
            spread = spread.after(payout)


def _vols_about(forward: float, interval: Interval, candidate: Candidate) -> Floats:
    vols = candidate.vols(interval.period, interval.drift, math.log(forward) + OFFSETS)
    return vols.clip(*VOLS)
