"""These tests follow, acknowledge and page alerts in the dashboard."""

import socket

import pytest
from browsing import CHAIN, delete, expect, figure, put, visit, visit_on_both
from kit import service

TARGETS = [f"t{at:02}" for at in range(25)]


@pytest.fixture(scope="module")
def served():
    """A run whose alerts cannot be delivered."""
    with socket.socket() as deaf:  # bound but not listening, so that it refuses connections
        deaf.bind(("127.0.0.1", 0))
        with service("--directed", "--alerts", f"http://127.0.0.1:{deaf.getsockname()[1]}/") as started:
            started.post([*CHAIN, *(("hub", target, 4 + at) for at, target in enumerate(TARGETS))])
            yield started


def listed(page):
    """The node of each alert in the list."""
    return expect(page.locator("#alerts .entry bdi:last-child"))


def test_open_alerts_come_first_and_are_acknowledged_for_everyone(browser, served):
    put(served, "both", nodes=["ann"], targets=["bob", "eve"])
    count = len(served.get("/api/v1/alerts?state=open"))
    with visit_on_both(browser, served.url) as pages:
        for page in pages:
            expect(page.locator("#alerts li").first).to_be_in_viewport(ratio=1)
            expect(page.locator("#alert-count")).to_have_text(f"{count} open alerts")
            expect(page).to_have_title(f"({count}) timereach")
            page.select_option("#alert-filter", "both")
            listed(page).to_have_text(["eve", "bob"])
        pages[1].get_by_role("button", name="Acknowledge").first.dblclick()
        pages[1].mouse.move(0, 0)
        for page in pages:
            listed(page).to_have_text(["bob", "eve"])
            expect(page.locator("#alerts .badge")).to_have_text(["", "Acknowledged"])
            expect(page).to_have_title(f"({count - 1}) timereach")
        assert [alert["acknowledged"] for alert in served.get("/api/v1/alerts?watch=both")] == [False, True]

        delete(served, "both")
        for page in pages:
            expect(page.locator("#alerts .remarks")).to_have_text(["Its watch has been deleted."] * 2)


def test_alerts_are_paged_and_new_ones_are_drawn_under_a_resting_pointer(browser, served):
    put(served, "many", nodes=["hub"], targets=TARGETS)
    latest = TARGETS[::-1]
    with visit_on_both(browser, served.url, color_scheme="dark") as pages:  # in tabs of their own, as their clocks stop
        for page in pages:
            page.select_option("#alert-filter", "many")
            expect(page.locator("#alerts-note")).to_have_text("1 to 20 of 25 alerts, 25 open")
            page.click("#alerts-next")
            listed(page).to_have_text(latest[20:])
            page.click("#alerts-back")
            listed(page).to_have_text(latest[:20])
            page.clock.install()
            page.clock.pause_at(page.evaluate("Date.now() / 1000 + 1"))
            page.locator("#alerts .entry").first.hover()
        put(served, "many", nodes=["hub"], targets=[*TARGETS, "hub"])
        for page in pages:
            listed(page).to_have_text([*latest[:20], "hub"])  # no row moves under a pointer that has just moved
            page.clock.run_for(3000)
            listed(page).to_have_text(["hub", *latest[:19]])
            expect(page.locator("#alerts .badge").first).to_have_text("New")


def test_health_says_why_alerts_are_not_delivered(browser, served):
    put(served, "case", nodes=["ann"], targets=["bob"])
    waiting = len(served.get("/api/v1/alerts"))
    with visit(browser, served.url) as page:
        expect(figure(page, "Alert delivery")).to_have_text(f"failing, {waiting} waiting")
        expect(page.locator("#connection")).to_have_text("Alerts not delivered")


def test_from_a_search_to_the_path_of_an_alert(browser):
    def at(time):
        return f"2026-03-02T{time}:00Z"

    with service("--directed") as served, visit(browser, served.url) as page:
        served.post([("laptop-17", "vault", at("09:00")), ("laptop-17", "jump-host", at("10:20"))])
        page.fill("#from", at("10:05"))
        page.fill("#node", "top-1")
        page.get_by_role("option", name="laptop-17").click()
        expect(page.locator("#tree bdi")).to_have_text(["laptop-17", "jump-host"])

        page.click("#make-watch")
        page.fill("#watch-name", "case 7/a")
        page.fill("#watch-targets", "vault")
        page.press("#watch-targets", "Enter")
        expect(page.locator("#watches .reach")).to_have_text("Reach: 2 nodes")
        watch = {"name": "case 7/a", "nodes": ["laptop-17"], "since": "2026-03-02 10:05:00", "targets": ["vault"]}
        assert served.get("/api/v1/watches")[0].items() >= watch.items()
        expect(page.locator("#alerts li")).to_have_count(0)

        served.post([("jump-host", "vault", at("10:40"))])
        expect(page.locator("#alerts li")).to_contain_text(["Watch case 7/a could have reached the target vault"])
        expect(page.locator("#alert-count")).to_have_text("1 open alert, 1 new")
        expect(page.locator("#watches .reached")).to_have_text("Could have reached: vault")
        page.click("#alerts .entry")
        for _ in ("opened", "shared"):
            expect(page.locator("#path bdi")).to_have_text(["laptop-17", "jump-host", "vault"])
            times = ["since 2026-03-02 10:05:00", "2026-03-02 10:20:00", "2026-03-02 10:40:00"]
            expect(page.locator("#path small")).to_have_text(times)
            expect(page.locator("#tree .on-path")).to_have_count(3)
            page.reload()
