"""The explorer's own requests, which spare it a CSV reader and a holiday calendar.

They are private to the page, and may change with it.
"""

import math
from io import BytesIO

from pydantic import Base64Bytes

from app.jobs.job import Answer, Job, encode
from app.schemas.clauses import Fixings
from app.schemas.fields import Schema
from app.schemas.market import OneDate, Rates
from app.settings import Settings
from pricing_core import SpectrumStore, read_quotes
from pricing_core.hosting import QuoteRow

_SECONDS_A_BYTE = 2e-6
_SECONDS_A_FIXING = 1e-5


class ChainRequest(Schema):
    file: Base64Bytes
    valuation_date: str | None = None
    expiry: str | None = None
    root: str | None = None
    columns: dict[str, list[str]] | None = None


class ChainJob(Job):
    """A file's rows, each as a quote for /v1/calibrate or as the reason that it is none."""

    schema = ChainRequest

    def __init__(self, body: ChainRequest, settings: Settings) -> None:
        self._file, self._options = body.file, body.model_dump(exclude={"file"})

    @property
    def cost(self) -> float:
        # A workbook is compressed, so its size says little.
        return math.inf if self._file.startswith(b"PK") else _SECONDS_A_BYTE * len(self._file)

    def run(self, store: SpectrumStore) -> Answer:
        chain = read_quotes(BytesIO(self._file), **self._options)
        return Answer(encode({"rows": list(map(_on_the_wire, chain)), "warnings": chain.warnings}))


def _on_the_wire(row: QuoteRow) -> dict[str, object]:
    if row.fault:
        return {"place": row.place, "fault": str(row.fault)}
    # Requests take numbers in quotes, and so one that JSON cannot hold costs only its own row.
    return {"place": row.place, "quote": {name: str(value) for name, value in row.items()}}


class ScheduleRequest(OneDate):
    market: Rates
    fixings: Fixings


class ScheduleJob(Job):
    """A trade's years to maturity, and the number of its fixings that are still to come."""

    schema = ScheduleRequest

    def __init__(self, body: ScheduleRequest, settings: Settings) -> None:
        self._fixings = body.fixings.value("fixings")
        self._life = body.lifetime(body.market)

    @property
    def cost(self) -> float:
        return _SECONDS_A_FIXING * self._life.most_fixings(self._fixings)

    def run(self, store: SpectrumStore) -> Answer:
        times = self._life.fixing_times(self._fixings)
        return Answer(encode({"maturity": self._life.years, "count": len(times)}))
