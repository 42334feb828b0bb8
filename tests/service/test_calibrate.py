"""/v1/calibrate, /v1/implied-vol and `step-pricer calibrate`."""

import itertools
import json
import time

import pytest

from app.cli import main
from app.jobs.calibrate import CalibrateJob
from app.schemas import examples
from app.settings import Settings
from pricing_core import SpectrumStore
from pricing_core.hosting import Deadline
from tests.calibration.chains import vol_quotes
from tests.service.wire import answer, changed, post, problem

CHAIN = examples.CALIBRATE["A surface from bids and asks"]
MARKET = {"spot": 100, "rate": 0.02}
GOOD = {"strike": 100, "maturity": 1, "implied_vol": 0.2}
BAD = {
    "/implied_vol": GOOD | {"implied_vol": None},
    "/strike": GOOD | {"strike": "N/A"},
    "/maturity": GOOD | {"maturity": -1},
    "/bid": {"strike": 100, "maturity": 1, "payoff": "P", "bid": 9, "ask": 8},
    "/vol": GOOD | {"vol": 0.2},
    "": 3,
}


def test_the_answers_model_and_market_price_the_quotes_inside_their_spreads(client):
    fit = answer(client, CHAIN, "/v1/calibrate")
    assert fit["skipped"] == [{"index": 3, "reason": "bid is zero"}]
    assert (fit["inside_spread"], fit["converged"], fit["warnings"]) == (6, True, [])
    for fitted in fit["quotes"]:
        quote = dict(CHAIN["quotes"][fitted["index"]])
        bid, ask = quote.pop("bid"), quote.pop("ask")
        body = {"model": fit["model"], "market": fit["market"], "contract": quote}
        price = answer(client, body)["results"][0]["price"]
        assert bid < price < ask
        body = {"market": fit["market"], "quotes": [quote | {"price": price}]}
        [implied] = answer(client, body, "/v1/implied-vol")["quotes"]
        assert implied["implied_vol"] == pytest.approx(fitted["fitted_vol"], abs=1e-6)


def test_all_bad_quotes_are_in_one_refusal_or_skipped(client):
    body = {"market": MARKET, "quotes": [*BAD.values()] * 10 + [GOOD]}
    errors = problem(post(client, body, "/v1/calibrate"), 422)["errors"]
    expected = [f"/quotes/{index}{field}" for index, field in enumerate([*BAD] * 10)]
    assert [error["pointer"] for error in errors] == expected
    fit = answer(client, body | {"on_bad_quote": "skip"}, "/v1/calibrate")
    assert [note["index"] for note in fit["skipped"]] == list(range(60))


def test_a_price_without_a_vol_is_null_with_a_reason(client):
    body = next(iter(examples.IMPLIED_VOL.values()))
    _, cheap = answer(client, body, "/v1/implied-vol")["quotes"]
    assert cheap["implied_vol"] is None
    assert "intrinsic" in cheap["reason"]


def test_near_the_deadline_the_answer_is_the_best_fit_so_far(monkeypatch):
    """Confluent-U needs a table for each of the curve's 40 forward rates, at every trial."""
    pillars = [(index + 1) / 40 for index in range(40)]
    body = {
        "model": {"type": "confluent_u", "mu": 0.5, "nu": 1, "gamma1": 0.1, "rho": 0.01, "c": 130},
        "market": {"spot": 100, "rate": {"at": pillars, "zero_rates": [t / 20 for t in pillars]}},
        "quotes": [
            {"strike": q.strike, "maturity": q.maturity, "implied_vol": q.implied_vol}
            for q in vol_quotes((0.02, 0.3, 1))
        ],
    }
    # A clock that ticks when it is read makes the cut the same on any machine.
    ticks = itertools.count()
    monkeypatch.setattr(time, "monotonic", lambda: next(ticks) / 1000)
    with Deadline(3).applied():
        fit = json.loads(CalibrateJob.of(body, Settings()).run_to_deadline(SpectrumStore()).body)
    assert not fit["converged"]
    assert any("the deadline was near" in each for each in fit["warnings"])
    assert fit["rmse"] < 0.1


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs the command on a chain's text, and gives its status, its answer and its other lines."""
    monkeypatch.chdir(tmp_path)

    def run(chain, *options, market=CHAIN["market"]):
        (tmp_path / "chain.csv").write_text(chain, encoding="utf-16")
        (tmp_path / "market.json").write_text(json.dumps(market))
        status = main(["calibrate", "chain.csv", "--market", "market.json", *options])
        out, err = capsys.readouterr()
        return status, out and json.loads(out), err.replace("step-pricer: ", "").splitlines()

    return run


CSV = "Expiration;Type;Strike;Bid;Ask;Volume\n" + "".join(
    "{expiry};{payoff};{strike};{bid};{ask};7\n".format(**quote).replace(".", ",")
    for quote in CHAIN["quotes"]
)


def test_the_command_prints_the_services_answer_and_names_bad_rows(client, command):
    assert command(CSV, "--imply-forwards") == (
        0,
        answer(client, CHAIN, "/v1/calibrate"),
        ["chain.csv: ignored columns: Volume", "chain.csv: line 5: skipped: bid is zero"],
    )


@pytest.mark.parametrize(
    ("chain", "options", "market", "last_line"),
    [
        (CSV, ["--on-bad-quote", "refuse"], {}, "chain.csv: line 5: bid is zero"),
        (CSV, [], {"/rate": 2}, "market.json: /market/rate: must be at most 1"),
        (CSV, [], {"/valuation_date": None}, "market.json: market.valuation_date: is required"),
        (CSV, ["--model", "absent.json"], {}, "absent.json: No such file"),
        ("strike,expiry,iv\n90,03/04/2028,0.2", [], {}, 'chain.csv: line 2: expiry "03/04/2028"'),
        (CSV, ["--expiry", "9 May"], {}, "--expiry: must be an ISO 8601 date"),
    ],
)
def test_the_command_names_the_file_at_fault(command, chain, options, market, last_line):
    status, out, lines = command(chain, *options, market=changed(market, CHAIN["market"]))
    assert (status, out) == (1, "")
    assert lines[-1].startswith(last_line)
