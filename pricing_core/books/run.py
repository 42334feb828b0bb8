"""A stream of trades, valued a window at a time, so that memory does not grow with the book.

The windows, the groups in them and the order of every sum depend on the trades alone. An executor
only chooses where each task runs, so it cannot change a result.
"""

import logging
from collections.abc import Callable, Generator, Hashable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future, wait
from difflib import get_close_matches
from itertools import islice
from typing import NamedTuple, cast, get_args

from pricing_core.base.checks import TOLERANCE, choice, items_of
from pricing_core.base.deadline import reserving, seconds_left
from pricing_core.base.errors import PricingError, invalid
from pricing_core.base.store import SpectrumStore
from pricing_core.books.ledger import Ledger
from pricing_core.books.positions import BadTrade, Scenarios, Trade, Underlying
from pricing_core.books.release import Parcel
from pricing_core.books.results import BookGreek, Totals, TradeValue
from pricing_core.books.tasks import Priced, Risk, Task, Valued
from pricing_core.contracts.note import Note
from pricing_core.engines.interface.valuation import Greek

WINDOW = 10_000

# A task takes a few tenths of a second. A group's first trade costs about as much as this many of
# the others, which only look up its solves.
_SOLVE, _TASK_SIZE, _LARGEST_GROUP = 25, 200, 400

# An executor cannot be asked whether it has workers left, so a wait this long is remarked on.
_SILENT_SECONDS = 60.0
_LOG = logging.getLogger("pricing_core")


class _QueuedTask(NamedTuple):
    """A task, the places in the window of each group's trades, and its future if it was sent."""

    task: Task
    places: list[list[int]]
    future: "Future[list[Valued]] | None"


class _TradeWindow(NamedTuple):
    first: int
    trades: list[Trade | BadTrade]
    batches: list[_QueuedTask]


def risk_of(
    greeks: Sequence[BookGreek], scenarios: Scenarios | None, tolerance: float
) -> tuple[Risk, bool]:
    """What is wanted of each trade, and whether `quote_vega` is wanted too."""
    if (wanted := items_of(greeks)) is None:
        raise invalid("must be a list of names", "greeks")
    names = [choice(name, get_args(BookGreek), "greeks", i) for i, name in enumerate(wanted)]
    own = tuple(cast(Greek, name) for name in dict.fromkeys(names) if name != "quote_vega")
    return Risk(own, scenarios, TOLERANCE.one(tolerance, "tolerance")), "quote_vega" in names


def sharing_key(trade: Trade) -> tuple[Hashable, Hashable]:
    """Trades with one key share their solves. With only its first half, they may share some."""
    terms = trade.contract
    # Equal instants in different offsets give plain dates different meanings.
    end = terms.maturity, repr(terms.expiry), terms.day_count, terms.calendar, terms.on_default
    if isinstance(terms, Note) or terms.exercise is not None:
        # Their values do not add up from their payoffs, so only equal trades make a group.
        return (trade.underlying, terms), end
    return (trade.underlying, terms.occupation, terms.barrier), end


