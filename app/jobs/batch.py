"""A book of price requests, each with its own outcome."""

from collections.abc import Iterable

from app.faults import pointing_into, validate
from app.jobs.price import PriceJob
from app.problems import Problem, check_limit
from app.schemas.requests import BatchRequest
from app.settings import Settings
from pricing_core.hosting import checkpoint


class Batch:
    """Each item's JSON, and its job or the problem with it. The limits count all the jobs."""

    schema = BatchRequest

    def __init__(self, document: object, settings: Settings) -> None:
        self.documents: list[object] = list(validate(BatchRequest, document).requests)
        self.jobs: dict[int, PriceJob] = {}
        self.outcomes: dict[int, bytes | Problem] = {}
        for index, item in enumerate(self.documents):
            checkpoint()
            try:
                self.jobs[index] = PriceJob.of(item, settings)
            except Problem as problem:
                self.outcomes[index] = problem
        with pointing_into(document):
            rows = sum(job.rows for job in self.jobs.values())
            check_limit(rows, settings.max_rows, "rows in all", "requests")
            points = sum(job.density_points for job in self.jobs.values())
            check_limit(points, settings.max_density_points, "density points in all", "requests")

    def encode(self) -> bytes:
        return b'{"responses":[%b]}' % b",".join(self._responses())

    def _responses(self) -> Iterable[bytes]:
        for index, outcome in sorted(self.outcomes.items()):
            if isinstance(outcome, Problem):
                status, body = outcome.status, outcome.under(f"/requests/{index}").encode()
            else:
                status, body = 200, outcome
            yield b'{"status":%d,"body":%b}' % (status, body)
