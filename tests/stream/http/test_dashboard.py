"""These tests open the dashboard's overview in headless Chromium."""

import os
import re
import shlex

from browsing import (
    CHAIN,
    HOSTILE,
    assert_text_only_and_fits,
    edit,
    expect,
    figure,
    plotted,
    put,
    trace,
    visit,
    visit_on_both,
)
from kit import service, stop, wait_until


def test_updates_as_events_arrive_and_traces_a_node(browser):
    with service("--directed", "--every", "1", "--watch", "bob") as served, visit(browser, served.url) as page:
        expect(page.locator("#connection")).to_have_text("Live")
        expect(page.locator("#empty")).to_be_visible()
        served.post(CHAIN[:2])
        expect(figure(page, "Largest reach")).to_have_text("3")
        expect(page.locator("#empty")).to_be_hidden()

        page.locator("#top button", has_text="ann").click()
        expect(page.locator("#spread-note")).to_have_text(
            "It could have reached 2 other nodes. That is 3 with the seed."
        )
        served.post([CHAIN[2], {"source": "nobody"}])
        expect(figure(page, "Mean reach")).to_have_text("2.5")
        expect(figure(page, "Rejected")).to_have_text("1")
        expect(page.locator("#watch li")).to_have_text(["bob3"])
        expect(page.locator("#as-of")).to_have_text("as of time 3")
        expect(page.locator("#quantiles")).to_contain_text("10% of the nodes reach at most 1, half at most 2")
        expect(page.locator("#health")).to_contain_text("New ones are late if they are before time 3.")
        assert not re.search(r"Watermark|\bp\d\d\b", page.inner_text("body"))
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
        expect(page.locator("#spread-note")).to_have_text(
            "2 other nodes could have reached it. That is 3 with the seed."
        )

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
        expect(page.locator("#as-of")).to_have_text("as of 2023-11-14 22:13:22")
        expect(page.locator("#zone")).to_have_text("Times are in UTC")
        expect(page.locator("#timeline .u-legend")).to_contain_text(HOSTILE)
        page.click("#watch button")
        page.locator("#arrivals button").nth(3).click()
        expect(page.locator("#path bdi")).to_have_text(ids)
        assert_text_only_and_fits(page)


def test_says_when_it_is_disconnected_and_marks_the_alerts_that_it_missed(browser, tmp_path):
    flags = "--directed", "--state", tmp_path / "state"
    with service(*flags) as first, visit_on_both(browser, first.url) as pages:
        first.post(CHAIN[:2])
        put(first, "case", nodes=["ann"], targets=["bob", "kim"])
        for page in pages:
            page.click("#alerts .entry")
            expect(page.locator("#alert-count")).to_have_text("1 open alert")
            page.route("**/api/v1/stream", lambda route: route.abort())
        stop(first.process)
        for page in pages:
            expect(page.locator("#connection")).to_have_text("Disconnected")
            expect(page.locator("#offline")).to_contain_text("last figures received")
            expect(page).to_have_title("(1) Disconnected · timereach")
        with service(*flags, port=first.url.rpartition(":")[2]) as second:
            second.post(CHAIN[2:])
            wait_until(lambda: second.get("/api/v1/status")["alerts"]["raised"] == 2)
            for page in pages:
                page.unroute("**/api/v1/stream")
            for page in pages:
                expect(figure(page, "Events")).to_have_text("3")
                expect(page.locator("#offline")).to_be_hidden()
                expect(page.locator("#alert-count")).to_have_text("2 open alerts, 1 new")
                expect(page.locator("#alerts .badge")).to_have_text(["New", ""])


def log_in(page, token):
    page.fill("#token", token)
    page.press("#token", "Enter")


def test_a_service_with_a_token_from_its_empty_page_until_it_locks_again(browser):
    token = "a-token-for-this-test-only"
    headers = {"Authorization": f"Bearer {token}"}
    environment = {**os.environ, "TIMEREACH_TOKEN": token}
    with service("--directed", env=environment) as served, visit_on_both(browser, served.url) as pages:
        for page in pages:
            log_in(page, "wrong")
            expect(page.locator("#login-note")).to_contain_text("refused")
            expect(page.locator("#content")).to_be_hidden()
            log_in(page, token)
            expect(page.locator("#example")).to_be_visible()
            expect(page.locator("#empty")).to_contain_text("To really send events, leave out ?dry_run=true")
            example = page.inner_text("#example")
            assert token not in example
        _, url, _, header, _, _, _, body = shlex.split(example.replace("\\\n", "").replace("$TIMEREACH_TOKEN", token))
        receipt = served.get(url.removeprefix(served.url), body=body.encode(), headers=dict([header.split(": ")]))
        assert receipt["accepted"] == 1 and served.get("/api/v1/status", headers=headers)["events"] == 0

        served.post([*CHAIN, ("kim", "=vault", 4)], headers=headers)  # numbers, though the example had a date
        put(served, "secret case", headers, nodes=["ann"], targets=["=vault"])
        for page in pages:
            page.reload()
            trace(page, "kim")
            with page.expect_download() as download:
                page.click("#download")
            assert download.value.suggested_filename == "trace-kim.csv"
            assert download.value.path().read_text().splitlines()[1:] == ["kim,,0,,,,0", "'=vault,4,1,kim,4,4,1"]
            expect(page).to_have_title("(1) timereach")
            edit(page, "secret case")

        served.process.kill()
        served.process.wait()
        with service(port=served.url.rpartition(":")[2], env={**environment, "TIMEREACH_TOKEN": "another"}):
            for page in pages:
                expect(page.locator("#connection")).to_have_text("Locked")
                expect(page).to_have_title("timereach")
                assert not re.search(r"secret case|vault|\bkim\b", page.content())
                assert page.input_value("#node") == "" and page.locator("#watch-dialog").is_hidden()
