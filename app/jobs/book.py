"""A book of trades, each with its own outcome, and their totals."""

import math
from collections.abc import Hashable, Mapping
from contextlib import suppress
from typing import Any

from orjson import Fragment

from app.compute.cost import pricing_cost
from app.faults import pointer, pointing_into, refusal, validate
from app.jobs.calibrate import calibration_answer, quote_rows
from app.jobs.job import Answer, Job, encode
from app.problems import Problem, check_limit
from app.schemas import book as schemas
from app.settings import OVERTIME_SECONDS, Settings
from pricing_core import PricingError, SpectrumStore, Totals, Trade, TradeValue, Underlying
from pricing_core.hosting import (
    BadTrade,
    BookRun,
    Request,
    checkpoint,
    invalid,
    repeated_ids,
    reserving,
    risk_of,
    seconds_left,
    sharing_key,
)

MAX_TRADE_SCENARIOS = 2_000_000

# Past this many seconds the lane is settled, so the estimate goes no further.
_SLOW_LANE_SECONDS = 2.0
_SECONDS_A_LOOK_UP = 3e-4
# The time kept back from the deadline to write the answer, and the time for each of its trades.
_TO_ANSWER, _TO_ANSWER_A_TRADE = 0.5, 1.5e-4


class BookSetup:
    """All of a book but its trades. A bad underlying stands as its problem."""

    def __init__(self, body: schemas.BookTerms) -> None:
        moves = None if body.scenarios is None else body.scenarios.value("scenarios")
        self.risk, self.hedged = risk_of(body.greeks, moves, body.tolerance)
        self.scenarios = len(moves.spot) * len(moves.vol) if moves else 0
        self.document = {
            "underlyings": body.underlyings,
            "scenarios": body.scenarios and body.scenarios.model_dump(),
        }
        self.underlyings: dict[str, Underlying | PricingError] = {}
        self._problems: dict[str, Problem] = {}
        for name, document in body.underlyings.items():
            checkpoint()
            try:
                self.underlyings[name] = _underlying(document)
            except Problem as problem:
                place = pointer(self.document, ("underlyings", name))
                self._problems[name] = problem = problem.under(place)
                self.underlyings[name] = invalid(problem.detail)

    def problem(self, name: str, error: PricingError, document: object) -> Problem:
        """What the library reports of an underlying or one of its trades, pointed into the body."""
        is_its_own = name in self._problems and error is self.underlyings.get(name)
        return self._problems[name] if is_its_own else refusal(error, document)

    def totals_answer(self, totals: Mapping[str, Totals]) -> dict[str, object]:
        return {_echoed(name): self._totals(name, each) for name, each in totals.items()}

    def _totals(self, name: str, totals: Totals) -> dict[str, object]:
        (answer,) = totals.to_rows()
        if totals.scenarios:
            answer["scenarios"] = [scenario._asdict() for scenario in totals.scenarios]
        if totals.quote_vega is not None:
            answer["quote_vega"] = totals.quote_vega.tolist()
        if totals.calibration is not None:
            answer["calibration"] = calibration_answer(totals.calibration)
        if totals.problem is not None:
            answer["problem"] = Fragment(self.problem(name, totals.problem, self.document).encode())
        return answer


class BookJob(Job):
    schema = schemas.BookRequest
    overtime = OVERTIME_SECONDS

    def __init__(self, body: schemas.BookRequest, settings: Settings) -> None:
        self._setup = setup = BookSetup(body)
        rows = len(body.underlyings) * setup.scenarios
        check_limit(rows, settings.max_rows, "rows (underlyings × scenarios)", "scenarios")
        prices = len(body.trades) * setup.scenarios
        check_limit(prices, MAX_TRADE_SCENARIOS, "prices (trades × scenarios)", "scenarios")
        self._document = setup.document | {"trades": body.trades}
        self._trades: list[Trade | BadTrade] = []
        self._problems: dict[int, Problem] = {}
        for index, document in enumerate(body.trades):
            checkpoint()
            try:
                self._trades.append(_trade(document))
            except Problem as problem:
                self._problems[index] = problem.under(f"/trades/{index}")
                self._trades.append(BadTrade.of(document, invalid(problem.detail)))
        self._cost = self._estimate()

    @property
    def cost(self) -> float:
        return self._cost

    def _estimate(self) -> float:
        risk, given = self._setup.risk, self._setup.underlyings
        usable = {name: each for name, each in given.items() if isinstance(each, Underlying)}
        if any(each.quotes is not None for each in usable.values()):
            return math.inf
        # Three spots or so share a solve.
        repeats = 1 + (len(risk.scenarios.vol) + self._setup.scenarios / 3 if risk.scenarios else 0)
        seconds, seen = _SECONDS_A_LOOK_UP * len(self._trades) * repeats, set[Hashable]()
        for trade in self._trades:
            if seconds > _SLOW_LANE_SECONDS:
                return math.inf
            on = usable.get(trade.underlying)
            if isinstance(trade, Trade) and on and on.model and sharing_key(trade) not in seen:
                seen.add(sharing_key(trade))
                with suppress(PricingError):
                    request = Request(on.model, on.market, trade.contract, risk.greeks)
                    seconds += repeats * pricing_cost(request, 1)
        return seconds

    def run(self, store: SpectrumStore) -> Answer:
        setup, to_answer = self._setup, _TO_ANSWER + _TO_ANSWER_A_TRADE * len(self._trades)
        with reserving(min(to_answer, max(seconds_left(), 0) / 2)):
            run = BookRun(setup.underlyings, setup.risk, setup.hedged, store=store)
            values = list(run.values(self._trades))
            totals = run.totals()
        answer = {
            "trades": [self._row(index, value) for index, value in enumerate(values)],
            "totals": setup.totals_answer(totals),
            "failed": sum(each.failed for each in totals.values()),
        }
        if warnings := run.warnings + repeated_ids(trade.id for trade in self._trades):
            answer["warnings"] = list(map(_echoed, warnings))
        return Answer(encode(answer))

    def _row(self, index: int, trade: TradeValue) -> dict[str, object]:
        row: dict[str, Any] = {"id": _echoed(trade.id), "status": 200}
        if trade.problem is not None:
            problem = self._problems.get(index) or self._setup.problem(
                trade.underlying, trade.problem, self._document
            )
            return row | {"status": problem.status, "problem": Fragment(problem.encode())}
        row.update([("price", trade.price), ("value", trade.value), *trade.greeks.items()])
        row["error_estimate"] = trade.error_estimate
        return row | {"warnings": trade.warnings} if trade.warnings else row


def _underlying(document: object) -> Underlying:
    body = validate(schemas.Underlying, document)
    with pointing_into(document):
        return Underlying(
            market=body.market.value("market"),
            model=None if body.model is None else body.model.value("model"),
            quotes=None if body.quotes is None else quote_rows(body.quotes),
            **body.model_dump(include={"smoothing", "on_bad_quote", "imply_forwards", "style"}),
        )


def _trade(document: object) -> Trade:
    body = validate(schemas.Trade, document)
    with pointing_into(document):
        return Trade(**body.arguments())


def _echoed(label: Any) -> Any:
    """The caller's label, as far as JSON can carry it."""
    if isinstance(label, str):
        return label.encode(errors="backslashreplace").decode()
    return label if label is not None and abs(label) < 2**63 else None
