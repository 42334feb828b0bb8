"""Bad input gets an error that names the field and the cause."""

import json
import math

import pytest

from benchmarks.service.bodies import step
from tests.service.wire import ABSENT, JSON, answer, changed, fault, post, problem

STEP = {"type": "step", "below": 90, "alpha": 5}
DATED = {"/contract/maturity": ABSENT, "/market/valuation_date": "2027-01-15"}
CLEAN = json.dumps(step(), indent=2)


@pytest.mark.parametrize(
    ("pointer", "value", "cause"),
    [
        ("/market/spot", math.nan, "finite"),
        ("/market/spot", math.inf, "finite"),
        ("/market/spot", 10**400, "finite"),
        ("/market/spot", -1, "greater than 0"),
        ("/market/spot", True, "must be a number, not true"),
        ("/market/spot", None, "must be a number, not null"),
        ("/market/spot", [], "must not be empty"),
        ("/market/spot", "1,000", "comma is ambiguous"),
        ("/market/spot", "1_000", "must be a number"),
        ("/market/spot", "\ud800", "must be a number"),
        ("/market/rate", "0,25", "decimal point"),
        ("/market/rate", "2%", "percentages as decimals"),
        ("/market/rate", 2, "rates are decimals"),
        ("/market/rate", ABSENT, "is required"),
        ("/market/valuation_date", "03/04/2027", "YYYY-MM-DD"),
        ("/market/valuation_date", "2027-02-30", "YYYY-MM-DD"),
        ("/market/valuation_date", "\ud800", "YYYY-MM-DD"),
        ("/market/valuation_date", 20270304, "YYYY-MM-DD"),
        ("/market", [], "must be an object"),
        ("/model", "cev", "must be an object"),
        ("/model/type", "heston", "'black_scholes', 'cev'"),
        ("/model/type", ["cev"], "not a list"),
        ("/model/type", ABSENT, "is required"),
        ("/model/beta", 0.5, "QuantLib"),
        ("/model/betta", -1, "did you mean 'beta'"),
        ("/model/cev", 1, "the fields are"),
        ("/contract/payoff", "straddle", "'call', 'put'"),
        ("/contract/strike", ABSENT, "is required"),
        ("/contract/Strike", 100, "did you mean 'strike'"),
        ("/contract/maturity", ABSENT, "or else expiry"),
        ("/contract/expiry", "2027-06-18", "cannot be combined with maturity"),
        ("/contract/day_count", "30/360", "ACT/365F"),
        ("/contract/occupation", [], "must not be empty"),
        ("/contract/occupation/below", -90, "greater than 0"),
        ("/contract/occupation/alpha", False, "not false"),
        ("/contract/occupation/alfa", 5, "did you mean 'alpha'"),
        ("/contract/occupation/window", 0.1, "not a known field"),
        ("/contract/barrier", {}, "needs lower, upper or both"),
        ("/greeks", "delta", "must be a list"),
        ("/density", {}, "either points or at"),
        ("/tolerance", 1e-15, "at least 1e-11"),
        ("/tolerence", 1e-6, "did you mean 'tolerance'"),
    ],
)
def test_a_bad_field(client, pointer, value, cause):
    where, detail = fault(client, changed({pointer: value}))
    assert where == pointer
    assert cause in detail


