"""`step-pricer calibrate`."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from app.cli.console import FileError, blaming, print_json, read_json, tell
from app.settings import Settings

if TYPE_CHECKING:
    from pricing_core import PricingError

SUMMARY = "fit a surface or a model to an option chain in a CSV file, without a server"


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("chain", metavar="CHAIN.csv", help="the quotes; - for standard input")
    add("--market", metavar="MARKET.json", required=True, help="a request's market")
    add("--model", metavar="MODEL.json", help="a model to start from (default: fit a surface)")
    add("--smoothing", type=float, default=1.0, help="scales the penalty on rough curves")
    add("--imply-forwards", action="store_true", help="take forwards from put-call parity")
    add("--on-bad-quote", choices=["skip", "refuse"], default="skip", help="(default: skip)")
    add("--encoding", help="the chain's code page, if it is neither Unicode nor Windows-1252")


def run(options: Namespace, settings: Settings) -> int:
    from app.jobs.calibrate import calibration_answer
    from pricing_core import PricingError, calibrate, read_quotes

    market = _value("market", options.market, settings)
    model = options.model and _value("model", options.model, settings)
    with blaming(options.chain):
        source = sys.stdin.buffer if options.chain == "-" else options.chain
        chain = read_quotes(source, encoding=options.encoding)
    tell(options.chain, *chain.warnings)
    # Lines belong on standard error, so that the answer is the service's own.
    rows, places = [row.unplaced() for row in chain], [row.place for row in chain]
    try:
        fit = calibrate(
            model,
            market,
            rows,
            smoothing=options.smoothing,
            on_bad_quote=options.on_bad_quote,
            imply_forwards=options.imply_forwards,
        )
    except PricingError as refusal:
        files: dict[object, str] = {("market",): options.market, ("model",): options.model}
        causes = [_placed(fault, places) for fault in getattr(refusal, "faults", [refusal])]
        raise FileError(files.get(refusal.field[:1]) or options.chain, causes) from None
    tell(options.chain, *(f"{places[note.index]}: skipped: {note.reason}" for note in fit.skipped))
    tell(options.chain, *fit.warnings)
    print_json(calibration_answer(fit))
    return 0


def _value(name: str, file: str, settings: Settings) -> Any:
    """The market or the model in a file, alone or as part of a request or an earlier answer."""
    from app.faults import pointing_into, validate
    from app.schemas.calibration import CalibrateInputs

    document = read_json(file, settings)
    document = {name: document.get(name, document) if isinstance(document, dict) else document}
    with blaming(file), pointing_into(document):
        return getattr(validate(CalibrateInputs, document), name).value(name)


def _placed(fault: "PricingError", places: Sequence[str]) -> str:
    match fault.field:
        case ("quotes", int(index), *field):
            return " ".join((f"{places[index]}:", *map(str, field), fault.detail))
        case ("quotes",):
            return fault.detail
    return str(fault)