class BookRun:
    """Fits the underlyings at once. Take all of `values`, and then the `totals`."""

    def __init__(
        self,
        underlyings: Mapping[str, Underlying | PricingError],
        risk: Risk,
        hedged: bool,
        executor: Executor | None = None,
        store: SpectrumStore | None = None,
    ) -> None:
        given = underlyings.values()
        if hedged and all(isinstance(each, Underlying) and each.quotes is None for each in given):
            raise invalid("quote_vega needs an underlying that has quotes", "greeks")
        self._risk, self._executor, self._store = risk, executor, store
        self._names = list(underlyings)
        self._ledgers = {n: Ledger(n, each, risk, hedged) for n, each in underlyings.items()}
        self.warnings = [
            f"underlyings.{name}: {warning}"
            for name, ledger in self._ledgers.items()
            for warning in (ledger.fit.calibration.warnings if ledger.fit else ())
        ]
        self._has_warned_of_executor = False
        closing = sum(ledger.seconds_to_close for ledger in self._ledgers.values())
        self._seconds_to_close = min(closing, max(seconds_left(), 0.0) / 2)

    def values(
        self, trades: Iterable[Trade | BadTrade], progress: Callable[[int], object] = bool
    ) -> Generator[TradeValue, None, None]:
        """One for each trade, in order. `progress` is told how many more have been valued."""
        source, sent, first = iter(trades), list[_TradeWindow](), 0
        try:
            while window := list(islice(source, WINDOW)):
                sent.append(self._send(first, window))
                first += len(window)
                # An executor has the next window to start on while this one is written out.
                if len(sent) > (self._executor is not None):
                    yield from self._collect(sent[0], progress)
                    del sent[0]
            if sent:
                yield from self._collect(sent[0], progress)
        finally:
            for batch in (batch for each in sent for batch in each.batches):
                if batch.future is not None:
                    batch.future.cancel()

    def totals(self) -> dict[str, Totals]:
        return {name: ledger.totals() for name, ledger in self._ledgers.items()}

    def _send(self, first: int, trades: list[Trade | BadTrade]) -> _TradeWindow:
        families: dict[Hashable, dict[Hashable, list[int]]] = {}
        for place, trade in enumerate(trades):
            ledger = self._ledger(trade.underlying)
            if isinstance(trade, Trade) and ledger.is_known and not ledger.problem:
                family, end = sharing_key(trade)
                families.setdefault(family, {}).setdefault(end, []).append(place)
        groups = (places for family in families.values() for places in family.values())
        risk = self._risk if first or len(trades) > 1 else self._risk._replace(time_share=1.0)
        batches = []
        for packed in _packed(groups):
            members = [tuple(cast(Trade, trades[place]) for place in places) for places in packed]
            task = Task(tuple(self._ledgers[m[0].underlying].group(m) for m in members), risk)
            batches.append(_QueuedTask(task, packed, self._submit(task)))
        return _TradeWindow(first, trades, batches)

    def _submit(self, task: Task) -> "Future[list[Valued]] | None":
        if self._executor is not None:
            try:
                return self._executor.submit(Parcel(task))
            except Exception as error:
                self._warn_of_executor(error)
        return None

    def _result(self, batch: _QueuedTask) -> list[Valued]:
        """A task that the executor loses is run here, so that no trade is lost with it."""
        if batch.future is not None:
            try:
                if wait([batch.future], _SILENT_SECONDS).not_done:
                    _LOG.warning("the book still waits for its executor; has that any workers?")
                return batch.future.result()
            except Exception as error:
                self._warn_of_executor(error)
        with reserving(self._seconds_to_close):
            return batch.task.run(self._store)

    def _warn_of_executor(self, error: Exception) -> None:
        if not self._has_warned_of_executor:
            self._has_warned_of_executor = True
            cause = f"{type(error).__name__}: {error}"[:200]
            if isinstance(error, ImportError | AttributeError):
                cause += "; a worker may have another release"
            self.warnings.append(f"the workers failed on some trades, so they ran here ({cause})")

    def _collect(
        self, window: _TradeWindow, progress: Callable[[int], object]
    ) -> Iterator[TradeValue]:
        outcomes: dict[int, Priced | PricingError] = {}
        while window.batches:
            batch = window.batches.pop(0)
            for places, valued in zip(batch.places, self._result(batch), strict=True):
                outcomes.update(zip(places, valued.outcomes, strict=True))
                self._ledgers[window.trades[places[0]].underlying].add_gradient(valued.gradient)
                progress(len(places))
        progress(len(window.trades) - len(outcomes))
        for place, trade in enumerate(window.trades):
            yield self._entered(trade, window.first + place, outcomes.get(place))
        for ledger in self._ledgers.values():
            ledger.fold()

    def _entered(
        self, trade: Trade | BadTrade, index: int, outcome: Priced | PricingError | None
    ) -> TradeValue:
        ledger = self._ledgers[trade.underlying]
        if isinstance(trade, Trade) and isinstance(outcome, Priced):
            ledger.add(trade.quantity, outcome)
            # Adding zero turns the −0 of a worthless short position into 0.
            value, *greeks = (trade.quantity * n + 0.0 for n in (outcome.price, *outcome.greeks))
            return TradeValue(
                id=trade.id,
                underlying=trade.underlying,
                price=outcome.price,
                value=value,
                greeks=dict(zip(self._risk.greeks, greeks, strict=True)),
                error_estimate=outcome.error_estimate,
                warnings=outcome.warnings,
            )
        ledger.add_failure()
        if isinstance(trade, BadTrade):
            problem = trade.problem.within("trades", index)
        elif isinstance(outcome, PricingError):
            problem = _placed(outcome, index, trade.underlying)
        else:
            problem = ledger.problem or self._unknown(trade.underlying).within("trades", index)
        return TradeValue(id=trade.id, underlying=trade.underlying, problem=problem)

    def _ledger(self, name: str) -> Ledger:
        """A name that no underlying has gets totals too, so that its failures are counted."""
        if name not in self._ledgers:
            self._ledgers[name] = Ledger(name, None, self._risk, hedged=False)
        return self._ledgers[name]

    def _unknown(self, name: str) -> PricingError:
        by_capitals = {known.upper(): known for known in self._names[:200]}
        nearest = get_close_matches(name[:100].upper(), by_capitals, n=1)
        advice = f"; did you mean {by_capitals[nearest[0]]!r}?" if nearest else ""
        return invalid(
            f"is {name[:100]!r}, which is not among the underlyings{advice}", "underlying"
        )


def _packed(groups: Iterable[list[int]]) -> Iterator[list[list[int]]]:
    """The groups of each task. A very large group is cut, so that workers can share it."""
    packed: list[list[int]] = []
    size = 0
    for group in groups:
        for start in range(0, len(group), _LARGEST_GROUP):
            packed.append(group[start : start + _LARGEST_GROUP])
            size += _SOLVE + len(packed[-1])
            if size >= _TASK_SIZE:
                yield packed
                packed, size = [], 0
    if packed:
        yield packed


def _placed(problem: PricingError, index: int, underlying: str) -> PricingError:
    """A refusal of one request, seen from the book."""
    match problem.field[:1]:
        case ("model" | "market",):
            return problem.within("underlyings", underlying)
        case ("contract",) | ():
            return problem.within("trades", index)
    return problem
