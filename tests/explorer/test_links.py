"""The state in the address: reload, Back and a shared link."""


def test_back_forward_reload_and_a_shared_link(explorer, visit):
    page, call = explorer.page, explorer.price
    explorer.set({"Payoff": "put"})
    put = explorer.price
    for _ in range(3):
        explorer.field("Level below slider").press("ArrowRight")
    page.wait_for_url("**below=91.5")
    explorer.settle()
    moved = explorer.price
    assert len({call, put, moved}) == 3

    for steps, price, level in ((-1, put, "90"), (-1, call, "90"), (2, moved, "91.5")):
        explorer.travel(steps)
        assert (explorer.price, explorer.field("Level below").input_value()) == (price, level)

    page.reload()
    explorer.settle()
    assert explorer.price == moved
    assert visit(page.url).command == explorer.command


def test_a_link_keeps_the_dates_that_were_only_defaults(explorer):
    explorer.set({"Term in": "dates"})
    for name, label in (("today", "Valuation date"), ("expiry", "Expiry")):
        assert f"{name}={explorer.field(label).input_value()}" in explorer.page.url


def test_a_damaged_link_is_not_priced_as_something_else(visit, server):
    explorer = visit(server.url + "/#fixings=&payoff=pu")
    assert "link is damaged" in explorer.failure.inner_text()
    assert "Payoff" in explorer.failure.inner_text()
    assert explorer.shows_no_answer()

    explorer.set({"Payoff": "put"})
    assert explorer.failure.inner_text() == ""
    explorer.set({"Local vol": "surface"})
    assert "no surface yet" in explorer.failure.inner_text()
    assert explorer.field("Paste a chain").is_visible()
