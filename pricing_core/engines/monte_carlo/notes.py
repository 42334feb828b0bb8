"""A note that the issuer cannot call, paid out along each path as its term sheet reads."""

import math
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Flags, Floats
from pricing_core.contracts.contract import Barrier
from pricing_core.engines.interface.cash_flows import CashFlows, cash_flows_of
from pricing_core.engines.interface.methods import MonteCarlo
from pricing_core.engines.monte_carlo.paths import CHUNK, Paths
from pricing_core.engines.monte_carlo.plan import PathPlan, PathSegment
from pricing_core.engines.monte_carlo.trust import SampleEvidence
from pricing_core.engines.scheduling.note_terms import Observation
from pricing_core.engines.scheduling.schedule import Schedule


class SimulatedNote(NamedTuple):
    """From one spot. `flows` has the mean calls, coupons and redemptions by observation."""

    mean: float
    error: float
    doubts: list[str]
    flows: Floats
    knock_in_probability: float


def watching_knock_in(schedule: Schedule) -> Schedule:
    """To the paths, a continuous knock-in is a barrier, which the bridge looks out for."""
    watch = schedule.note.knock_in if schedule.note else None
    if watch is None or watch.fixings is not None:
        return schedule
    return schedule._replace(barrier=Barrier(lower=watch.level, knock="in"))


class _NotePaths(Paths):
    """`values` is what each path pays, discounted, and `flows` holds sums over the paths."""

    def __init__(self, rng: np.random.Generator, count: int, spot: float, plan: PathPlan) -> None:
        assert plan.schedule.note is not None
        self._note = note = plan.schedule.note
        self._next = 0
        self._accrual_fixings = {t for each in note.observations for t in each.accrual_fixings}
        self._tests = set(note.knock_in.fixings or ()) if note.knock_in else set()
        self._count = np.full(count, note.knock_in.counted if note.knock_in else 0)
        self._is_in, self._is_alive = np.full(count, note.hit), np.full(count, True)
        self._accrued, self._arrears = np.full(count, note.accrued), np.full(count, note.arrears)
        self.values, self.flows = np.zeros(count), np.zeros((3, len(note.observations)))
        self.ended_knocked_in = 0
        super().__init__(rng, count, spot, plan)

    def _leave(self, segment: PathSegment) -> None:
        super()._leave(segment)
        observation, watch = self._note.observations[self._next], self._note.knock_in
        if watch and segment.end in self._tests:
            below = self._beyond(watch.level) <= 0
            self._count = (self._count + 1) * below if watch.in_a_row else self._count + below
            self._is_in |= self._count > watch.allowed
        if segment.end in self._accrual_fixings:
            self._accrued += observation.per_fixing * self._earns(observation)
        if segment.end == observation.time:
            self._observe(observation)
            self._next += 1

    def _beyond(self, level: float) -> Floats:
        return self._stopped_at_top(super()._beyond(level), level)

    def _stopped_at_top(self, prices: Floats, less: float = 0.0) -> Floats:
        """A price that has reached the model's upper_level stays there, and the note runs on."""
        return np.where(self._killed_at < np.inf, self._dynamics.upper_level - less, prices)

    def _earns(self, observation: Observation) -> Flags:
        earns = np.full(len(self.values), False)
        for low, high in observation.region:
            above = low == 0 or self._beyond(low) >= 0
            earns |= above & (high == math.inf or self._beyond(high) <= 0)
        return earns

    def _observe(self, observation: Observation) -> None:
        note, alive, earns = self._note, self._is_alive, self._earns(observation)
        due = self._arrears + observation.coupon
        coupons = alive * (self._accrued + earns * due)
        self._accrued[:], self._arrears = 0.0, due * (~earns & note.memory)
        level = observation.autocall_level
        called = alive & (level is not None and self._beyond(level) >= 0)
        self._is_alive = alive = alive & ~called
        redemptions = called * observation.autocall_amount
        if observation is note.observations[-1]:
            is_in = self._is_in | (self._hit_at < self._killed_at)
            prices = self._stopped_at_top(self._current_prices())
            kept = np.minimum(prices / note.strike, 1) if note.strike else 1.0
            at_risk = np.maximum(note.floor, note.notional * kept)
            redemptions += alive * np.where(is_in, at_risk, note.notional + note.bonus)
            self.ended_knocked_in = int((alive & is_in).sum())
        self.flows[:, self._next] = called.sum(), coupons.sum(), redemptions.sum()
        self.values += (coupons + redemptions) * self._schedule.payment_discount(observation)


def simulate_note(plan: PathPlan, spot: float, method: MonteCarlo) -> SimulatedNote:
    note, rng = plan.schedule.note, np.random.default_rng(method.seed)
    assert note is not None
    plan.segments[0].dynamics.check_spot(spot)
    evidence = SampleEvidence(["cash"], plan, method.paths, spot)
    moments, flows, knocked_in = np.zeros(2), np.zeros((3, len(note.observations))), 0
    for done in range(0, method.paths, CHUNK):
        paths = _NotePaths(rng, min(CHUNK, method.paths - done), spot, plan)
        moments += paths.values.sum(), paths.values @ paths.values
        flows += paths.flows
        knocked_in += paths.ended_knocked_in
        evidence.add(paths)
    mean, mean_square = moments / method.paths
    variance = max(mean_square - mean * mean, 0) / (method.paths - 1)
    error = math.hypot(math.sqrt(variance), note.notional * evidence.unseen_error().item())
    doubts = evidence.doubts(mean, mean_square)
    return SimulatedNote(mean, error, doubts, flows / method.paths, knocked_in / method.paths)


def mean_flows(
    schedule: Schedule, spots: tuple[float, ...], notes: list[SimulatedNote]
) -> CashFlows:
    calls, coupons, redemptions = np.stack([each.flows for each in notes], axis=1)
    return cash_flows_of(
        schedule,
        spots,
        call_probability=calls,
        coupon=coupons,
        redemption=redemptions,
        knock_in_probability=np.array([each.knock_in_probability for each in notes]),
    )
