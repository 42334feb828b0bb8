"""The eigenvalues of a killed process."""

from collections.abc import Hashable

from app.jobs.job import Answer, Job, carry, encode, finite
from app.problems import check_limit
from app.schemas.requests import SpectrumRequest
from app.settings import Settings
from pricing_core import SpectrumStore, eigenvalues
from pricing_core.hosting import clauses_of


class SpectrumJob(Job):
    schema = SpectrumRequest

    def __init__(self, body: SpectrumRequest, settings: Settings) -> None:
        given = body.arguments()
        self._model, self._market = given["model"], given["market"]
        self._clauses, self._barrier = clauses_of(given.get("occupation")), given.get("barrier")
        self._count = body.count
        check_limit(body.count, settings.max_terms, "eigenvalues", "count")

    @property
    def affinity(self) -> Hashable:
        return self._model, carry(self._market), self._clauses, self._barrier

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
