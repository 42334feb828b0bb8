"""One underlying in a book: its fit, and the running totals of its trades."""

import math
import time
from functools import cached_property
from itertools import product

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.errors import PricingError, Reason
from pricing_core.books.gradients import Bumped, Gradient, bumps_of, needs_bumps
from pricing_core.books.positions import Trade, Underlying
from pricing_core.books.results import Scenario, Totals
from pricing_core.books.tasks import Group, Priced, Risk, guarded
from pricing_core.calibration.fit import fit
from pricing_core.calibration.hedging import Fit
from pricing_core.calibration.objective import Trial
from pricing_core.calibration.parameters import Candidate
from pricing_core.calibration.screening import BadQuotesError
from pricing_core.engines.scheduling.timeline import Timeline

# A fit wanders in a direction whose curvature is below this share of the largest.
_FLAT_VALLEY = 1e-6
# A spline has a kink where two neighbouring vols are equal. Within this relative difference, which
# is about what a basis point in a quote makes, the hedge takes the mean of the two sides.
_ROUNDING = 2e-3
_SPARE_SECONDS = 0.3


class Ledger:
    """An underlying that cannot be used has a `problem`, which each of its trades then has too."""

    def __init__(
        self, name: str, underlying: Underlying | PricingError | None, risk: Risk, hedged: bool
    ) -> None:
        """`underlying` is None for a name that only trades have."""
        self._name, self._risk = name, risk
        self.problem = underlying if isinstance(underlying, PricingError) else None
        self._whole_problem = self.problem
        self.is_known = underlying is not None
        self.fit: Fit | None = None
        self.seconds_to_close = 0.0
        self._trades = self._failed = 0
        moves = risk.scenarios if self.is_known else None
        self._moves = list(product(moves.spot, moves.vol)) if moves else []
        self._rows: list[Floats] = [np.zeros(1 + len(risk.greeks) + len(self._moves))]
        self._gradient: Floats | None = None
        if isinstance(underlying, Underlying):
            self._model, self._market = underlying.model, underlying.market
            if underlying.quotes is not None:
                self._calibrate(underlying, hedged)

    def _calibrate(self, given: Underlying, hedged: bool) -> None:
        assert given.quotes is not None
        began, options = time.monotonic(), (given.on_bad_quote, given.imply_forwards, given.style)
        try:
            with guarded(0.5):
                self.fit = fit(given.model, given.market, given.quotes, given.smoothing, *options)
        except PricingError as problem:
            self._whole_problem = problem.within("underlyings", self._name)
            self.problem = _briefly(self._whole_problem)
            return
        calibration = self.fit.calibration
        self._model, self._market = calibration.model, calibration.market or given.market
        if hedged:
            parameters, values = self.fit.candidate.parameters, self.fit.candidate.values
            self._fitted = Candidate(parameters, values, _ROUNDING)
            self._gradient = np.zeros(len(values))
            # Going back through the fit takes about as long as the fit did.
            self.seconds_to_close = 2 * (time.monotonic() - began) + _SPARE_SECONDS

    def group(self, trades: tuple[Trade, ...]) -> Group:
        assert self._model is not None
        hedged = self._gradient is not None
        bumps = self._bumps if hedged and needs_bumps(trades[0]) else ()
        return Group(self._model, self._market, trades, hedged, bumps)

    @cached_property
    def _bumps(self) -> tuple[Bumped, ...]:
        assert self.fit is not None
        assert self._model is not None
        clock = self.fit.optimum.trial.objective.chain.carry.clock
        today = Timeline.of(self._model, self._market, clock).stretch_at(0.0)
        return bumps_of(self._fitted, today.drift)

    def add(self, quantity: float, unit: Priced) -> None:
        self._rows.append(quantity * np.array([unit.price, *unit.greeks, *unit.changes]))
        self._trades += 1

    def add_failure(self) -> None:
        self._trades, self._failed = self._trades + 1, self._failed + 1

    def add_gradient(self, gradient: Gradient) -> None:
        if self._gradient is not None:
            self._gradient += gradient.in_parameters(self._fitted)

    def fold(self) -> None:
        """Sum the rows so far, with one rounding."""
        if len(self._rows) > 1:
            self._rows = [np.array([math.fsum(column) for column in np.transpose(self._rows)])]

    def totals(self) -> Totals:
        self.fold()
        value, *rest = self._rows[0].tolist()
        greeks, pnls = self._risk.greeks, rest[len(self._risk.greeks) :]
        vegas, problem = None, self._whole_problem
        try:
            vegas = self._quote_vegas()
        except PricingError as refusal:
            problem = refusal.within("underlyings", self._name, "quotes")
        return Totals(
            value=value,
            greeks=dict(zip(greeks, rest, strict=False)),
            trades=self._trades,
            failed=self._failed,
            scenarios=tuple(Scenario(*m, pnl) for m, pnl in zip(self._moves, pnls, strict=True)),
            quote_vega=vegas,
            calibration=self.fit and self.fit.calibration,
            problem=problem,
        )

    def _quote_vegas(self) -> Floats | None:
        if self.fit is None or self._gradient is None:
            return None
        if not self.fit.calibration.converged:
            detail = "have no quote_vega, as the fit to them did not come to rest"
            raise PricingError(Reason.NOT_CONVERGED, detail)
        with guarded(1.0):
            _check_settled(self.fit.optimum.trial)
            vegas = self.fit.quote_vegas(self._gradient) + 0.0
        if not np.isfinite(vegas).all():
            raise PricingError(Reason.NOT_CONVERGED, "have a quote_vega that is not finite")
        return vegas


def _briefly(problem: PricingError) -> PricingError:
    """Every trade repeats this, so the list of bad quotes is left to the totals."""
    others = len(problem.faults) - 1 if isinstance(problem, BadQuotesError) else 0
    more = f" (and {others:,} more bad quotes, which the underlying's totals list)" * bool(others)
    return PricingError(problem.reason, problem.detail + more, problem.field)


def _check_settled(trial: Trial) -> None:
    """Where the quotes leave a family's parameters open, two fits differ by more than a bump."""
    parameters = trial.objective.parameters
    if any(family.roughness is not None for family in parameters.families):
        return
    free = parameters.bounds.free(trial.values, trial.gradient)
    curvatures = np.linalg.eigvalsh(trial.curvature[np.ix_(free, free)])
    if len(free) and curvatures[0] < _FLAT_VALLEY * curvatures[-1]:
        detail = (
            "have no quote_vega, as they do not settle all of this model's parameters; leave the "
            "model out to fit a surface, or take one with fewer parameters"
        )
        raise PricingError(Reason.NOT_CONVERGED, detail)
