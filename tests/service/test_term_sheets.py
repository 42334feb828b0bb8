"""Dated requests on the wire: what is refused, where, and what is only warned of."""

import math

import pytest

from app.schemas import examples
from pricing_core import from_wire, price, to_wire
from tests.service.wire import ABSENT, answer, changed, fault, post, problem

SHEET = examples.PRICE["A term sheet: Parisian, curve, dividends and forward vols"]
FIXINGS = "/contract/occupation/fixings"
STEP = {"type": "discrete_step", "below": 90, "fixings": {"count": 126}}
BESSEL = {"type": "bessel_k", "mu": 0.5, "gamma0": 2, "rho": 0.001, "c": 700}


@pytest.mark.parametrize(
    ("changes", "pointer", "cause"),
    [
        ({"/market/rate/at": ["2028-03-15", "2027-06-15"]}, "/market/rate/at/1", "must be after"),
        ({"/market/rate/at": ["2028-03-15", 0.5]}, "/market/rate/at/1", "must be after"),
        ({"/market/rate/at": [-1, 0]}, "/market/rate/at", "needs a pillar after now"),
        ({"/market/rate/at": [1, "15/03/2029"]}, "/market/rate/at/1", "years from now or an ISO"),
        ({"/market/rate/zero_rates": [4.1, 3.8]}, "/market/rate/zero_rates/0", "5% is 0.05"),
        ({"/market/rate/zero_rate": 1}, "/market/rate/zero_rate", "did you mean 'zero_rates'"),
        (
            {"/market/rate": {"at": [0.1], "discount_factors": [0.04]}},
            "/market/rate/discount_factors/0",
            "beyond ±100%",
        ),
        (
            {"/market/rate": {"at": [0.1, 0.1001], "zero_rates": [0.04, 0.05]}},
            "/market/rate",
            "beyond its last pillar",
        ),
        ({"/market/dividends/1/fraction": 2}, "/market/dividends/1/fraction", "5% is 0.05"),
        ({"/market/valuation_date": ABSENT}, "/market/valuation_date", "is required"),
        (
            {"/market/valuation_date": ABSENT, "/contract/expiry": ABSENT, "/contract/maturity": 1},
            "/market/valuation_date",
            "is required",
        ),
        (
            {
                "/market/dividends/0/at": "2027-05-10T09:00",
                "/market/dividends/1/at": "2027-08-09T09:00Z",
            },
            "/market/dividends/1/at",
            "UTC offset",
        ),
        ({"/model/periods/1/until": 0.25}, "/model/periods/1/until", "must be after"),
        ({"/model/periods/0/until": "2029-01-01"}, "/model/periods/1/until", "must be after"),
        ({"/model/periods/1/model/vol": 25}, "/model/periods/1/model/vol", "decimals"),
        ({"/model/periods/1/model": SHEET["model"]}, "/model/periods/1/model/type", "one of"),
        (
            {"/model/periods/1/model": BESSEL, "/market/dividend_yield": 0.1},
            "/model/periods/1/model/rho",
            "greater than dividend_yield",
        ),
        ({FIXINGS: {"at": [0.1, 0.2, 0.1]}}, f"{FIXINGS}/at/2", "repeats"),
        ({FIXINGS: {"at": ["2027-05-27", 0.1, 0.2]}}, f"{FIXINGS}/at/2", "repeats"),
        ({FIXINGS: {"calendar": "XNSY"}}, f"{FIXINGS}/calendar", "the nearest is 'XN"),
        ({FIXINGS: {"calendar": "XNYS", "count": 5}}, FIXINGS, "exactly one of"),
        ({FIXINGS: ABSENT}, FIXINGS, "is required"),
        ({"/contract/day_count": "BUS/252"}, "/contract/calendar", "is required with BUS/252"),
        ({"/contract/occupation/window": 0.1}, "/contract/occupation/window", "give allowed"),
        (
            {"/contract/occupation": {**STEP, "type": "step", "alpha": 5}},
            FIXINGS,
            "use the type discrete_step",
        ),
        (
            {"/contract/occupation": {**STEP, "type": "discrete_range_accrual", "counted": 3}},
            "/contract/occupation/counted",
            "give past too",
        ),
        (
            {
                "/contract/occupation": {
                    "type": "discrete_range_accrual",
                    "below": 9,
                    "fixings": {"at": [5]},
                }
            },
            FIXINGS,
            "no share to pay",
        ),
        (
            {"/contract/barrier": {"lower": 80, "start": 0.4, "end": "2027-04-01"}},
            "/contract/barrier/end",
            "must not be before start",
        ),
        (
            {"/contract/barrier": {"lower": 80, "end": 0.4, "fixings": {"count": 3}}},
            "/contract/barrier/end",
            "cannot be combined with fixings",
        ),
        (
            {"/method": {"type": "exact_laplace"}, "/greeks": []},
            "/contract/occupation/type",
            "no closed form",
        ),
    ],
)
def test_bad_terms_are_refused_at_their_field(client, changes, pointer, cause):
    where, detail = fault(client, changed(changes, SHEET))
    assert where == pointer
    assert cause in detail


