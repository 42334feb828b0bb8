"""A model fitted to implied vols."""

from app.jobs.job import Answer, Job, encode, finite
from app.schemas.fields import build
from app.schemas.requests import CalibrateRequest
from app.settings import Settings
from pricing_core import Quote, SpectrumStore, calibrate, to_wire

_QUOTE = ("strike", "maturity", "implied_vol", "fitted_vol", "error")


class CalibrateJob(Job):
    schema = CalibrateRequest

    def __init__(self, body: CalibrateRequest, settings: Settings) -> None:
        self._model = body.model.value("model")
        self._market = body.market.value("market")
        self._quotes = [
            build(
                Quote,
                ("quotes", index),
                strike=quote.strike,
                maturity=quote.years(body.market, "quotes", index),
                implied_vol=quote.implied_vol,
            )
            for index, quote in enumerate(body.quotes)
        ]

    def run(self, store: SpectrumStore) -> Answer:
        fit = calibrate(self._model, self._market, self._quotes)
        answer = {
            "model": to_wire(fit.model),
            "rmse": finite(fit.rmse),
            "quotes": [
                {name: finite(getattr(quote, name)) for name in _QUOTE} for quote in fit.quotes
            ],
            "converged": fit.converged,
            "warnings": fit.warnings,
        }
        return Answer(encode(answer))
