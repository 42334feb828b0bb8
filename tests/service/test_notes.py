"""Notes and exercise on the wire: what is refused, where, and what is only warned of."""

import pytest

from app.compute.dispatcher import MEDIUM_SECONDS
from app.jobs.price import PriceJob
from app.settings import Settings
from pricing_core import PricingError, Reason, from_wire
from pricing_core.hosting import Request
from tests.service.wire import ABSENT, answer, changed, fault

DATES = ["2027-06-15", "2027-09-15", "2027-12-15", "2028-03-15"]
DAILY = {"calendar": "XNYS"}
QUARTERLY = {**DAILY, "every": "quarter"}
PHOENIX = {
    "model": {"type": "black_scholes", "vol": 0.25},
    "market": {"spot": 100, "rate": 0.03, "valuation_date": "2027-03-15"},
    "contract": {
        "type": "note",
        "expiry": DATES[-1],
        "observations": {"at": DATES},
        "payments": {"lag": 5},
        "calendar": "XNYS",
        "coupon": {"amount": 2.5, "above": 75, "memory": True},
        "autocall": {"above": [None, 100, 97.5, 95]},
        "strike": 100,
        "knock_in": {"below": 60, "fixings": DAILY},
    },
}
PUT = PHOENIX | {"contract": {"payoff": "put", "strike": 100, "maturity": 1, "exercise": DAILY}}
ACCRUAL = {"amount": 2, "above": 80, "fixings": DAILY}
STEP = {"type": "step", "below": 90, "alpha": 5}
SIMULATED = {"/method": {"type": "monte_carlo", "paths": 2_000}, "/greeks": []}
LIVE = {"/market/valuation_date": "2027-07-20"}
STATED = {**LIVE, "knock_in/hit": False, "coupon/missed": 0}


def place(pointer):
    return pointer if pointer.startswith("/") else f"/contract/{pointer}"


def with_terms(changes, body=PHOENIX):
    return changed({place(pointer): value for pointer, value in changes.items()}, body)


def request(changes):
    return Request(**from_wire(with_terms(changes)))


@pytest.mark.parametrize(
    ("changes", "pointer", "cause"),
    [
        ({"autocall/above": [100, 97.5, 95]}, "autocall/above", "has 3 entries"),
        ({"coupon/amount": [2.5] * 5}, "coupon/amount", "has 5 entries"),
        ({**LIVE, "coupon/amount": [1, 2]}, "coupon/amount", "all 4, or the 3 to come"),
        ({"observations": QUARTERLY, "snowball": [1]}, "snowball", "from 2027-06-15"),
        ({**LIVE, "snowball": [1, 1, 1]}, "snowball", "each past observation"),
        ({"coupon/amount": [1, None, 1, 1]}, "coupon/amount/1", "must be a number"),
        ({"coupon/amount": "2.5%"}, "coupon/amount", "must be a number"),
        ({"autocall/above": [None, -1, 1, 1]}, "autocall/above/1", "greater than 0"),
        ({"autocall/amount": [None, None, 1, 1]}, "autocall/amount/1", "can be called"),
        ({"autocall/level": 100}, "autocall/level", "not a known field"),
        ({"expiry": "2028-03-22"}, "observations/at", "the last is at 2028-03-15"),
        ({"expiry": "2028-03-14"}, "observations/at", "the last is after it"),
        ({"expiry": "2028-03-18", "observations": QUARTERLY}, "observations/calendar", "business"),
        ({"/market/valuation_date": DATES[-1]}, "expiry", "leaves no time"),
        ({"expiry": DATES[-2:]}, "expiry", "single value"),
        ({"payments": {"at": [*DATES[:3], "2028-03-14"]}}, "payments/at/3", "before its obs"),
        ({"payments": {"at": DATES[1:]}}, "payments/at", "has 3 entries"),
        ({"payments/at": DATES}, "payments", "either at or lag"),
        ({"payments/lag": -1}, "payments/lag", "at least 0"),
        ({"calendar": ABSENT}, "calendar", "required with payments.lag"),
        ({"strike": ABSENT}, "strike", "required with knock_in"),
        ({"knock_in": {"below": 60, "allowed": 2}}, "knock_in/allowed", "needs fixings"),
        ({"knock_in/hit": "no"}, "knock_in/hit", "true or false"),
        ({"knock_in/window": 0.1}, "knock_in/window", "not a known field"),
        ({"coupon/fixings": DAILY}, "coupon/memory", "cannot be combined"),
        ({"coupon": {"amount": 2, "missed": 2}}, "coupon/missed", "only goes with memory"),
        ({"coupon": {"amount": 2, "fixings": DAILY}}, "coupon/fixings", "needs a region"),
        ({"coupon/below": [70, 70, 80, 70]}, "coupon/above", "less than below"),
        ({"coupon": {**ACCRUAL, "counted": 3}}, "coupon/counted", "give past too"),
        ({"coupon": {**ACCRUAL, "fixings": {"count": 1}}}, "coupon/fixings", "no share to pay"),
        ({"credit_spread": 120}, "credit_spread", "decimals"),
        ({"barrier": {"lower": 60}}, "barrier", "a term of options"),
        ({"/density": {"points": 11}}, "/density", "ask for cash_flows"),
        ({"/method": {"type": "exact_laplace"}}, "type", "no closed form for a note"),
        ({"/method": {"type": "exact_series"}}, "type", "no closed form for a note"),
        ({**SIMULATED, "issuer_call": {"amount": 100}}, "issuer_call", "when the issuer calls"),
    ],
)
def test_a_notes_fault_is_named(client, changes, pointer, cause):
    found, detail = fault(client, with_terms(changes))
    assert found == place(pointer)
    assert cause in detail


