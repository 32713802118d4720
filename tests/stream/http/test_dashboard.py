"""These tests open the dashboard's overview and the report in headless Chromium."""

import pytest
from browsing import CHAIN, HOSTILE, assert_text_only_and_fits, expect, figure, plotted, trace, visit
from kit import command, service, stop, write_log


def test_updates_as_events_arrive_and_traces_a_node(browser):
    with service("--directed", "--every", "1", "--watch", "bob") as served, visit(browser, served.url) as page:
        expect(page.locator("#connection")).to_have_text("Live")
        expect(page.locator("#empty")).to_be_visible()
        served.post(CHAIN[:2])
        expect(figure(page, "Largest reach")).to_have_text("3")
        expect(page.locator("#empty")).to_be_hidden()

        page.locator("#top button", has_text="ann").click()
        expect(page.locator("#spread-note")).to_have_text("It could have reached 2 other nodes.")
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
        expect(page.locator("#tree .on-path bdi")).to_have_text([HOSTILE, "bob", "eve", "leaf0"])
        page.fill("#asked", "stranger")
        page.press("#asked", "Enter")
        expect(page.locator("#path-title")).to_have_text("No: it could not have reached stranger")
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
