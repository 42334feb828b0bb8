"""The choice of method. Without one, the default method, `auto`, runs."""

from dataclasses import dataclass
from typing import TypeAlias

from pricing_core.base.checks import DefaultInt, set_fields, whole

# The most steps that Monte Carlo chooses by itself.
MAX_STEPS = 10_000

_ENOUGH_STEPS = DefaultInt(20)


@dataclass(frozen=True, kw_only=True)
class ExactSeries:
    """The paper's eigenfunction series (its Proposition 1), computed from special functions.

    With `terms`, the series is cut after so many eigenvalues, whatever the error.

    >>> from pricing_core import CEV, Contract, Market, Step, price
    >>> put = Contract(payoff="put", strike=100, maturity=0.5, occupation=Step(below=90, alpha=5))
    >>> model, market = CEV(beta=-2, delta=2500), Market(spot=100, rate=0.02)
    >>> round(float(price(model, market, put, method=ExactSeries(terms=150))), 6)
    2.368432
    """

    terms: int | None = None

    def __post_init__(self) -> None:
        if self.terms is not None:
            set_fields(self, terms=whole(self.terms, 1, "terms"))


@dataclass(frozen=True, kw_only=True)
class ExactLaplace:
    """The paper's Lemma 1: the closed-form Green's function, inverted numerically.

    >>> from pricing_core import CEV, Contract, Market, Step, price
    >>> put = Contract(payoff="put", strike=100, maturity=0.5, occupation=Step(below=90, alpha=5))
    >>> model, market = CEV(beta=-2, delta=2500), Market(spot=100, rate=0.02)
    >>> round(float(price(model, market, put, method=ExactLaplace())), 6)
    2.369433
    """


@dataclass(frozen=True, kw_only=True)
class MonteCarlo:
    """The paper's bridge sampler. It reports a standard error and ignores the tolerance.

    A path has at least `steps` steps, and also stops at every fixing and dividend. Left out, it is
    20, or more where the levels or the local vol need them.

    >>> MonteCarlo(paths=10_000, seed=1).steps
    20
    """

    paths: int = 100_000
    steps: int = _ENOUGH_STEPS
    seed: int = 0

    def __post_init__(self) -> None:
        set_fields(
            self,
            paths=whole(self.paths, 2, "paths"),
            steps=whole(self.steps, 1, "steps"),
            seed=whole(self.seed, 0, "seed"),
        )


Method: TypeAlias = ExactSeries | ExactLaplace | MonteCarlo
