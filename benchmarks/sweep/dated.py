"""Dated options, notes and early exercise, against the solver in `benchmarks.collocation`."""

import hashlib
import json
from contextlib import suppress

import numpy as np

import pricing_core as core
from benchmarks.collocation.solver import Opinion, solve
from benchmarks.sweep import dated_draws, exercise_draws, note_draws
from benchmarks.sweep.outcome import Outcome
from pricing_core.base.deadline import Deadline

DRAWS = {"dated": dated_draws.draw, "notes": note_draws.draw, "exercise": exercise_draws.draw}
_PATHS, _SIMULATION_SECONDS = 20_000, 5


def second_opinion(request, folder=None):
    """It is kept in the folder, if there is one, under a hash of the request."""
    name = hashlib.sha256(json.dumps(request, sort_keys=True).encode()).hexdigest()[:24]
    if folder and (folder / name).exists():
        parts = json.loads((folder / name).read_text(encoding="utf-8"))
        return Opinion(*({key: np.array(row) for key, row in part.items()} for part in parts))
    opinion = solve(request)
    if folder:
        draft = folder / f"{name}.draft"
        draft.write_text(json.dumps(opinion, default=np.ndarray.tolist), encoding="utf-8")
        draft.replace(folder / name)
    return opinion


def prepare(seed, kind, folder):
    second_opinion(DRAWS[kind](seed)[0], folder)


def examine(seed, kind="dated", folder=None, simulate=False):
    return judged(Outcome(seed, *DRAWS[kind](seed)), folder, simulate)


def judged(outcome, folder=None, simulate=False):
    opinion = second_opinion(outcome.request, folder)
    outcome.expected = opinion.values
    if (ours := outcome.price(core.SpectrumStore())) is None:
        return outcome
    outcome.compare("collocation", ours, opinion, is_independent=True)
    if not outcome.checks:
        with suppress(core.PricingError):
            outcome.compare("a finer solve", ours, _finer(outcome.request), is_independent=False)
    if simulate:
        with suppress(core.PricingError), Deadline(_SIMULATION_SECONDS).applied():
            _simulate(outcome, ours)
    return outcome


def _finer(request):
    finer = core.price(**core.from_wire(request | {"tolerance": request["tolerance"] / 30}))
    values = {name: each.ravel() for name, each in {"price": finer.price, **finer.greeks}.items()}
    return Opinion(values, {"price": finer.error_estimate.ravel()})


def _simulate(outcome, ours):
    """It is far less accurate, so this tests the simulation more than it tests `auto`."""
    method = core.MonteCarlo(paths=_PATHS, seed=outcome.seed)
    simulated = core.price(**core.from_wire(outcome.request | {"greeks": []}), method=method)
    if not simulated.diagnostics.warnings:
        outcome.checks["monte_carlo"] = False
        allowed = 5 * simulated.standard_error + ours.error_estimate
        if (np.abs(simulated.price - ours.price) > allowed).any():
            outcome.faults.append("monte_carlo: a price is off by over five standard errors")
