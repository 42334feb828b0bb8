"""`step-pricer serve`."""

from argparse import ArgumentParser, Namespace

from app.cli.console import whole
from app.settings import Settings

SUMMARY = "start the HTTP service"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--host", default="127.0.0.1", help="address (default: %(default)s)")
    parser.add_argument("--port", type=whole(0, 65535), default=8000, help="(default: %(default)s)")
    parser.add_argument(
        "--workers", type=whole(1, 1024), default=1, help="processes (default: %(default)s)"
    )


def run(options: Namespace, settings: Settings) -> int:
    from app.server import serve

    return serve(options.host, options.port, options.workers, settings)
