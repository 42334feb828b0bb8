"""Random requests in which nothing varies with time, over the whole domain and its corners."""

import math
from dataclasses import dataclass

import numpy as np

import pricing_core as core
from benchmarks.sweep.markets import HOUR, between

ALL_CLAUSES = ("none", "step", "steps", "simple_step", "delayed_barrier", "range_accrual")
STEP_CLAUSES = ("none", "step", "step", "steps")


@dataclass(frozen=True)
class Draw:
    model: core.Model
    market: core.Market
    contract: core.Contract
    tolerance: float

    @property
    def arguments(self):
        return self.model, self.market, self.contract


def draw(seed, clauses=ALL_CLAUSES, solvable=False, maturities=(HOUR, 30.0)):
    """The request with this seed. A `solvable` one has no desk's curve for its model."""
    rng = np.random.default_rng(seed)
    spot, vol = between(rng, 1e-3, 1e6), between(rng, 0.03, 1.5)
    maturity = between(rng, *maturities)
    rate, dividend_yield = _rates(rng)
    drift = rate - dividend_yield
    model = _model(rng, spot, vol, drift, solvable)
    deviation = min(vol * math.sqrt(maturity), 1.0)
    # Half the time the strikes and levels follow the drift, as the mass does.
    pull = drift * maturity * rng.choice([0, 1])

    def near(share, spread=1.0):
        return spot * math.exp(share * pull + spread * deviation * rng.normal())

    contract = core.Contract(
        payoff=["call", "put"] if rng.random() < 0.65 else ["digital_call", "digital_put", "cash"],
        strike=[near(1), near(1, 2.5)],
        maturity=maturity,
        occupation=_occupation(rng, rng.choice(clauses), maturity, lambda: near(rng.random())),
        barrier=_barrier(rng, spot, deviation, pull) if rng.random() < 0.4 else None,
        on_default=str(rng.choice(["worthless", "payoff_at_zero"])),
    )
    market = core.Market(spot=spot, rate=rate, dividend_yield=dividend_yield)
    return Draw(model, market, contract, float(rng.choice([1e-8, 1e-8, 1e-8, 1e-10, 1e-6, 1e-4])))


def _rates(rng):
    rate = rng.uniform(-0.05, 0.4) if rng.random() < 0.4 else rng.uniform(-0.01, 0.08)
    return rate, float(rng.choice([0.0, rate, rng.uniform(0, 0.06)]))


def _model(rng, spot, vol, drift, solvable):
    anchor = {"vol": vol, "reference_spot": spot}
    while True:
        kind = rng.integers(7 if solvable else 8)
        if kind == 0:
            return core.BlackScholes(vol=vol)
        if kind < 4:
            beta = rng.choice([-0.5, -1, -2, -6, -6 * rng.random(), -rng.random()])
            return core.CEV(beta=float(beta), **anchor)
        if kind == 7:
            return _desk_curve(rng, spot, vol)
        mu = float(rng.choice([0.25, 0.5, 1, rng.uniform(0.1, 2)]))
        rho = max(-drift, 0) + between(rng, 1e-5, 0.02)
        shape = {"rho": rho, "skew": str(rng.choice(["down", "up"])), **anchor}
        reverting = {"nu": rng.uniform(1, 3), "gamma1": between(rng, 0.02, 0.4)}
        if kind == 4:
            upper = spot * rng.uniform(1.5, 6) if rng.random() < 0.4 else None
            model = core.BesselK(mu=mu, gamma0=rng.uniform(1, 4), upper_level=upper, **shape)
        elif kind == 5:
            model = core.ConfluentU(mu=mu, **reverting, **shape)
        else:
            model = core.UOU(**reverting, **shape)
        try:
            core.local_vol(model, core.Market(spot=spot, rate=drift), [spot])
        except core.PricingError:
            continue  # No model of this shape has that vol at the spot.
        return model


def _desk_curve(rng, spot, vol):
    moneyness = np.linspace(-1, 1, rng.choice([3, 7, 15, 50])) * rng.uniform(0.2, 1)
    smile = rng.uniform(-1.2, 0.3) * moneyness + rng.uniform(0, 0.8) * moneyness**2
    smile += 0.01 * rng.normal(size=len(moneyness))
    return core.LocalVol(spots=spot * np.exp(moneyness), vols=np.minimum(vol * np.exp(smile), 4))


def _region(rng, level):
    low, high = sorted((level(), level()))
    options = [{"below": low}, {"above": high}, {"below": high}, {"above": low}]
    return rng.choice([*options, {"below": low, "above": high}, {"between": (low, high)}])


def _occupation(rng, kind, maturity, level):
    def step():
        gentle = min(between(rng, 0.1, 30) / maturity, 1e6)
        alpha = gentle if rng.random() < 0.6 else between(rng, 0.01, 1e6)
        accrued = rng.choice([0, 0, rng.random() / alpha])
        return core.Step(alpha=alpha, accrued=float(accrued), **_region(rng, level))

    if kind in ("none", "step", "steps"):
        return [step() for _ in range(("none", "step", "steps").index(kind))]
    accrued = float(rng.choice([0, 0.2 * rng.random() * maturity]))
    terms = {"accrued": accrued, **_region(rng, level)}
    time = accrued + maturity * rng.choice([rng.uniform(0, 1.1), between(rng, 1e-3, 1)])
    if kind == "simple_step":
        return core.SimpleStep(alpha=1 / time, **terms)
    if kind == "delayed_barrier":
        return core.DelayedBarrier(window=time, **terms)
    return core.RangeAccrual(elapsed=2 * accrued, **terms)


def _barrier(rng, spot, deviation, pull):
    lower = spot * math.exp(min(pull, 0) * rng.random() - deviation * between(rng, 0.05, 3))
    upper = spot * math.exp(max(pull, 0) * rng.random() + deviation * between(rng, 0.05, 3))
    return core.Barrier(
        knock=str(rng.choice(["out", "in"])),
        rebate=float(rng.choice([0, 0.02 * spot])),
        **rng.choice([{"lower": lower}, {"upper": upper}, {"lower": lower, "upper": upper}]),
    )
