"""A model fitted to an option chain, and the implied vols of option prices."""

from collections.abc import Sequence
from typing import Any

from app.faults import validate
from app.jobs.job import Answer, Job, encode, finite
from app.problems import Problem
from app.schemas.calibration import CalibrateRequest, ImpliedVolRequest, Quote
from app.settings import Settings
from pricing_core import Calibration, SpectrumStore, calibrate, implied_vol, to_wire
from pricing_core.hosting import QuoteRow, invalid

_SECONDS_A_VOL = {"european": 4e-5, "american": 1e-2}


class CalibrateJob(Job):
    schema = CalibrateRequest

    def __init__(self, body: CalibrateRequest, settings: Settings) -> None:
        self._model = None if body.model is None else body.model.value("model")
        self._market = body.market.value("market")
        self._quotes = quote_rows(body.quotes)
        self._options = body.model_dump(
            include={"smoothing", "on_bad_quote", "imply_forwards", "style"}
        )

    def run(self, store: SpectrumStore) -> Answer:
        fit = calibrate(self._model, self._market, self._quotes, **self._options)
        return Answer(encode(calibration_answer(fit)))


class ImpliedVolJob(Job):
    schema = ImpliedVolRequest
    slow = False

    def __init__(self, body: ImpliedVolRequest, settings: Settings) -> None:
        self._market = body.market.value("market")
        self._quotes, self._style = quote_rows(body.quotes), body.style

    @property
    def cost(self) -> float:
        return _SECONDS_A_VOL[self._style] * len(self._quotes)

    def run(self, store: SpectrumStore) -> Answer:
        found = implied_vol(self._market, self._quotes, style=self._style)
        return Answer(
            encode({"quotes": [{"implied_vol": None, **_stated(each)} for each in found]})
        )


def quote_rows(documents: Sequence[object]) -> list[QuoteRow]:
    """A request's quotes for the library. One that the schema refuses carries its fault."""
    rows = []
    for document in documents:
        try:
            rows.append(QuoteRow(vars(validate(Quote, document))))
        except Problem as problem:
            pointer, detail = problem.faults[0]
            steps = (step.replace("~1", "/").replace("~0", "~") for step in pointer.split("/")[1:])
            rows.append(QuoteRow())
            rows[-1].fault = invalid(detail, *steps)
    return rows


def calibration_answer(fit: Calibration) -> dict[str, Any]:
    market = to_wire(fit.market)
    finite([quote.error for quote in fit.quotes])
    return {
        "model": to_wire(fit.model),
        "market": market | {"spot": market["spot"][0]},
        "rmse": fit.rmse,
        "quotes": [_stated(quote) for quote in fit.quotes],
        "converged": fit.converged,
        "warnings": fit.warnings,
        "skipped": [_stated(note) for note in fit.skipped],
        "arbitrage": [_stated(note) for note in fit.arbitrage],
        "inside_spread": fit.inside_spread,
        "implied_spot": fit.implied_spot,
        "poor_fit": fit.poor_fit and _stated(fit.poor_fit),
    }


def _stated(result: object) -> dict[str, object]:
    return {name: value for name, value in vars(result).items() if value is not None}
