"""Headless Chromium, and what tests of the dashboard do in it."""

import os
import shutil
from contextlib import contextmanager

import pytest

HOSTILE = "<img src=x onerror=window.hit=1></script><!--"
CHAIN = [("ann", "bob", 1), ("bob", "eve", 2), ("eve", "kim", 3)]
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--no-proxy-server", "--no-pings"]
ONLY_LOOPBACK = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
PHONE = {"width": 375, "height": 700}

try:
    from playwright.sync_api import expect, sync_playwright
except ImportError:
    expect = sync_playwright = None


@contextmanager
def chromium():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None or sync_playwright is None:
        refuse = pytest.fail if os.environ.get("TIMEREACH_TEST_ALL") == "1" else pytest.skip
        refuse("browser tests need Chromium on PATH and the Python package playwright")
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=[*OFFLINE, ONLY_LOOPBACK])


@contextmanager
def visit(browser, url, view="", **options):
    """A page that must raise no error, break no content policy, and ask for nothing outside `url`."""
    with browser.new_context(locale="en-US", timezone_id="Asia/Tokyo", **options) as context:
        page, faults = context.new_page(), []
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda said: "Content Security Policy" in said.text and faults.append(said.text))
        page.on(
            "request", lambda request: request.url.removeprefix("blob:").startswith(url) or faults.append(request.url)
        )
        page.goto(url + view)
        yield page
        assert not faults


def figure(page, label):
    return page.locator("dl > div", has=page.get_by_text(label, exact=True)).locator(".value")


def trace(page, node):
    page.fill("#node", node)
    page.press("#node", "Enter")


def plotted(page, chart):
    return page.evaluate(f"{chart}.plot.data")


def assert_text_only_and_fits(page):
    assert page.locator("img").count() == 0 and page.evaluate("window.hit") is None
    page.set_viewport_size(PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
