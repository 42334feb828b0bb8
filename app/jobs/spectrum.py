"""The eigenvalues of a killed process."""

from collections.abc import Hashable

from app.jobs.job import Answer, Job, encode, finite
from app.problems import check_limit
from app.schemas.contracts import clause_values
from app.schemas.requests import SpectrumRequest
from app.settings import Settings
from pricing_core import SpectrumStore, eigenvalues
from pricing_core.contracts.contract import clauses_of


class SpectrumJob(Job):
    schema = SpectrumRequest

    def __init__(self, body: SpectrumRequest, settings: Settings) -> None:
        self._model = body.model.value("model")
        self._market = body.market.value("market")
        self._clauses = clauses_of(clause_values(body.occupation))
        self._barrier = None if body.barrier is None else body.barrier.value("barrier")
        self._count = body.count
        check_limit(body.count, settings.max_terms, "eigenvalues", "count")

    @property
    def affinity(self) -> Hashable:
        return self._model, self._market.drift, self._clauses, self._barrier

    def run(self, store: SpectrumStore) -> Answer:
        values = eigenvalues(
            self._model,
            self._market,
            count=self._count,
            occupation=self._clauses,
            barrier=self._barrier,
            store=store,
        )
        return Answer(encode({"eigenvalues": finite(values)}))
