"""The page as a user handles it: by its labels."""

import json
import os
import re
import subprocess

import pytest
from playwright.sync_api import expect

KEY = "a-key-for-the-tests"
# The browser takes this name to loopback, but gives it none of localhost's privileges.
PLAIN_HOST = "pricer.test"

expect.set_options(timeout=60_000)


class Explorer:
    def __init__(self, page, url):
        self.page, self.url, self.errors, self.requested = page, url.partition("#")[0], [], []
        self._listeners = {
            "pageerror": lambda error: self.errors.append(error),
            "console": self._note_error,
            "request": lambda request: self.requested.append(request.url),
        }
        for event, listener in self._listeners.items():
            page.on(event, listener)
        page.goto(url)
        self.failure = page.get_by_role("alert")
        self.settle()

    def leave(self):
        for event, listener in self._listeners.items():
            self.page.remove_listener(event, listener)
        self.page.unroute_all()
        self.page.emulate_media(color_scheme="light")
        self.page.goto("about:blank")

    def _note_error(self, message):
        # Malformed charts and requests that the page's policy stops show only here.
        if message.type == "error" and "Failed to load resource" not in message.text:
            self.errors.append(message.text)

    def field(self, label):
        return self.page.get_by_label(label, exact=True).filter(visible=True)

    def enter(self, values):
        for label, value in values.items():
            field = self.field(label)
            if field.evaluate("field => field.tagName") == "SELECT":
                field.select_option(value)
            else:
                field.fill(value)

    def set(self, values):
        self.enter(values)
        self.settle()

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def unfold(self, *headings):
        for heading in headings:
            self.page.locator("summary", has_text=heading).click()

    def settle(self):
        self._until("document.querySelector('#charts').ariaBusy === 'false'")

    def await_prices(self):
        self._until("!document.querySelector('#quote').textContent.includes('…')")

    def refit(self, button, route="v1/calibrate"):
        with self.page.expect_request(f"**/{route}"):
            self.press(button)
        self.await_fit()

    def await_fit(self):
        self._until("/[Ff]itted/.test(document.querySelector('#fit-status').textContent)")
        self.settle()

    def travel(self, steps):
        """Back or Forward. The page's own listener is older, so it has run when this one does."""
        self.page.evaluate(
            "steps => new Promise(done => { onpopstate = () => done(); history.go(steps) })", steps
        )
        self.settle()

    def fault(self, label):
        return self.page.locator(f"#{self.field(label).get_attribute('id')}-fault").inner_text()

    def text(self, element_id):
        return self.page.locator(f"#{element_id}").inner_text()

    def await_greeks(self):
        self._until("!document.querySelector('#results').textContent.includes('…')")

    def _until(self, condition):
        # Playwright's own waits back off to once a second.
        self.page.wait_for_function(f"() => {condition}", polling=20)

    def row(self, name):
        """The table's cells for a measure, by the column's heading."""
        heads = self.page.locator("#results thead th").all_inner_texts()
        line = self.page.locator("#results tbody tr", has_text=re.compile(f"^{name}")).first
        cells = line.locator("td").all_inner_texts()
        return dict(zip(heads, cells, strict=True))

    def reading(self, chart):
        """A chart's values at its cursor, by name."""
        text = self.page.locator(f"#{chart}-chart .plot").get_attribute("aria-valuetext")
        return dict(part.rsplit(" ", 1) for part in text.split(", "))

    @property
    def price(self):
        return self.page.locator("#quote strong").inner_text()

    @property
    def command(self):
        return self.page.locator("#curl").inner_text()

    def shows_no_answer(self):
        return not self.page.locator("#quote *, #results td, #charts :is(.plot, .legend) *").count()


def as_printed(text):
    """Equal to any number that `text` is right for, to within one in its last place."""
    places = len(text.rstrip("%").partition(".")[2])
    return pytest.approx(float(text.rstrip("%").replace("−", "-")), abs=10**-places, rel=0)


def run_in_shell(command, **variables):
    variables = {**os.environ, "no_proxy": "127.0.0.1", **variables}
    done = subprocess.run(["sh", "-c", command], env=variables, capture_output=True, check=True)
    return json.loads(done.stdout)