@pytest.mark.parametrize(
    ("changes", "pointer", "cause"),
    [
        ({"exercise": "American"}, "exercise", '{"calendar": "XNYS"}'),
        ({"exercise": "european"}, "exercise", "leave it out"),
        ({"exercise": {"count": 0}}, "exercise/count", "at least 1"),
        ({"payoff": ["put", "digital_put"]}, "payoff/1", "call or put"),
        (
            {"occupation": {**STEP, "type": "simple_step"}},
            "occupation/type",
            "not go with exercise",
        ),
        ({"occupation": STEP, "barrier": {"lower": 8, "rebate": 1}}, "barrier/rebate", "a step"),
        ({"/density": {"points": 11}}, "/density", "not go with exercise"),
        ({"/cash_flows": True}, "/cash_flows", "only given for a note"),
        ({"/method": {"type": "exact_laplace"}}, "exercise", "no closed form for early exercise"),
        (SIMULATED, "exercise", "when to exercise"),
        ({"type": "option"}, "type", "left out for an option"),
        ({"coupon": {"amount": 1}}, "coupon", '"type": "note"'),
    ],
)
def test_what_does_not_go_with_exercise_is_named(client, changes, pointer, cause):
    found, detail = fault(client, with_terms(changes, PUT))
    assert found == place(pointer)
    assert cause in detail


LEVELS = ["strike", "knock_in.below", "autocall.above", "coupon.above"]


@pytest.mark.parametrize(
    ("changes", "fields"),
    [
        ({}, []),
        ({"observations": QUARTERLY}, []),
        (STATED, []),
        ({"/market/spot": 55}, []),
        ({"/market/spot": [30, 100, 300]}, []),
        ({"notional": 1, "coupon/amount": 0.025}, []),
        ({"/market/spot": 5_800}, LEVELS),
        ({"/market/spot": 38}, ["strike", "autocall.above"]),
        ({"knock_in/below": 0.6}, ["knock_in.below"]),
        ({"coupon/amount": 0.08}, ["coupon.amount"]),
        ({"notional": 1e6}, ["coupon.amount"]),
        ({"autocall/amount": 1.05, "floor": 0.8}, ["autocall.amount", "floor"]),
        ({"knock_in": ABSENT, "bonus": 5}, ["bonus"]),
        (LIVE, ["knock_in.hit", "coupon.missed"]),
        ({**LIVE, "observations": QUARTERLY}, ["knock_in.hit", "coupon.missed"]),
        ({"knock_in/fixings": {"at": [-0.1, 0.5]}}, ["knock_in.hit"]),
        ({"knock_in/fixings": {"at": [30, 60]}}, ["knock_in.fixings.at"]),
        ({**STATED, "coupon": ACCRUAL}, ["coupon.past"]),
        ({**STATED, "coupon": {**ACCRUAL, "past": 23}}, ["coupon.counted"]),
        ({**STATED, "observations": QUARTERLY, "snowball": 1}, ["snowball"]),
    ],
)
def test_a_likely_slip_is_warned_of(changes, fields):
    warned = [text.split()[0] for text in request(changes).warnings]
    assert warned == [f"contract.{field}" for field in fields]


def test_a_live_term_sheet_goes_in_whole():
    fixings = {"at": ["2027-06-15", "2027-07-01", "2027-07-20", "2027-08-02", *DATES[1:]]}
    coupon = {"amount": [1, 2, 3, 4], "above": 80, "fixings": fixings, "counted": 1}
    (schedule,) = request({**LIVE, "coupon": coupon, "snowball": 10}).schedules
    note = schedule.note
    assert [each.autocall_level for each in note.observations] == [100, 97.5, 95]
    assert [each.autocall_amount for each in note.observations] == [120, 130, 140]
    assert [each.per_fixing for each in note.observations] == [2 / 4, 3, 4]
    assert (note.accrued, note.bonus) == (2 / 4, 40)


def test_the_limit_on_work_and_the_lane_count_a_notes_states():
    long = {
        "expiry": "2042-03-14",
        "observations": {"count": 360},
        "autocall/above": 100,
        "payments": ABSENT,
    }
    (schedule,) = request(long).schedules
    assert len(schedule.note.knock_in.fixings) > 3_700
    assert len(schedule.note.observations) == 360
    plain, counting = (
        PriceJob.of(with_terms({"knock_in/allowed": n}), Settings()).cost for n in (0, 100)
    )
    assert plain < MEDIUM_SECONDS < counting
    with pytest.raises(PricingError, match="knock-in's counts and the arrears") as refusal:
        _ = request({**long, "knock_in/allowed": 100}).schedules
    assert refusal.value.reason is Reason.OVER_LIMIT


def test_cash_flows_come_with_their_dates(client):
    found = answer(client, with_terms({**SIMULATED, "/cash_flows": True, "/market/spot": [90, 99]}))
    for row, flows in zip(found["results"], found["cash_flows"], strict=True):
        assert (row["payoff"], row["strike"], row["spot"]) == ("note", 100, flows["spot"])
        observations = flows["observations"]
        assert sum(each["present_value"] for each in observations) == pytest.approx(row["price"])
        assert [each["date"] for each in observations] == DATES
        # Juneteenth is kept on Friday the 18th.
        assert observations[0]["payment_date"] == "2027-06-23"
        assert (observations[0]["at"], observations[0]["paid_at"]) == (92 / 365, 100 / 365)
