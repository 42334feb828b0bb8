"""The pricing routes. app/routes/endpoint.py serves each, and app/openapi.py describes them."""

from dataclasses import dataclass

from pydantic import BaseModel

from app.jobs.batch import Batch
from app.jobs.book import BookJob
from app.jobs.calibrate import CalibrateJob, ImpliedVolJob
from app.jobs.job import Job
from app.jobs.local_vol import LocalVolJob
from app.jobs.occupation import OccupationJob
from app.jobs.price import PriceJob
from app.jobs.solve import SolveJob
from app.jobs.spectrum import SpectrumJob
from app.schemas import answers, book, calibration, examples, solve


@dataclass(frozen=True)
class Operation:
    path: str
    summary: str
    job: type[Job | Batch]
    answer: type[BaseModel]
    examples: examples.Examples


OPERATIONS = (
    Operation(
        "/v1/price",
        "Prices, Greeks and densities, within the tolerance or not at all",
        PriceJob,
        answers.PriceResponse,
        examples.PRICE,
    ),
    Operation(
        "/v1/price/batch",
        "Many price requests, each with its own status",
        Batch,
        answers.BatchResponse,
        examples.BATCH,
    ),
    Operation(
        "/v1/local-vol",
        "A model's local vol, and the model with its scale resolved",
        LocalVolJob,
        answers.LocalVolResponse,
        examples.LOCAL_VOL,
    ),
    Operation(
        "/v1/spectrum",
        "The lowest eigenvalues of the process, if its spectrum is discrete",
        SpectrumJob,
        answers.SpectrumResponse,
        examples.SPECTRUM,
    ),
    Operation(
        "/v1/occupation",
        "The law of the time spent in a region",
        OccupationJob,
        answers.OccupationResponse,
        examples.OCCUPATION,
    ),
    Operation(
        "/v1/calibrate",
        "A local-vol surface, or a model, fitted to an option chain",
        CalibrateJob,
        calibration.CalibrateResponse,
        examples.CALIBRATE,
    ),
    Operation(
        "/v1/implied-vol",
        "Black's implied vols of option prices",
        ImpliedVolJob,
        calibration.ImpliedVolResponse,
        examples.IMPLIED_VOL,
    ),
    Operation(
        "/v1/solve",
        "The level, strike, decay, vol or other number that gives a price",
        SolveJob,
        solve.SolveResponse,
        examples.SOLVE,
    ),
    Operation(
        "/v1/book",
        "A book's values, Greeks, scenarios and hedges, with totals for each underlying",
        BookJob,
        book.BookResponse,
        examples.BOOK,
    ),
)
