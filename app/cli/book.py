"""`step-pricer book`."""

import csv
import io
import os
import re
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING

from app.cli.console import (
    FileError,
    add_file_options,
    blaming,
    columns_of,
    tell,
    whole,
)
from app.settings import Settings

if TYPE_CHECKING:
    from app.cli.underlyings import UnderlyingsFile
    from app.jobs.book import BookSetup
    from pricing_core import PricingError, Totals
    from pricing_core.hosting import BookRun, TradeTable

SUMMARY = "value a book of trades in a CSV file or a workbook, without a server"

# A spreadsheet takes a cell that starts with one of these signs for a formula. One that splits on
# semicolons or tabs starts a cell after each, and after a line's end, whatever the quotes.
_BEFORE_A_FORMULA = re.compile(r"(?:^|(?<=[;\t\r\n]))(?=[ \"]*[-=+@])|^(?=\s+[-=+@]|[\t\r])")


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("trades", metavar="TRADES.csv", help="a row for each trade; - for standard input")
    add("--underlyings", metavar="FILE.json", required=True, help="or the answer of calibrate")
    add("--greeks", nargs="*", metavar="NAME", help="with commas or spaces (default: delta)")
    add("--tolerance", type=float, help="as in a request (default: 1e-8)")
    add("--totals", metavar="FILE.json", help="write the totals, scenarios and quote_vega here")
    add_file_options(parser)
    where = parser.add_mutually_exclusive_group().add_argument
    where("--workers", type=whole(1, 1024), default=1, metavar="N", help="processes (default: 1)")
    where("--scheduler", metavar="ADDRESS", help="a Dask scheduler whose workers are to be used")


def run(options: Namespace, settings: Settings) -> int:
    from app.cli.workers import executor_for
    from app.jobs.job import encode
    from pricing_core import SpectrumStore
    from pricing_core.hosting import BookRun, open_trades

    with ExitStack() as stack:
        with blaming(options.trades):
            source = sys.stdin.buffer if options.trades == "-" else options.trades
            table = stack.enter_context(open_trades(source, columns_of(options), options.encoding))
        underlyings = _underlyings(options, table)
        setup = underlyings.setup
        tell(options.trades, *table.warnings)
        with blaming(options.totals):
            # It is opened now, so that a bad path is found before the work is done.
            totals_file = options.totals and stack.enter_context(open(options.totals, "wb"))
        executor = stack.enter_context(executor_for(options.workers, options.scheduler))
        with blaming(options.underlyings):
            store = SpectrumStore(settings.cache_bytes)
            book = BookRun(setup.underlyings, setup.risk, setup.hedged, executor, store)
        try:
            _print_trades(book, table, setup, options.trades)
        except BrokenPipeError:
            # Like other filters, end quietly when the reader has seen enough.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        totals = book.totals()
        if totals_file:
            totals_file.write(encode(setup.totals_answer(totals)) + b"\n")
    underlyings.tell_of(totals)
    tell(options.underlyings, *book.warnings)
    return _sum_up(totals, options)


def _underlyings(options: Namespace, table: "TradeTable") -> "UnderlyingsFile":
    from app.cli.underlyings import UnderlyingsFile

    fields: dict[str, object] = {}
    if options.greeks is not None:
        fields["greeks"] = " ".join(options.greeks).replace(",", " ").split()
    if options.tolerance is not None:
        fields["tolerance"] = options.tolerance
    underlyings = UnderlyingsFile(options.underlyings, table, fields)
    setup = underlyings.setup
    if setup.hedged and not options.totals:
        raise FileError("--greeks", ["quote_vega is for a whole underlying, so it needs --totals"])
    if setup.scenarios and not options.totals:
        setup.risk = setup.risk._replace(scenarios=None)
        tell(options.underlyings, "the scenarios are left out, as they need --totals")
    return underlyings


def _print_trades(book: "BookRun", table: "TradeTable", setup: "BookSetup", file: str) -> None:
    from tqdm import tqdm

    from pricing_core.hosting import Causes

    greeks, write, warnings = setup.risk.greeks, _row_writer(), Causes()
    write(["id", "price", "value", *greeks, "error", "warnings"])
    # With `disable` at None, there is a bar only on a terminal.
    bar = tqdm(total=len(table), unit=" trades", disable=None, leave=False)
    with bar, closing(table.values(book, bar.update)) as values:
        for place, trade in values:
            numbers = trade.price, trade.value, *map(trade.greeks.get, greeks)
            error = trade.problem and f"{place}: {_in_columns(trade.problem)}"
            if sys.stdout.isatty():
                bar.clear()
            write([trade.id, *numbers, error, " | ".join(trade.warnings)])
            for warning in trade.warnings:
                warnings.add(place, warning)
    sys.stdout.buffer.flush()
    tell(file, *warnings.lines())


def _row_writer() -> Callable[[list[object]], None]:
    """UTF-8 whatever the locale, after the mark by which a spreadsheet knows it."""
    line = io.StringIO()
    writer = csv.writer(line)
    if not sys.stdout.isatty():
        line.write("\N{BYTE ORDER MARK}")

    def write(cells: list[object]) -> None:
        writer.writerow(_BEFORE_A_FORMULA.sub("'", c) if isinstance(c, str) else c for c in cells)
        sys.stdout.buffer.write(line.getvalue().encode(errors="backslashreplace"))
        line.seek(0)
        line.truncate()

    return write


def _in_columns(problem: "PricingError") -> str:
    """A problem with the name of its column in place of its path in a request."""
    if problem.field[:1] != ("trades",):
        return str(problem).replace("\n", "; ")
    path = [step for step in problem.field[2:] if step != 0]
    column = ".".join(map(str, path[1:] if path[:1] == ["contract"] else path))
    return f"{column}: {problem.detail}" if column else problem.detail


def _sum_up(totals: dict[str, "Totals"], options: Namespace) -> int:
    """Tell of all that went wrong, and return the exit status."""
    from pricing_core.hosting import totals_table

    if sys.stderr.isatty():
        print(totals_table(totals), file=sys.stderr)
    problems = [each.problem for each in totals.values() if each.problem]
    tell(options.underlyings, *(line for each in problems for line in str(each).splitlines()))
    if failed := sum(each.failed for each in totals.values()):
        trades = sum(each.trades for each in totals.values())
        tell(options.trades, f"{failed:,} of {trades:,} trades failed; see the error column")
    return 1 if failed or problems else 0
