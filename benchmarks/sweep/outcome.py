"""One request of a sweep: what came of it, and how the answer stood up to second opinions."""

import time
from dataclasses import dataclass, field

import numpy as np

import pricing_core as core
from benchmarks.collocation.promise import allowances, scales


@dataclass
class Outcome:
    """`checks` says of each second opinion that counted whether it was independent of `auto`.

    `usage` is the largest share of an error estimate that a price was shown to be off by.
    """

    seed: int
    request: dict
    aim: str | None = None
    method: str = "refused"
    seconds: float = 0.0
    usage: float = 0.0
    checks: dict = field(default_factory=dict)
    confirmed: set = field(default_factory=set)
    faults: list = field(default_factory=list)
    expected: dict = field(default_factory=dict)

    def price(self, store):
        """Our valuation, unless it was refused."""
        arguments, start, ours = core.from_wire(self.request), time.process_time(), None
        try:
            ours = core.price(**arguments, store=store)
            self.method = ours.diagnostics.method
        except core.PricingError as refusal:
            self.faults.append(str(refusal))
        self.seconds = time.process_time() - start
        if ours is not None:
            bound = allowances(self.request, {"price": 0})["price"]
            if not (ours.error_estimate.ravel() <= bound * (1 + 1e-12)).all():
                self.faults.append("an estimate exceeds the tolerance")
        return ours

    def compare(self, source, ours, opinion, is_independent):
        """A number is confirmed only by an opinion whose own error is within its allowance."""
        found = {"price": ours.price, **ours.greeks}
        for name, allowed in allowances(self.request, opinion.values).items():
            doubt = opinion.errors.get(name, 0.0)
            if name not in found or not np.all(doubt <= allowed):
                if name == "price":
                    return
                continue
            self.checks[source] = is_independent
            self.confirmed.add(name)
            if name == "price":
                allowed = ours.error_estimate.ravel() + 1e-15 * scales(self.request)
            misses = np.abs(found[name].ravel() - opinion.values[name]) - doubt
            share = float((misses / allowed).max())
            self.usage = max(self.usage, share) if name == "price" else self.usage
            if not share <= 1:
                limit = "its error estimate" if name == "price" else "its allowance"
                self.faults.append(f"{source}: {name} is off by {share:.3g} times {limit}")
