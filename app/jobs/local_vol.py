"""A model's local vol curve."""

from app.jobs.job import Answer, Job, encode, finite
from app.schemas.models import wire_form
from app.schemas.requests import LocalVolRequest
from app.settings import Settings
from pricing_core import SpectrumStore, local_vol


class LocalVolJob(Job):
    schema = LocalVolRequest
    slow = False

    def __init__(self, body: LocalVolRequest, settings: Settings) -> None:
        self._model = body.model.value("model")
        self._market = body.market.value("market")
        self._at = body.at

    def run(self, store: SpectrumStore) -> Answer:
        values = finite(local_vol(self._model, self._market, self._at))
        model = self._model._resolved(self._market.drift)
        return Answer(encode({"model": wire_form(model), "at": self._at, "values": values}))