@pytest.mark.parametrize(
    ("changes", "pointer"),
    [
        ({"/contract/strike": [80, 90, -1]}, "/contract/strike/2"),
        ({"/contract/strike": [-1]}, "/contract/strike/0"),
        ({"/contract/strike": [80, [90]]}, "/contract/strike/1"),
        ({"/contract/payoff": ["call", "cal"]}, "/contract/payoff/1"),
        ({"/contract/occupation": [STEP, {**STEP, "alpha": -1}]}, "/contract/occupation/1/alpha"),
        ({"/contract/occupation": [{**STEP, "alpha": "x"}]}, "/contract/occupation/0/alpha"),
        (
            {"/contract/occupation": [STEP, {**STEP, "type": "simple_step"}]},
            "/contract/occupation/1",
        ),
        ({"/contract/barrier": {"lower": 120, "upper": 80}}, "/contract/barrier/upper"),
        ({"/model": {"type": "black_scholes", "vol": 25}}, "/model/vol"),
        ({"/model": {"type": "cev", "beta": -1, "vol": 0.2}}, "/model/reference_spot"),
        ({"/method": {"type": "monte_carlo", "paths": 2.5}}, "/method/paths"),
        ({"/greeks": ["delta", "vanna"]}, "/greeks/1"),
        ({**DATED, "/contract/expiry": "2027-01-14"}, "/contract/expiry"),
        ({**DATED, "/contract/expiry": ["2027-06-18", "9999-01-01"]}, "/contract/expiry/1"),
        (
            {"/contract/maturity": ABSENT, "/contract/expiry": "2027-06-18"},
            "/market/valuation_date",
        ),
        ({"/contract": {"payoff": "cash", "maturity": 1, "a/b~": 1}}, "/contract/a~1b~0"),
    ],
)
def test_pointers_follow_what_was_sent(client, changes, pointer):
    assert fault(client, changed(changes))[0] == pointer


def test_a_key_that_is_not_text_is_refused(client):
    assert fault(client, changed({"/market/\ud800": 1}))[0].startswith("/market")


def test_faults_in_several_fields_are_all_listed(client):
    body = changed({"/market/spot": "x", "/contract/payoff": 1})
    errors = problem(post(client, body), 422)["errors"]
    assert {error["pointer"] for error in errors} == {"/market/spot", "/contract/payoff"}


@pytest.mark.parametrize(
    ("member", "pointer"),
    [
        ('"strike": 100.0', "/contract/strike"),
        ('"type": "cev"', "/model/type"),
        ('"alpha": 5', "/contract/occupation/alpha"),
        ('"payoff": "call"', "/contract/payoff"),
    ],
)
def test_a_duplicate_key(client, member, pointer):
    where, detail = fault(client, CLEAN.replace(member, f"{member}, {member}").encode())
    assert where == pointer
    assert "more than once" in detail


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"", "empty"),
        (CLEAN[:-1].encode(), "line 22, column 1"),
        (CLEAN.replace("0.02", "0,02").encode(), "decimals with a point"),
        (CLEAN.replace("0.02", "2%").encode(), "percentages"),
        (CLEAN.replace('"alpha": 5', '"alpha": 5,').encode(), "no comma"),
        (CLEAN.replace('"call"', "“call”").encode(), "straight double quotes"),
        (f"// a note\n{CLEAN}".encode(), "no comments"),
        (CLEAN.replace("call", "cäll").encode("latin-1"), "UTF-8"),
        (b"9" * 5000, "too many digits"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_malformed_json(client, body, cause):
    assert cause in problem(post(client, body), 400)["detail"]


@pytest.mark.parametrize("body", [[], None, "text", 1])
def test_a_body_that_is_no_object(client, body):
    assert fault(client, body) == ("", "must be an object")


@pytest.mark.parametrize(
    "headers", [{"Content-Type": "text/plain"}, {**JSON, "Content-Encoding": "gzip"}]
)
def test_a_body_that_is_not_json(client, headers):
    problem(client.post("/v1/price", content=CLEAN, headers=headers), 415)


def test_wrong_paths_and_methods(client):
    problem(client.get("/v1/prices"), 404)
    problem(client.get("/static/nothing.js"), 404)
    problem(response := client.get("/v1/price"), 405)
    assert response.headers["Allow"] == "POST"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_files_as_windows_saves_them(client, encoding):
    saved = CLEAN.replace("\n", "\r\n").encode(encoding)
    assert answer(client, saved)["results"] == answer(client, step())["results"]


def test_spellings_with_one_meaning(client):
    changes = {
        "/model/type": "CEV",
        "/model/beta": "\N{MINUS SIGN}2",
        "/market/spot": " 100 ",
        "/market/rate": "2E-2",
        "/contract/payoff": "Call",
        "/contract/strike": ["100.00"],
        "/contract/occupation/type": " Step",
        "/contract/on_default": "Worthless",
        "/contract/barrier": None,
        "/greeks": ["DELTA"],
    }
    assert answer(client, changed(changes))["results"] == answer(client, step())["results"]
