"""A model's local vol curve."""

from app.jobs.job import Answer, Job, encode, finite
from app.schemas.requests import LocalVolRequest
from app.settings import Settings
from pricing_core import SpectrumStore, local_vol, to_wire
from pricing_core.hosting import model_in_force


class LocalVolJob(Job):
    schema = LocalVolRequest
    slow = False

    def __init__(self, body: LocalVolRequest, settings: Settings) -> None:
        self._model = body.model.value("model")
        self._market = body.market.value("market")
        self._at, self._time = body.at, body.time

    def run(self, store: SpectrumStore) -> Answer:
        values = finite(local_vol(self._model, self._market, self._at, time=self._time))
        model = model_in_force(self._model, self._market, self._time)
        return Answer(encode({"model": to_wire(model), "at": self._at, "values": values}))
