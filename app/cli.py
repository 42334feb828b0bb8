"""The `step-pricer` command. Each subcommand imports what it needs, so that help is quick."""

import argparse
import signal
import sys
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from importlib.metadata import version

from app.settings import PREFIX, Settings, from_environment


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    settings = from_environment()
    if options.command == "serve":
        from app.server import serve

        return serve(options.host, options.port, options.workers, settings)
    return _price(options.file, settings)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="step-pricer",
        description="Price occupation-time options under local volatility.",
        epilog=f"Settings are environment variables that start with {PREFIX}.",
    )
    parser.add_argument("--version", action="version", version=version("step-pricer"))
    commands = parser.add_subparsers(dest="command", required=True)

    serve = commands.add_parser("serve", help="start the HTTP service")
    serve.add_argument("--host", default="127.0.0.1", help="address (default: %(default)s)")
    serve.add_argument("--port", type=_whole(0, 65535), default=8000, help="(default: %(default)s)")
    serve.add_argument(
        "--workers", type=_whole(1, 1024), default=1, help="processes (default: %(default)s)"
    )

    price = commands.add_parser("price", help="answer one /v1/price request, without a server")
    price.add_argument("file", metavar="FILE", help="the request as JSON; - for standard input")
    return parser


def _whole(least: int, most: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not (text.isdecimal() and least <= int(text) <= most):
            raise argparse.ArgumentTypeError(f"must be a whole number from {least} to {most}")
        return int(text)

    return convert


def _price(file: str, settings: Settings) -> int:
    import orjson

    from app import documents
    from app.faults import pointing_into
    from app.jobs.price import PriceJob
    from app.problems import Problem
    from pricing_core import SpectrumStore

    try:
        with nullcontext(sys.stdin.buffer) if file == "-" else open(file, "rb") as source:
            body = source.read(settings.max_body_bytes + 1)
        documents.check_size(len(body), settings.max_body_bytes)
        document = documents.parse(body)
        with pointing_into(document):
            answer = PriceJob.of(document, settings).run(SpectrumStore(settings.cache_bytes))
    except OSError as error:
        return _fail(file, [error.strerror])
    except Problem as problem:
        return _fail(file, problem.faults or [problem.detail])
    # Like other filters, end quietly when the reader has seen enough.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    layout = orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE
    sys.stdout.buffer.write(orjson.dumps(orjson.loads(answer.body), option=layout))
    return 0


def _fail(file: str, causes: Sequence[object]) -> int:
    for cause in causes:
        line = f"step-pricer: {'standard input' if file == '-' else file}: {cause}"
        print("".join(c if c.isprintable() else ascii(c)[1:-1] for c in line), file=sys.stderr)
    return 1
