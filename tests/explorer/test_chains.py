"""From a pasted or dropped chain to a price on its surface, and the routes private to the page."""

import json
import re
from base64 import b64encode
from io import StringIO

import pytest

import pricing_core as core
from benchmarks.service.servers import ROOT
from tests.explorer.driver import KEY, as_printed

# The example's two nearest expiries. One quote has no bid, and one is crossed.
EXAMPLE = (ROOT / "examples" / "chain.csv").read_text()
LINES = EXAMPLE.splitlines()
CHAIN = "\n".join(line for line in LINES if not line.startswith("2027-09"))
MARKET = core.Market(spot=92, rate=0.03, valuation_date="2027-03-15")
TERMS = "/#fixings=&spot=92&rate=0.03&today=2027-03-15&strike=92&below=88&maturity=0.15"


def price_on(fit):
    step = core.Step(below=88, alpha=5)
    contract = core.Contract(payoff="call", strike=92, maturity=0.15, occupation=step)
    return core.price(fit.model, fit.market, contract).price.item()


def fitted(**options):
    return core.calibrate(
        None, MARKET, core.read_quotes(StringIO(CHAIN)), on_bad_quote="skip", **options
    )


def drop(explorer, content):
    explorer.page.evaluate(
        """bytes => {
            const dataTransfer = new DataTransfer();
            dataTransfer.items.add(new File([new Uint8Array(bytes)], "chain.csv"));
            document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
        }""",
        list(content),
    )
    explorer.await_fit()


def test_a_pasted_chain_is_fitted_priced_and_shared(visit, server):
    explorer, fit = visit(server.url + TERMS), fitted()
    page, before = explorer.page, explorer.price
    explorer.unfold("Option chain")
    box = explorer.field("Paste a chain")
    box.fill(CHAIN.replace(",", "\t"))
    for keys in ("ControlOrMeta+a", "ControlOrMeta+x", "ControlOrMeta+v"):
        box.press(keys)
    explorer.await_fit()
    assert price_on(fit) == as_printed(explorer.price)
    assert "line 13 skipped: bid is zero" in explorer.text("fit-notes")
    assert "changed" not in explorer.text("fit-summary")

    shared = visit(page.url)
    assert shared.command == explorer.command
    assert shared.page.locator("#smiles path").count() == 2
    assert shared.page.locator("#smiles .point").count() == len(fit.quotes)
    smile, quote = shared.page.locator("#smiles .plot").first, fit.quotes[0]
    smile.press("Home")
    strike, quoted, model = (s.split()[1] for s in smile.get_attribute("aria-valuetext").split(","))
    assert float(strike) == quote.strike
    assert 100 * quote.implied_vol == as_printed(quoted)
    assert 100 * quote.fitted_vol == as_printed(model)

    shared.set({"Spot": "93"})
    assert "market has changed" in shared.text("fit-summary")
    cut = visit(page.url[:-5])
    assert "the fitted surface" in cut.failure.inner_text()
    assert cut.shows_no_answer()

    explorer.travel(-1)
    assert explorer.price == before
    assert page.locator("#smiles").is_hidden()


def test_a_dropped_file_is_read_as_its_spreadsheet_saved_it(visit, server):
    explorer = visit(server.url + TERMS + "&forwards=parity")
    before = explorer.price
    drop(explorer, b"PK\x03\x04")
    assert "save the sheet as CSV" in explorer.text("fit-status")
    assert explorer.price == before

    bad_rows = "\n2027-04-16;P;soon;1;2;3\n2027-04-16;P;1e999;1;2;3"
    european = CHAIN.replace(",", ";").replace(".", ",") + bad_rows
    drop(explorer, european.encode("utf-16"))
    assert price_on(fitted(imply_forwards=True)) == as_printed(explorer.price)
    yields = explorer.field("Dividend yield curve").input_value()
    assert yields.startswith("2027-04-16")
    assert not re.search(r"[1-9]\d{9}", yields + explorer.command)
    assert "4 rows were skipped" in explorer.text("fit-summary")
    assert "changed" not in explorer.text("fit-summary")