@pytest.mark.parametrize(
    ("kind", "decay"),
    [("discrete_step", 1 - math.exp(-5 / 252)), ("discrete_simple_step", 5 / 252)],
)
def test_alpha_on_a_discrete_clause_is_given_its_decay(client, kind, decay):
    body = changed({"/contract/occupation": {**STEP, "type": kind, "alpha": 5}})
    first = problem(post(client, body), 422)["errors"][0]
    assert first["pointer"] == "/contract/occupation/alpha"
    assert first["detail"].endswith(f"a decay of {decay:.6g}")


def test_past_fixings_are_warned_of_until_counted_is_given(client):
    live = changed({FIXINGS: {"at": ["2027-03-12", "2027-03-15", "2027-06-01"]}}, SHEET)
    (warning,) = answer(client, live)["diagnostics"]["warnings"]
    assert "contract.occupation.counted" in warning
    stated = changed({"/contract/occupation/counted": 0}, live)
    assert "warnings" not in answer(client, stated)["diagnostics"]


def test_the_library_and_the_service_read_a_sheet_alike(client):
    values = from_wire(changed({"/contract/expiry": "2027-09-17T16:00:00-04:00"}, SHEET))
    rows = to_wire(price(**values).to_rows())
    assert answer(client, to_wire(values))["results"] == [pytest.approx(row) for row in rows]


def test_the_local_vol_is_that_of_the_period_at_hand(client):
    body = {"model": SHEET["model"], "market": SHEET["market"], "at": 100}
    for time, vol in (0, 0.28), ("2027-06-01", 0.28), (0.25, 0.25), (9, 0.25):
        assert answer(client, {**body, "time": time}, "/v1/local-vol")["values"] == [vol]


@pytest.mark.parametrize(
    ("changes", "pointer"),
    [
        ({"/model": SHEET["model"]}, "/model/periods"),
        ({"/market": SHEET["market"]}, "/market/dividends"),
        ({"/occupation/end": 0.25}, "/occupation/end"),
        ({"/barrier": {"lower": 80, "fixings": {"count": 9}}}, "/barrier/fixings"),
    ],
)
def test_what_varies_with_time_has_no_spectrum(client, changes, pointer):
    (body,) = examples.SPECTRUM.values()
    where, detail = fault(client, changed(changes, body), "/v1/spectrum")
    assert where == pointer
    assert "there is no spectrum" in detail


def test_the_mean_count_is_what_a_range_accrual_pays(client):
    terms = {"below": 95, "fixings": {"calendar": "XNYS", "every": "month"}}
    body = {"model": SHEET["model"], "market": SHEET["market"]}
    law = answer(client, {**body, **terms, "expiry": "2027-09-15"}, "/v1/occupation")
    assert law["at"] == list(range(7))
    assert sum(law["probabilities"]) == pytest.approx(1, abs=1e-7)
    cash = {"payoff": "cash", "expiry": "2027-09-15"}
    accrual = {**cash, "occupation": {"type": "discrete_range_accrual", **terms}}
    paid, plain = (answer(client, {**body, "contract": c})["results"][0] for c in (accrual, cash))
    assert law["mean"] == pytest.approx(6 * paid["price"] / plain["price"], abs=1e-6)
