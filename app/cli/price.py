"""`step-pricer price`."""

from argparse import ArgumentParser, Namespace

from app.cli.console import blaming, print_json, read_json
from app.settings import Settings

SUMMARY = "answer one /v1/price request, without a server"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the request as JSON; - for standard input")


def run(options: Namespace, settings: Settings) -> int:
    import orjson

    from app.faults import pointing_into
    from app.jobs.price import PriceJob
    from pricing_core import SpectrumStore

    document = read_json(options.file, settings.max_body_bytes)
    with blaming(options.file), pointing_into(document):
        answer = PriceJob.of(document, settings).run(SpectrumStore(settings.cache_bytes))
    print_json(orjson.loads(answer.body))
    return 0
