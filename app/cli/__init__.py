"""The `step-pricer` command. Each subcommand imports what it needs, so that help is quick."""

import argparse
from collections.abc import Sequence
from importlib.metadata import version

from app.cli import book, calibrate, price, serve
from app.cli.console import FileError, tell
from app.settings import PREFIX, from_environment

_COMMANDS = {"serve": serve, "price": price, "calibrate": calibrate, "book": book}


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    try:
        return int(options.run(options, from_environment()))
    except FileError as error:
        tell(error.file, *error.causes)
        return 1
    except MemoryError:
        tell(options.command, "the machine ran out of memory")
        return 1
    except KeyboardInterrupt:
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="step-pricer",
        description="Price occupation-time options under local volatility.",
        epilog=f"Settings are environment variables that start with {PREFIX}.",
    )
    parser.add_argument("--version", action="version", version=version("step-pricer"))
    commands = parser.add_subparsers(dest="command", required=True)
    for name, command in _COMMANDS.items():
        own = commands.add_parser(name, help=command.SUMMARY, description=command.SUMMARY)
        command.add_arguments(own)
        own.set_defaults(run=command.run)
    return parser
