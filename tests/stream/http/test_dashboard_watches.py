"""These tests use watches and alerts in the dashboard."""

import json
import socket
from urllib.parse import quote

from browsing import CHAIN, HOSTILE, assert_text_only_and_fits, expect, figure, trace, visit
from kit import service


def put(served, name, **watch):
    status, _, text = served.request(
        f"/api/v1/watches/{quote(name, safe='')}", json.dumps(watch).encode(), method="PUT"
    )
    assert status == 200, text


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
        expect(page.locator("#watches .reach")).to_have_text("2")
        watch = {"name": "case 7/a", "nodes": ["laptop-17"], "since": at("10:05"), "targets": ["vault"]}
        assert served.get("/api/v1/watches")[0].items() >= watch.items()
        expect(page.locator("#alerts li")).to_have_count(0)

        served.post([("jump-host", "vault", at("10:40"))])
        expect(page.locator("#alerts li")).to_contain_text(["case 7/a could have reached vault"])
        expect(page.locator("#alert-count")).to_have_text("1 new alert")
        expect(page.locator("#watches li")).to_contain_text("Could have reached 1 of 1 target.")
        page.click("#alerts button")
        for _ in ("opened", "shared"):
            expect(page.locator("#path bdi")).to_have_text(["laptop-17", "jump-host", "vault"])
            times = ["since 2026-03-02 10:05:00", "2026-03-02 10:20:00", "2026-03-02 10:40:00"]
            expect(page.locator("#path small")).to_have_text(times)
            expect(page.locator("#tree .on-path")).to_have_count(3)
            page.reload()


def test_a_watch_is_changed_traced_and_deleted(browser):
    with service("--directed") as served, visit(browser, served.url) as page:
        served.post(CHAIN)
        put(served, HOSTILE, nodes=["ann", "bob"], since=2, targets=["__proto__", "w" * 200])
        expect(page.locator("#watches bdi")).to_have_text([HOSTILE])
        page.click("#watches .entry")
        expect(page.locator("#spread-note")).to_have_text("They could have reached 2 other nodes since 2.")

        page.get_by_label("Edit").click()
        page.fill("#watch-since", "soon")
        page.click("#watch-save")
        expect(page.locator("#watch-error")).to_contain_text("since")
        page.fill("#watch-since", "2")
        page.fill("#watch-limit", "3")
        page.click("#watch-save")
        expect(page.locator("#watches .reach")).to_have_text("4 of 3")
        expect(page.locator("#alerts li")).to_contain_text([f"{HOSTILE} passed its limit at kim"])
        assert served.get("/api/v1/watches")[0]["targets"] == ["__proto__", "w" * 200]
        assert_text_only_and_fits(page)

        page.get_by_label("Edit").click()
        page.click("#watch-delete")
        assert len(served.get("/api/v1/watches")) == 1
        page.get_by_role("button", name="Delete for good").click()
        expect(page.locator("#watches li")).to_have_count(0)
        assert served.get("/api/v1/watches") == []


def test_a_new_watch_replaces_another_only_when_told_to(browser):
    with service("--directed") as served, visit(browser, served.url) as page:
        served.post(CHAIN)
        put(served, "eve", nodes=["ann"])
        expect(page.locator("#watches .reach")).to_have_text("4")
        trace(page, "eve")
        page.click("#make-watch")
        page.click("#watch-save")
        expect(page.locator("#watch-error")).to_contain_text("has this name already")
        assert served.get("/api/v1/watches/eve")["nodes"] == ["ann"]
        page.get_by_role("button", name="Replace").click()
        expect(page.locator("#watches .reach")).to_have_text("2")


def test_many_watches_are_searched_and_alerts_keep_their_place_under_the_pointer(browser):
    with service("--directed") as served, visit(browser, served.url) as page:
        served.post(CHAIN[:1])
        for number in range(105):
            put(served, f"case {number}", nodes=["ann"])
        put(served, "main", nodes=["ann"], targets=["bob", "eve"])
        expect(page.locator("#watches-note")).to_have_text("The first 100 of 106.")
        page.fill("#watch-filter", "MAIN")
        expect(page.locator("#watches bdi")).to_have_text(["main"])

        page.hover("#alerts button")
        served.post(CHAIN[1:])
        expect(page.locator("#alerts bdi")).to_have_text(["main", "bob", "main", "eve"])
        page.mouse.move(0, 0)
        expect(page.locator("#alerts bdi")).to_have_text(["main", "eve", "main", "bob"])


def test_health_says_why_alerts_are_not_delivered(browser):
    with socket.socket() as deaf:  # bound but not listening, so that it refuses connections
        deaf.bind(("127.0.0.1", 0))
        webhook = f"http://127.0.0.1:{deaf.getsockname()[1]}/"
        with service("--alerts", webhook) as served, visit(browser, served.url) as page:
            put(served, "case", nodes=["ann"], targets=["bob"])
            served.post(CHAIN)
            expect(figure(page, "Alert delivery")).to_have_text("failing, 1 waiting")
            expect(page.locator("#connection")).to_have_text("Alerts not delivered")
