"""Refusals, outages and late answers."""

from playwright.sync_api import expect

from tests.explorer.driver import as_printed

# What is typed, the field at fault, and part of the reason.
MISTAKES = [
    ({"Decay α": "-1"}, "Decay α", "0"),
    ({"Vol": "25%"}, "Vol", "25% is 0.25"),
    ({"Spot": "-5"}, "Spot", "must be"),
    ({"Strike": "<b>1</b>"}, "Strike", "<b>1</b>"),
    ({"Dividend yield": "1e999"}, "Dividend yield", "finite"),
    ({"While the price is": "outside", "Level above": ""}, "Level above", "must be a number"),
    ({"While the price is": "between", "Low level": "99"}, "Low level", "the lower first"),
    ({"Term in": "dates", "Expiry": "03/04/2027"}, "Expiry", "YYYY-MM-DD"),
    ({"Rate curve": "0.5 0.02\n1 0,03"}, "Rate curve", "item 2 must be a number"),
    ({"Dividends": "0.1 1\n0.2 -1"}, "Dividends", "item 2"),
    ({"Dividend yield curve": "1,5"}, "Dividend yield curve", "item 1"),
    ({"Local vol": "local_vol", "Prices": "60, 80, 70, 120, 150"}, "Prices", "item 3"),
]


def test_a_422_stands_beside_its_field_and_alone(explorer):
    page, price = explorer.page, explorer.price
    explorer.unfold("Curves and dividends")
    for values, label, reason in MISTAKES:
        before = {}
        for name, value in values.items():
            before[name] = explorer.field(name).input_value()
            explorer.enter({name: value})
        explorer.settle()
        field = explorer.field(label)
        expect(field).to_have_attribute("aria-invalid", "true")
        assert page.locator("[aria-invalid]").count() == 1
        assert reason in explorer.fault(label)
        assert label in explorer.failure.inner_text()
        assert explorer.shows_no_answer()
        explorer.enter(dict(reversed(before.items())))

    explorer.settle()
    assert explorer.price == price
    assert page.locator("[aria-invalid], .fault:not(:empty), #failure *").count() == 0


def test_outages_are_said_plainly_and_can_be_retried(explorer):
    page, price = explorer.page, explorer.price
    busy = {"status": 503, "json": {"detail": "the queue is full"}}
    outages = {
        "busy or starting\n\nthe queue is full": lambda route: route.fulfill(**busy),
        "HTTP 502": lambda route: route.fulfill(status=502, body="<h1>Bad Gateway</h1>"),
        "HTTP 200": lambda route: route.fulfill(status=200, body="<h1>Sign in</h1>"),
        "cannot be reached": lambda route: route.abort(),
    }
    for alpha, (words, outage) in enumerate(outages.items(), 6):
        with page.route("**/v1/price", outage):
            explorer.set({"Decay α": str(alpha)})
            assert words in explorer.failure.inner_text()
            assert explorer.shows_no_answer()
        page.get_by_role("button", name="Try again").click()
        explorer.settle()
        assert explorer.failure.inner_text() == ""
        assert float(explorer.price) < float(price)
        price = explorer.price


def test_a_late_answer_replaces_neither_a_newer_one_nor_an_error(explorer):
    page, held = explorer.page, []
    page.route(
        "**/v1/price",
        lambda route: (
            held.append(route) if '"alpha":77' in route.request.post_data else route.continue_()
        ),
    )

    def overtake(alpha):
        with page.expect_request(lambda request: '"alpha":77' in request.post_data):
            explorer.enter({"Decay α": "77"})
        assert page.locator(".answer[aria-busy=true]").count() == 4
        explorer.set({"Decay α": alpha})
        late = held.pop()
        late.fulfill(response=late.fetch())
        page.wait_for_timeout(200)

    overtake("0")
    assert float(explorer.row("Price")["Vanilla"]) == as_printed(explorer.price)
    overtake("-1")
    assert explorer.shows_no_answer()


def test_refused_greeks_cost_only_themselves(explorer):
    refusal = {"errors": [{"pointer": "/greeks", "detail": "vega cannot be resolved here"}]}
    explorer.page.route(
        "**/v1/price",
        lambda route: (
            route.fulfill(status=422, json=refusal)
            if "vega" in route.request.post_data
            else route.continue_()
        ),
    )
    explorer.set({"Strike": "101"})
    explorer.await_greeks()
    assert 0 < float(explorer.row("Delta")["Step"]) < 1
    assert explorer.row("Vega")["Step"] == "n/a"
    assert "vega cannot be resolved here" in explorer.page.locator("#notes").inner_text()
    assert "vega" not in explorer.command
