"""These tests check that the dashboard says what an answer rests on, and what could have changed it."""

import pytest
from browsing import ask, expect, path, put, table, visit, watch_row
from kit import service

STAYS = [("ann", "ward", 10, 50), ("bob", "ward", 20, 60), ("bob", "lab", 21, 25), ("eve", "lab", 22, 24)]
STAYS += [("bob", "hall", 70, 90), ("kim", "hall", 80, 95)]


@pytest.fixture(scope="module")
def doubtful():
    """A run that has dropped a late event, and in which only a tie leads to `tied`."""
    with service("--directed") as served:
        served.post([("ann", "bob", 10), ("bob", "tied", 10), ("bob", "eve", 20), ("zoe", "vault", 30)])
        assert served.post([("eve", "vault", 25)])["late"] == 1
        yield served


@pytest.fixture(scope="module")
def ward():
    with service("--place", "place") as served:
        served.post([dict(zip(("source", "place", "time", "end"), stay, strict=True)) for stay in STAYS])
        yield served


def test_caveats_stand_beside_a_trace_a_watch_and_every_no(browser, doubtful, screen):
    put(doubtful, "case", nodes=["ann"], targets=["vault"])
    with visit(browser, doubtful.url, "/#node=ann&to=40", viewport=screen) as page:
        for place, route in (
            (page.locator("#trace-caveats"), "trace?node=ann&to=40"),
            (watch_row(page, "case").locator(".caveats"), "watches/case"),
        ):
            caveats = doubtful.get(f"/api/v1/{route}")["caveats"]
            assert caveats
            expect(place.locator("li:visible")).to_have_text(caveats)

        for node in ("vault", "tied"):
            ask(page, node)
            expect(page.locator("#path-title")).to_have_text(
                f"No, as far as is known: it could not have reached {node}"
            )
            caveats = doubtful.get(f"/api/v1/trace?node=ann&to=40&path={node}", 400)["caveats"]
            expect(page.locator("#path-caveats li:visible")).to_have_text(caveats)
            rule = doubtful.get("/api/v1/status")["rule"]
            basis = f"This rests on 4 events, from the first until before time 40. Rule: {rule}."
            expect(page.locator("#path-note")).to_contain_text(basis)
        assert "chain" in " ".join(caveats)

        ask(page, "valut")
        expect(page.locator("#path-title")).to_have_text("Cannot tell: valut has had no event")
        expect(page.locator("#path-note")).to_contain_text("Did you mean 'vault'?")


def test_tracing_on_from_a_meeting_under_way_keeps_the_trace_s_beginning(browser, ward, screen):
    with visit(browser, ward.url, "/#node=ann&from=30&path=bob", viewport=screen) as page:
        path(page).to_have_text(["ann", "bob"])
        page.click("#follow")
        expect(page.locator("#spread-title")).to_have_text("Spread from bob")
        expect(page.locator("#from")).to_have_value("30")
        table(page).to_have_text(["bob", "ann", "kim"])  # and not eve, whom bob met before then


def test_a_backward_path_shows_when_and_where_they_met(browser, ward, screen):
    with visit(browser, ward.url, "/#node=kim&backward=true&path=ann", viewport=screen) as page:
        path(page).to_have_text(["ann", "bob", "kim"])
        expect(page.locator("#basis")).to_contain_text("6 stays")
        meetings = ["met bob in ward from 20 to 50", "met kim in hall from 80 to 90"]
        expect(page.locator("#path .event")).to_have_text(meetings)
        expect(page.locator("#arrivals [data-node=ann] td")).to_have_text(
            ["ann", "50", "bob", "2", "2", "ward", "from 20 to 50"]
        )
