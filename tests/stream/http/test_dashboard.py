"""The dashboard and the report, in headless Chromium."""

import os
import shutil
from contextlib import contextmanager

import pytest
from kit import command, service, stop, write_log

HOSTILE = "<img src=x onerror=window.hit=1></script><!--"
CHAIN = [("ann", "bob", 1), ("bob", "eve", 2), ("eve", "kim", 3)]
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--no-proxy-server", "--no-pings"]
ONLY_LOOPBACK = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
PHONE = {"width": 375, "height": 700}

try:
    from playwright.sync_api import expect, sync_playwright
except ImportError:
    expect = sync_playwright = None


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None or sync_playwright is None:
        refuse = pytest.fail if os.environ.get("TIMEREACH_TEST_ALL") == "1" else pytest.skip
        refuse("browser tests need Chromium on PATH and the Python package playwright")
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=[*OFFLINE, ONLY_LOOPBACK])


@contextmanager
def visit(browser, url, **options):
    """A page that must raise no error, break no content policy, and ask for nothing outside `url`."""
    with browser.new_context(locale="en-US", timezone_id="Asia/Tokyo", **options) as context:
        page, faults = context.new_page(), []
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda said: "Content Security Policy" in said.text and faults.append(said.text))
        page.on("request", lambda request: request.url.startswith(url) or faults.append(request.url))
        page.goto(url)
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


def test_updates_as_events_arrive_and_traces_a_node(browser):
    with service("--directed", "--every", "1", "--watch", "bob") as served, visit(browser, served.url) as page:
        expect(page.locator("#connection")).to_have_text("Live")
        expect(page.locator("#empty")).to_be_visible()
        served.post(CHAIN[:2])
        expect(figure(page, "Largest reach")).to_have_text("3")
        expect(page.locator("#empty")).to_be_hidden()

        page.locator("#top button", has_text="ann").click()
        expect(page.locator("#spread-note")).to_have_text("It reached 2 other nodes.")
        served.post([CHAIN[2], {"source": "nobody"}])
        expect(figure(page, "Mean reach")).to_have_text("2.5")
        expect(figure(page, "Rejected")).to_have_text("1")
        expect(page.locator("#watch li")).to_have_text(["bob3"])
        expect(page.locator("#as-of")).to_have_text("as of 3")
        assert plotted(page, "timelineChart")[:2] == [[2, 3], [2, 4]]
        assert plotted(page, "distributionChart") == [[1, 2, 3, 4], [1, 1, 1, 1]]

        page.click("#refresh")
        expect(page.locator("#arrivals td:first-child")).to_have_text(["ann", "bob", "eve", "kim"])
        expect(page.locator("#carriers li")).to_have_text(["bob2", "eve1"])
        assert plotted(page, "spread.chart") == [[1, 2, 3], [2, 3, 4]]
        page.locator("#arrivals button", has_text="eve").click()
        expect(page.locator("#path bdi")).to_have_text(["ann", "bob", "eve"])

        page.click("#follow")
        expect(page.locator("#arrivals td:first-child")).to_have_text(["eve", "kim"])
        page.select_option("#direction", "backwards")
        expect(page.locator("#arrivals td:first-child")).to_have_text(["eve", "bob", "ann"])
        assert plotted(page, "spread.chart") == [[1, 2], [3, 2]]
        page.reload()
        expect(page.locator("#spread-note")).to_have_text("2 other nodes could have reached it.")

        trace(page, "stranger")
        expect(page.locator("#spread-note")).to_contain_text("stranger")
        expect(page.locator("#spread-body")).to_be_hidden()


def test_a_long_spread_comes_in_pages_and_keeps_nanoseconds(browser):
    times = [1_700_000_000_000_000_001 + at for at in range(250)]
    with service("--directed") as served, visit(browser, served.url) as page:
        served.post([("hub", f"leaf{at}", time) for at, time in enumerate(times)])
        expect(figure(page, "Events")).to_have_text("250")
        trace(page, "hub")
        expect(page.locator("#arrivals tr")).to_have_count(200)
        page.click("#more")
        expect(page.locator("#arrivals tr")).to_have_count(251)
        expect(page.locator("#arrivals td:nth-child(2)").last).to_have_attribute("title", str(times[-1]))
        expect(page.locator("#more")).to_be_hidden()


