"""Ways in and out: the keyboard, a phone, a prefix with a key, and curl."""

import re
import shutil

import pytest
from playwright.sync_api import expect

from tests.explorer.driver import KEY, PLAIN_HOST, as_printed, run_in_shell

needs_curl = pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")


def copy_and_paste(explorer):
    explorer.page.get_by_role("button", name="Copy as curl").click()
    expect(explorer.page.locator("#copied")).to_contain_text("Copied")
    box = explorer.page.evaluate_handle(
        "document.body.appendChild(document.createElement('textarea'))"
    )
    box.press("ControlOrMeta+v")
    return box.input_value()


def test_the_keyboard_reaches_everything_and_everything_has_a_name(explorer):
    page = explorer.page
    page.evaluate("document.querySelectorAll('#terms details').forEach(each => each.open = true)")
    expect(explorer.field("Valuation date")).to_be_visible()
    controls = page.locator("a, summary, input, select, textarea, button, [tabindex]")
    controls = controls.filter(visible=True)
    for control in controls.all():
        page.keyboard.press("Tab")
        assert control.evaluate("control => control === document.activeElement")
    for role in ("textbox", "combobox", "slider", "button"):
        assert page.get_by_role(role).count() > 0
        assert page.get_by_role(role, name=re.compile("^$")).count() == 0


def test_sliders_and_their_fields_move_together(explorer):
    before, slider = float(explorer.price), explorer.field("Level below slider")
    slider.press("ArrowRight")
    explorer.field("Decay α slider").press("ArrowRight")
    explorer.settle()
    assert explorer.field("Level below").input_value() == "90.5"
    assert slider.get_attribute("aria-valuetext") == "90.5"
    assert "α = 6 while below 90.5" in explorer.page.locator("#quote").inner_text()
    assert float(explorer.price) < before

    explorer.set({"Level below": "12.345"})
    assert slider.input_value() == "0"
    assert '"below":12.345' in explorer.command


def test_a_phone_needs_no_sideways_scrolling_in_either_scheme(visit, server):
    explorer = visit(server.url + "/", width=320)
    page = explorer.page
    expect(page.locator("#quote strong")).to_be_in_viewport()
    assert page.locator("#ticket").bounding_box()["y"] < page.locator("#terms").bounding_box()["y"]
    page.get_by_text("Contract", exact=True).click()
    explorer.await_greeks()
    assert page.evaluate("document.documentElement.scrollWidth") == 320

    page.locator("#density-chart").scroll_into_view_if_needed()
    expect(explorer.field("Decay α slider")).to_be_in_viewport()

    light = page.evaluate("getComputedStyle(document.body).backgroundColor")
    page.emulate_media(color_scheme="dark")
    expect(page.locator("body")).not_to_have_css("background-color", light)


@needs_curl
def test_the_copied_command_gives_the_tables_numbers(explorer):
    explorer.set({"Payoff": "put"})
    (row,) = run_in_shell(copy_and_paste(explorer))["results"]
    explorer.await_greeks()
    assert row["price"] == as_printed(explorer.price)
    assert row["vega"] == as_printed(explorer.row("Vega")["Step"])

    explorer.set({"Strike": "it's $HOME"})
    assert "it's $HOME" in run_in_shell(explorer.command)["detail"]


def test_copying_works_on_plain_http(visit, server):
    explorer = visit(f"http://{PLAIN_HOST}:{server.port}/")
    assert explorer.page.evaluate("navigator.clipboard") is None
    assert copy_and_paste(explorer) == explorer.command


def test_under_a_prefix_and_behind_a_key(visit, guarded_server):
    explorer = visit(guarded_server.url + "/desk/pricer")
    assert "needs an API key" in explorer.failure.inner_text()

    def offer(key):
        explorer.field("API key").fill(key)
        explorer.field("API key").press("Enter")
        explorer.settle()

    offer("another")
    assert "refused" in explorer.failure.inner_text()
    assert explorer.shows_no_answer()

    offer(KEY)
    assert explorer.page.locator(".plot path").count() == 13
    assert KEY not in explorer.command
    explorer.await_prices()
    assert float(explorer.row("Price")["Daily"]) > 0
    explorer.set({"Payoff": "put"})
    assert explorer.page.url.endswith("/desk/pricer/#payoff=put")
    assert explorer.page.evaluate("[history.state, localStorage.length]") == [None, 0]
    if shutil.which("curl"):
        (row,) = run_in_shell(explorer.command, API_KEY=KEY)["results"]
        assert row["price"] == as_printed(explorer.price)
