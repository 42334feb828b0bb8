"""`step-pricer calibrate`."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from app.cli.console import (
    FileError,
    add_file_options,
    blaming,
    columns_of,
    print_json,
    read_json,
    tell,
)
from app.settings import Settings

if TYPE_CHECKING:
    from pricing_core import PricingError

SUMMARY = (
    "fit a surface or a model to an option chain in a CSV file or a workbook, without a server"
)


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("chain", metavar="CHAIN.csv", help="the quotes; - for standard input")
    add("--market", metavar="MARKET.json", required=True, help="a request's market")
    add("--model", metavar="MODEL.json", help="a model to start from (default: fit a surface)")
    add("--smoothing", type=float, default=1.0, help="scales the penalty on rough curves")
    add("--imply-forwards", action="store_true", help="take forwards from put-call parity")
    add("--on-bad-quote", choices=["skip", "refuse"], default="skip", help="(default: skip)")
    styles = ["european", "american"]
    add("--style", choices=styles, default=styles[0], type=str.lower, help="(default: european)")
    add("--expiry", metavar="DATE", help="for a file of one expiry that does not state it")
    add("--root", metavar="NAME", help="the options to fit, in a file of several assets or roots")
    add_file_options(parser)


def run(options: Namespace, settings: Settings) -> int:
    from app.jobs.calibrate import calibration_answer
    from pricing_core import PricingError, calibrate, read_quotes
    from pricing_core.hosting import Causes, as_date

    market = _value("market", options.market)
    model = options.model and _value("model", options.model)
    with blaming("--expiry"):
        expiry = None if options.expiry is None else as_date(options.expiry)
    with blaming(options.chain):
        chain = read_quotes(
            sys.stdin.buffer if options.chain == "-" else options.chain,
            encoding=options.encoding,
            columns=columns_of(options),
            expiry=expiry,
            valuation_date=market.valuation_date,
            root=options.root,
        )
    tell(options.chain, *chain.warnings)
    # Lines belong on standard error, so that the answer is the service's own.
    places, causes = chain.take_places(), Causes()
    try:
        fit = calibrate(
            model,
            market,
            chain,
            smoothing=options.smoothing,
            on_bad_quote=options.on_bad_quote,
            imply_forwards=options.imply_forwards,
            style=options.style,
        )
    except PricingError as refusal:
        files: dict[object, str] = {("market",): options.market, ("model",): options.model}
        lines = _by_cause(getattr(refusal, "faults", [refusal]), places)
        raise FileError(files.get(refusal.field[:1]) or options.chain, lines) from None
    for note in fit.skipped:
        causes.add(places[note.index], f"skipped: {note.reason}")
    tell(options.chain, *causes.lines(), *fit.warnings)
    print_json(calibration_answer(fit))
    return 0


def _value(name: str, file: str) -> Any:
    """The market or the model in a file, alone or as part of a request or an earlier answer."""
    from app.faults import pointing_into, validate
    from app.schemas.calibration import CalibrateInputs

    document = read_json(file)
    document = {name: document.get(name, document) if isinstance(document, dict) else document}
    with blaming(file), pointing_into(document):
        return getattr(validate(CalibrateInputs, document), name).value(name)


def _by_cause(faults: Sequence["PricingError"], places: Sequence[str]) -> list[str]:
    from pricing_core.hosting import Causes

    causes, others = Causes(), []
    for fault in faults:
        match fault.field:
            case ("quotes", int(index), *field):
                causes.add(places[index], " ".join((*map(str, field), fault.detail)))
            case _:
                others.append(fault.detail if fault.field == ("quotes",) else str(fault))
    return [*others, *causes.lines()]