def test_hostile_ids_stay_text_and_fit_a_phone(browser):
    ids = [HOSTILE, "w" * 200, "__proto__", "a&b=#c +%"]
    with service("--directed", "--watch", HOSTILE) as served, visit(browser, served.url, color_scheme="dark") as page:
        served.post([(ids[at], ids[at + 1], 1_700_000_000 + at) for at in range(3)])
        expect(page.locator("#top bdi")).to_have_text(ids)
        expect(page.locator("#as-of")).to_have_text("as of 2023-11-14 22:13:22 UTC")
        expect(page.locator("#timeline .u-legend")).to_contain_text(HOSTILE)
        page.click("#watch button")
        page.locator("#arrivals button").nth(3).click()
        expect(page.locator("#path bdi")).to_have_text(ids)
        assert_text_only_and_fits(page)


def test_says_when_it_is_disconnected_and_reconnects(browser):
    with service() as first, visit(browser, first.url) as page:
        first.post(CHAIN)
        expect(figure(page, "Events")).to_have_text("3")
        stop(first.process)
        expect(page.locator("#connection")).to_have_text("Disconnected")
        expect(page.locator("#offline")).to_contain_text("last figures received")
        with service(port=first.url.rpartition(":")[2]) as second:
            second.post(CHAIN[:1])
            expect(figure(page, "Events")).to_have_text("1")
            expect(page.locator("#offline")).to_be_hidden()


def test_asks_for_the_token_once(browser, tmp_path):
    token = "a-token-for-this-test-only"
    (tmp_path / "token").write_text(token)
    with service("--token-file", tmp_path / "token") as served, visit(browser, served.url) as page:
        served.post(CHAIN, headers={"Authorization": f"Bearer {token}"})
        page.fill("#token", "wrong")
        page.press("#token", "Enter")
        expect(page.locator("#login-note")).to_contain_text("refused")
        expect(page.locator("#views")).to_be_hidden()
        page.fill("#token", token)
        page.press("#token", "Enter")
        expect(figure(page, "Events")).to_have_text("3")
        page.reload()
        trace(page, "ann")
        expect(page.locator("#arrivals tr")).to_have_count(4)
        expect(page.locator("#login")).to_be_hidden()


def test_report_works_from_a_file(browser, tmp_path):
    leaves = [("eve", f"leaf{at}", "2024-03-02T00:00:00") for at in range(250)]
    events = [(HOSTILE, "bob", "2024-03-01T10:00:00"), ("bob", "eve", "2024-03-01T11:00:00"), *leaves]
    log, report = write_log(tmp_path / "log.csv", events, "source,target,time"), tmp_path / "report.html"
    command("replay", log, "--directed", "--report", report)
    with visit(browser, report.as_uri()) as page:
        expect(figure(page, "Largest reach")).to_have_text("253")
        expect(page.locator("#spread-title")).to_have_text(f"Spread from {HOSTILE}")
        assert plotted(page, "spread.chart")[0][0] == 1_709_287_200  # a date without a zone is not the browser's
        expect(page.locator("#arrivals tr")).to_have_count(200)
        page.locator("#more").click()
        expect(page.locator("#arrivals tr")).to_have_count(253)
        expect(page.locator("#more")).to_be_hidden()
        page.locator("#arrivals").get_by_role("button", name="leaf0").click()
        expect(page.locator("#path bdi")).to_have_text([HOSTILE, "bob", "eve", "leaf0"])
        assert page.locator("#health-card, #connection").count() == 0
        assert_text_only_and_fits(page)
        trace(page, "constructor")
        expect(page.locator("#spread-note")).to_contain_text("does not hold that node's spread")


@pytest.mark.parametrize(
    ("flags", "words", "sign"),
    [
        (["--method", "hll"], "estimates", "≈"),
        (["--method", "hashed"], "upper bounds", "≤"),
        (["--method", "sampled", "--sample", "2"], "a sample of 2 nodes", "≈"),
    ],
)
def test_says_when_figures_are_not_exact(browser, tmp_path, flags, words, sign):
    report = tmp_path / "report.html"
    command("replay", write_log(tmp_path / "log.csv", CHAIN, "source,target,time"), *flags, "--report", report)
    with visit(browser, report.as_uri()) as page:
        expect(page.locator("#trust")).to_contain_text(words)
        expect(figure(page, "Mean reach")).to_contain_text(sign)


def test_report_offers_no_path_that_could_break_a_waiting_limit(browser, tmp_path):
    log, report = write_log(tmp_path / "log.csv", CHAIN, "source,target,time"), tmp_path / "report.html"
    command("replay", log, "--max-wait", "5", "--report", report)
    with visit(browser, report.as_uri()) as page:
        page.locator("#arrivals button").last.click()
        expect(page.locator("#path")).to_contain_text("waiting limit")
