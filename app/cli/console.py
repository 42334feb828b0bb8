"""What the commands share: reading their files, printing their answers, and naming faults."""

import argparse
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress

_LONG_BYTES = 2**19


class FileError(Exception):
    """Ends a command with a line for each cause, and exit status 1."""

    def __init__(self, file: str, causes: Sequence[object]) -> None:
        super().__init__(file, causes)
        self.file, self.causes = file, causes


@contextmanager
def blaming(file: str) -> Iterator[None]:
    """What goes wrong inside the block is this file's fault."""
    from app.problems import Problem
    from pricing_core import PricingError

    try:
        yield
    except OSError as error:
        raise FileError(file, [error.strerror]) from None
    except Problem as problem:
        raise FileError(file, problem.faults or [problem.detail]) from None
    except PricingError as error:
        raise FileError(file, [error]) from None


def read_json(file: str, limit: int | None = None) -> object:
    """The document in a file, or in standard input if that is -. It may have a `limit` in bytes."""
    import orjson

    from app import documents

    with blaming(file):
        with nullcontext(sys.stdin.buffer) if file == "-" else open(file, "rb") as source:
            body = source.read(-1 if limit is None else limit + 1)
        documents.check_size(len(body), limit or len(body))
        if len(body) > _LONG_BYTES and b'"converged"' in body:
            # The careful reader is slow, and a fit's answer was not written by hand.
            with suppress(orjson.JSONDecodeError):
                return orjson.loads(body)
        return documents.parse(body)


def print_json(answer: object) -> None:
    import orjson

    # Like other filters, end quietly when the reader has seen enough.
    earlier = signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    layout = orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE
    sys.stdout.buffer.write(orjson.dumps(answer, option=layout))
    sys.stdout.flush()
    signal.signal(signal.SIGPIPE, earlier)


def tell(file: str, *remarks: object) -> None:
    """A line on standard error for each remark. Control characters from the file are escaped."""
    for remark in remarks:
        line = f"step-pricer: {'standard input' if file == '-' else file}: {remark}"
        print("".join(c if c.isprintable() else ascii(c)[1:-1] for c in line), file=sys.stderr)


def add_file_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--column",
        action="append",
        type=_pair,
        metavar="FIELD=HEADER",
        help="names a column, scales it as in strike=K/1000, or leaves it out as in ignore=Style",
    )
    code_page = "the file's code page, if it is neither Unicode nor Windows-1252"
    parser.add_argument("--encoding", help=code_page)


def columns_of(options: argparse.Namespace) -> dict[str, list[str]]:
    columns: dict[str, list[str]] = {}
    for field, header in options.column or ():
        columns.setdefault(field, []).append(header)
    return columns


def _pair(text: str) -> tuple[str, str]:
    field, _, header = text.partition("=")
    if not (field and header):
        raise argparse.ArgumentTypeError("must be FIELD=HEADER, as in strike=K")
    return field.strip(), header


def whole(least: int, most: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not (text.isdecimal() and least <= int(text) <= most):
            raise argparse.ArgumentTypeError(f"must be a whole number from {least} to {most}")
        return int(text)

    return convert
