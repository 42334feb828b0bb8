"""Each kind of request is sent to the lane that suits it."""

import pytest

from app.compute.dispatcher import FAST_SECONDS, MEDIUM_SECONDS
from app.jobs.price import PriceJob
from app.settings import Settings
from benchmarks.service.bodies import grid, step, term_structure
from tests.service.wire import changed


def parisian(fixings, allowed, maturities=1):
    clause = {"type": "discrete_parisian", "below": 90, "allowed": allowed}
    return changed(
        {
            "/contract/occupation": clause | {"fixings": {"count": fixings}},
            "/contract/maturity": [1 + index / 100 for index in range(maturities)],
        }
    )


def paying(dividends, every):
    paid = [{"at": every * (index + 0.5), "amount": 0.1} for index in range(dividends)]
    return changed({"/market/dividends": paid})


LANES = {
    "one price": (step(), "fast"),
    "one vega": (step(greeks=["vega"]), "fast"),
    "a hundred rows": (grid(10, 10), "fast"),
    "daily fixings": (parisian(126, allowed=1), "fast"),
    "dividends mostly after maturity": (paying(100, every=0.25), "fast"),
    "the most rows": (grid(500, 500), "medium"),
    "a short term structure": (term_structure(10), "medium"),
    "a long run": (parisian(252, allowed=40), "medium"),
    "many dividends": (paying(100, every=0.005), "medium"),
    "a long term structure": (term_structure(900), "slow"),
    "a very long run": (parisian(5_000, allowed=1_000), "slow"),
    "fixings at many maturities": (parisian(252, allowed=5, maturities=500), "slow"),
    "another method": (step(method={"type": "exact_series"}), "slow"),
}


@pytest.mark.parametrize(("body", "lane"), LANES.values(), ids=LANES)
def test_the_estimate_picks_the_lane(body, lane):
    cost = PriceJob.of(body, Settings()).cost
    assert lane == (
        "fast" if cost <= FAST_SECONDS else "medium" if cost <= MEDIUM_SECONDS else "slow"
    )
