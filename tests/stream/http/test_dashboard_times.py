"""These tests check that a time which the dashboard shows means the same instant when it is typed into a form."""

import pytest
from browsing import edit, expect, table, trace, visit_on_both, watch_route, watch_row
from kit import service

# Each log has its zone, the name that is shown for it, and two close times with how they are shown.
LOGS = {
    "the hour that repeats": (
        "Europe/Berlin",
        "Europe/Berlin",
        {
            "2025-10-26T00:30:00.25Z": "2025-10-26 02:30:00.25 +02:00",
            "2025-10-26T01:30:00.25Z": "2025-10-26 02:30:00.25 +01:00",
        },
    ),
    "seconds with nine decimals": (
        "+05:30",
        "UTC+05:30",
        {
            "1700000000.123456789": "2023-11-15 03:43:20.123456789",
            "1700000000.123456790": "2023-11-15 03:43:20.12345679",
        },
    ),
    "nanoseconds": (
        "America/New_York",
        "America/New_York",
        {
            1_700_000_000_000_000_001: "2023-11-14 17:13:20.000000001",
            1_700_000_000_000_000_002: "2023-11-14 17:13:20.000000002",
        },
    ),
}


@pytest.mark.parametrize("log", LOGS)
def test_a_shown_time_means_the_same_in_every_form(browser, log):
    zone, name, times = LOGS[log]
    first, second = times
    with service("--directed", "--timezone", zone) as served, visit_on_both(browser, served.url) as pages:
        served.post([("ann", "bob", first), ("ann", "eve", second), ("bob", "kim", second)])
        for page, watch in zip(pages, ("desk", "phone"), strict=True):
            trace(page, "ann")
            cells = page.locator("#arrivals td:nth-child(2)")
            expect(cells).to_have_text(["–", times[first], times[second], times[second]])
            for place in ("#zone", "[for=from]", "[for=to]", "#columns", "#legend", "#alerts-title"):
                expect(page.locator(place)).to_contain_text(name)

            page.fill("#to", times[second])
            page.keyboard.press("Enter")
            table(page).to_have_text(["ann", "bob"])
            page.fill("#to", "")
            page.click("#own-times")
            page.locator("#cases").get_by_label("ann").fill(times[second])
            page.keyboard.press("Enter")
            table(page).to_have_text(["ann", "eve"])

            page.click("#new-watch")
            expect(page.locator("[for=watch-since]")).to_contain_text(name)
            for field, text in (("name", watch), ("nodes", "ann"), ("since", times[second])):
                page.fill(f"#watch-{field}", text)
            page.keyboard.press("Enter")
            row = watch_row(page, watch)
            expect(row.locator(".origin")).to_have_text(f"From ann, since {times[second]}")
            expect(row.locator(".reach")).to_have_text("Reach: 2 nodes")
            row.locator(".entry").click()
            expect(page.locator("#spread-note")).to_contain_text(f"1 other node since {times[second]}.")

            page.goto(f"{served.url}/#node=ann&path=bob")
            page.click("#follow")
            expect(page.locator("#from")).to_have_value(times[first])
            table(page).to_have_text(["bob", "kim"])

        # A watch that a program has put, with the log's own spelling of the time, is saved as it was.
        since = f'"{second}"' if "T" in str(second) else second
        served.request(watch_route("put"), f'{{"nodes": ["ann"], "since": {since}}}'.encode(), method="PUT")
        before = served.request(watch_route("put"))[2]
        edit(page, "put")
        expect(page.locator("#watch-since")).to_have_value(times[second])
        page.click("#watch-save")
        expect(page.locator("#watch-dialog")).to_be_hidden()
        assert served.request(watch_route("put"))[2] == before
