"""Headless Chromium, and what tests of the dashboard do in it."""

import json
import os
import shutil
from contextlib import contextmanager
from urllib.parse import quote

import pytest

HOSTILE = "<img src=x onerror=window.hit=1></script><!--"
CHAIN = [("ann", "bob", 1), ("bob", "eve", 2), ("eve", "kim", 3)]
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--no-proxy-server", "--no-pings"]
ONLY_LOOPBACK = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
PHONE = {"width": 375, "height": 700}
SCREENS = {1280: {"width": 1280, "height": 720}, 390: {"width": 390, "height": 760}}
_spare_tabs = []  # of the running browser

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
        _spare_tabs.clear()


@contextmanager
def _tab(browser, options):
    """A blank tab. A new one takes as long as most tests do, so one without `options` is cleaned and used again."""
    is_shared = not options
    if is_shared and _spare_tabs:
        page = _spare_tabs.pop()
    else:
        page = browser.new_page(locale="en-US", timezone_id="Asia/Tokyo", **options)
    try:
        yield page
    except BaseException:
        is_shared = False
        raise
    finally:
        if is_shared:
            page.evaluate("addEventListener('pagehide', () => sessionStorage.clear())")
            page.goto("about:blank")
            page.unroute_all()
            page.mouse.move(0, 0)
            _spare_tabs.append(page)
        else:
            page.close()


@contextmanager
def visit(browser, url, view="", viewport=SCREENS[1280], **options):
    """A page that must raise no error, break no content policy, ask for nothing outside `url`, and fit its screen."""
    faults = []
    listeners = {
        "pageerror": lambda error: faults.append(error.stack),
        "console": lambda said: "Content Security Policy" in said.text and faults.append(said.text),
        "request": lambda request: request.url.removeprefix("blob:").startswith(url) or faults.append(request.url),
    }
    with _tab(browser, options) as page:
        for event, listener in listeners.items():
            page.on(event, listener)
        page.set_viewport_size(viewport)
        page.goto(url + view)
        yield page
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), "the page is wider than the screen"
        assert not faults
        for event, listener in listeners.items():
            page.remove_listener(event, listener)


@contextmanager
def visit_on_both(browser, url, view="", **options):
    """The pages of two colleagues, one at a desk and one on a phone."""
    with visit(browser, url, view, **options) as desk, visit(browser, url, view, SCREENS[390], **options) as phone:
        yield desk, phone


def watch_route(name):
    return f"/api/v1/watches/{quote(name, safe='')}"


def put(served, name, headers=None, **watch):
    status, _, text = served.request(watch_route(name), json.dumps(watch).encode(), headers, method="PUT")
    assert status == 200, text


def delete(served, name):
    status, _, text = served.request(watch_route(name), method="DELETE")
    assert status == 200, text


def figure(page, label):
    return page.locator("dl > div", has=page.get_by_text(label, exact=True)).locator(".value")


def trace(page, node):
    page.fill("#node", node)
    page.press("#node", "Enter")


def ask(page, node):
    page.fill("#asked", node)
    page.press("#asked", "Enter")


def table(page):
    return expect(page.locator("#arrivals td:first-child"))


def path(page):
    return expect(page.locator("#path bdi"))


def watch_row(page, name):
    return page.locator("#watches > li", has=page.get_by_label(f"Edit {name}", exact=True))


def edit(page, name):
    page.get_by_label(f"Edit {name}", exact=True).click()
    expect(page.locator("#watch-dialog")).to_be_visible()


def plotted(page, chart):
    return page.evaluate(f"{chart}.plot.data")


def assert_text_only_and_fits(page):
    assert page.locator("img").count() == 0 and page.evaluate("window.hit") is None
    page.set_viewport_size(PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
