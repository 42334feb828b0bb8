"""The value of one term at which a contract has a given price."""

from time import perf_counter

from app.jobs.job import Answer
from app.jobs.price import PriceJob, answer_of
from app.schemas.solve import SolveRequest
from app.settings import Settings
from pricing_core import PricingError, SpectrumStore, solve
from pricing_core.hosting import Request

_USUAL_PRICES = 10
_ON_THE_WIRE: dict[object, str] = {"for_": "for", "price": "price", "between": "between"}


class SolveJob(PriceJob):
    schema = SolveRequest

    def __init__(self, body: SolveRequest, settings: Settings) -> None:
        super().__init__(body, settings)
        self._goal = body.solve.model_dump()

    @property
    def cost(self) -> float:
        return _USUAL_PRICES * super().cost

    def run(self, store: SpectrumStore) -> Answer:
        started, asked = perf_counter(), self._request
        try:
            found = solve(
                asked.model,
                asked.market,
                asked.contract,
                **self._goal,
                greeks=asked.greeks,
                density=asked.density,
                cash_flows=asked.cash_flows,
                tolerance=asked.tolerance,
                method=self._method,
                store=store,
            )
        except PricingError as error:
            if error.field and error.field[0] in _ON_THE_WIRE:
                field = "solve", _ON_THE_WIRE[error.field[0]], *error.field[1:]
                raise PricingError(error.reason, error.detail, field) from None
            raise
        solved = Request(found.model, found.market, found.contract)
        return answer_of(solved, found.results, started, value=found.value)

    def run_if_quick(self, store: SpectrumStore) -> None:
        return None