def test_a_file_that_needs_help_says_which_field_gives_it(visit, server):
    explorer = visit(server.url + TERMS + "&clause=")
    drop(explorer, b"quote_date,strike,Vola_X\n2027-03-12,90,0.25\n2027-03-12,95,0.25")
    assert "under Expiry" in explorer.text("fit-status")
    explorer.enter({"Expiry, if the file states none": "soon"})
    explorer.refit("Fit a surface", "explorer/chain")
    assert "Expiry: must be" in explorer.text("fit-status")
    explorer.enter({"Expiry, if the file states none": "2027-06-18"})
    explorer.refit("Fit a surface", "explorer/chain")
    assert "under Columns" in explorer.text("fit-status")
    assert "--" not in explorer.text("fit-status")

    explorer.enter({"Columns": "implied_vol = Vola_X"})
    explorer.refit("Fit a surface")
    assert "The quotes are from 2027-03-12, not 2027-03-15" in explorer.text("caution")
    explorer.refit("Fit again on 2027-03-12")
    assert explorer.text("caution") == ""
    call = core.Contract(payoff="call", strike=92, maturity=0.15)
    flat = core.price(core.BlackScholes(vol=0.25), MARKET, call)
    assert float(explorer.price) == pytest.approx(float(flat), abs=1e-3)


@pytest.mark.parametrize("name", ["chain.csv", "market.json"])
def test_the_pages_example_is_the_manuals(client, name):
    assert client.get(f"/static/example/{name}").content == (ROOT / "examples" / name).read_bytes()


def test_a_poor_fit_stands_beside_the_price_with_its_cure(visit, server):
    explorer = visit(server.url + "/#fixings=&clause=&today=2027-03-15&rate=0.03&rates=1+0.03")
    drop(explorer, EXAMPLE.encode())
    caution = explorer.text("ticket")
    assert "Poor fit" in caution
    assert re.search(r"the quote on line \d+ is off", explorer.text("fit-notes"))
    spot = re.search(r"implies a spot of ([\d.]+), not 100", caution)[1]
    assert float(spot) == pytest.approx(92, abs=0.5)
    assert "Poor fit" in visit(explorer.page.url).text("ticket")

    explorer.refit(f"Fit again at {spot}")
    assert explorer.field("Spot").input_value() == spot
    assert float(explorer.field("Strike").input_value()) == pytest.approx(float(spot), abs=0.05)
    assert "implies a spot" not in explorer.text("ticket")

    explorer.refit("Load example")
    market = core.from_wire(json.loads((ROOT / "examples/market.json").read_text()), core.Market)
    fit = core.calibrate(None, market, core.read_quotes(StringIO(EXAMPLE)), on_bad_quote="skip")
    call = core.Contract(payoff="call", strike=92, maturity=0.5)
    assert core.price(fit.model, market, call).price.item() == as_printed(explorer.price)
    assert explorer.text("caution") == ""
    assert "outlasts the quotes" not in explorer.text("notes")
    explorer.set({"Maturity": "0.6"})
    assert "outlasts the quotes" in explorer.text("notes")


@pytest.mark.parametrize(
    ("route", "body", "answer"),
    [
        (
            "chain",
            {"file": b64encode(b"K;T;IV\n92,5;0,5;25%").decode()},
            {
                "rows": [
                    {
                        "place": "line 2",
                        "quote": {"strike": "92.5", "maturity": "0.5", "implied_vol": "0.25"},
                    }
                ],
                "warnings": [],
            },
        ),
        (
            "schedule",
            {"market": {"rate": 0}, "maturity": 0.5, "fixings": {"at": [-1, 0.2, 0.5, 2]}},
            {"maturity": 0.5, "count": 2},
        ),
    ],
)
def test_a_private_route_keeps_the_services_rules(guarded_server, route, body, answer):
    client, path, key = guarded_server.client, f"/desk/pricer/explorer/{route}", {"X-API-Key": KEY}
    assert client.post(path, json=body, headers=key).json() == answer
    assert client.post(path, json=body).status_code == 401
    assert client.post(path, json={"file": 1}, headers=key).status_code == 422
    assert (
        client.post(path, content=json.dumps(body) + 50_000 * " ", headers=key).status_code == 413
    )
    assert "/explorer" not in client.get("/desk/pricer/openapi.json").text
