import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from benchmarks.service.servers import service
from tests.explorer.driver import KEY, PLAIN_HOST, Explorer

# The headless shell draws the same page with less work.
BROWSERS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")


# Not for the session: while Playwright runs, no other test can start an event loop.
@pytest.fixture(scope="package")
def context():
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up(f"none of {', '.join(BROWSERS)} is on PATH")
    flags = [
        "--disable-gpu",
        "--disable-quic",
        "--no-proxy-server",
        f"--host-resolver-rules=MAP {PLAIN_HOST} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=flags)
        context = browser.new_context(reduced_motion="reduce")
        context.set_default_timeout(60_000)
        yield context


@pytest.fixture(scope="session")
def guarded_server():
    settings = {"root_path": "/desk/pricer", "api_keys": KEY, "max_body_bytes": 50_000}
    with service(slow_slots=1, **settings) as running:
        yield running


@pytest.fixture
def visit(context):
    """Opens the page. Afterwards, checks that it threw nothing and kept to its own address."""
    opened = []

    def open_page(url, width=1280):
        # A new tab costs more than most tests do, so the last test's tabs serve again.
        spare = context.pages[len(opened) :]
        page = spare[0] if spare else context.new_page()
        page.set_viewport_size({"width": width, "height": 720})
        opened.append(Explorer(page, url))
        return opened[-1]

    yield open_page
    for explorer in opened:
        explorer.leave()
    for explorer in opened:
        assert explorer.errors == []
        assert [url for url in explorer.requested if not url.startswith(explorer.url)] == []


@pytest.fixture
def explorer(visit, server):
    """The page with no fixings, which keeps the tests of other things quick."""
    return visit(server.url + "/#fixings=")
