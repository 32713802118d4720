"""These tests make, read, change and delete watches in the dashboard."""

import pytest
from browsing import (
    CHAIN,
    HOSTILE,
    assert_text_only_and_fits,
    delete,
    edit,
    expect,
    path,
    put,
    trace,
    visit,
    visit_on_both,
    watch_route,
    watch_row,
)
from kit import service, wait_until


@pytest.fixture(scope="module")
def office():
    with service("--directed") as served:
        served.post([*CHAIN, ("laptop", "vault", 4), ("zoe", "db", 5)])
        yield served


@pytest.fixture
def served(office):
    """The office, without the watches of other tests."""
    for watch in office.get("/api/v1/watches"):
        delete(office, watch["name"])
    return office


def test_a_watch_shows_its_whole_name_its_nodes_and_its_targets(browser, served, screen):
    name = "The laptop that was left on the train from Basel, and the two accounts that were open on it"
    put(served, name, nodes=["ann", "laptop"], targets=["db", "kim", "vault"], limit=5)
    with visit(browser, served.url, viewport=screen) as page:
        row = watch_row(page, name)
        expect(row.locator(".origin")).to_have_text("From ann, laptop, since the beginning")
        expect(row.locator(".reach")).to_have_text("Reach: 6 nodes, over its limit of 5")
        expect(row.locator(".reached")).to_have_text("Could have reached: kim, vault")
        expect(row.locator(".unreached")).to_have_text("No path so far to: db")
        assert row.locator(".entry").evaluate("name => name.scrollWidth <= name.clientWidth && name.offsetHeight > 30")
        row.get_by_role("button", name="kim").click()
        path(page).to_have_text(["ann", "bob", "eve", "kim"])
        expect(page.locator("#path")).to_be_in_viewport()


def test_an_id_without_an_event_never_looks_like_an_all_clear(browser, served, screen):
    with visit(browser, served.url, viewport=screen) as page:
        page.click("#new-watch")
        for field, text in (("name", "case"), ("nodes", "laptpo"), ("targets", "vault, db")):
            page.fill(f"#watch-{field}", text)
        page.keyboard.press("Enter")
        warnings = [
            "laptpo has had no event. Did you mean laptop?",
            "vault, db has had no event. It is one id. Did you mean vault and db?",
        ]
        row = watch_row(page, "case")
        for box in (page.locator("#watch-unseen"), row.locator(".unseen")):
            expect(box.locator("p")).to_have_text(warnings)
        expect(row.locator(".unreached")).to_be_empty()

        page.get_by_role("button", name="vault and db").click()
        page.click("#watch-save")
        expect(row.locator(".unreached")).to_have_text("Cannot tell yet for: vault, db")
        edit(page, "case")
        page.locator("#watch-unseen").get_by_role("button", name="laptop").click()
        page.click("#watch-save")
        expect(row.locator(".reached")).to_have_text("Could have reached: vault")
        expect(row.locator(".unseen")).to_be_hidden()


def test_a_watch_is_changed_traced_and_deleted(browser, served):
    with visit(browser, served.url) as page:
        put(served, HOSTILE, nodes=["ann", "bob"], since=2, targets=["__proto__", "w" * 200])
        expect(page.locator("#watches .entry")).to_have_text([HOSTILE])
        page.click("#watches .entry")
        expect(page.locator("#spread-note")).to_contain_text("They could have reached 2 other nodes since time 2.")

        edit(page, HOSTILE)
        page.fill("#watch-since", "soon")
        page.click("#watch-save")
        expect(page.locator("#watch-error")).to_contain_text("since")
        page.fill("#watch-since", "2")
        page.fill("#watch-limit", "3")
        page.click("#watch-save")
        expect(page.locator("#watches .reach")).to_have_text("Reach: 4 nodes, over its limit of 3")
        alert = f"Watch {HOSTILE} went over its limit when it could have reached the node kim"
        expect(page.locator("#alerts .entry").first).to_have_text(alert)
        assert served.get("/api/v1/watches")[0]["targets"] == ["__proto__", "w" * 200]
        assert_text_only_and_fits(page)

        edit(page, HOSTILE)
        page.click("#watch-delete")
        assert len(served.get("/api/v1/watches")) == 1
        page.get_by_role("button", name="Delete for good").click()
        expect(page.locator("#watches > li")).to_have_count(0)
        assert served.get("/api/v1/watches") == []


def test_neither_saving_unchanged_nor_a_double_click_changes_anything(browser, served, screen):
    def state():
        _, headers, text = served.request(watch_route("case"))
        return headers["ETag"], text, served.get("/api/v1/alerts")

    put(served, "case", nodes=["ann", "ann"], since=1, targets=["kim"])
    before = state()
    with visit(browser, served.url, viewport=screen) as page:
        edit(page, "case")
        page.click("#watch-save")
        expect(page.locator("#watch-dialog")).to_be_hidden()
        edit(page, "case")
        page.dblclick("#watch-delete")
        expect(page.get_by_role("button", name="Delete for good")).to_be_visible()
        page.press("#watch-delete", "Enter")
        page.keyboard.press("Enter")
        expect(page.locator("#watch-confirm")).to_be_hidden()
    assert state() == before


def test_a_stale_edit_neither_overwrites_nor_deletes_nor_revives(browser, served, screen):
    put(served, "case", nodes=["ann"])
    with visit(browser, served.url, viewport=screen) as page:
        question = expect(page.locator("#watch-question"))
        edit(page, "case")
        put(served, "case", nodes=["ann"], targets=["vault"])
        page.fill("#watch-limit", "9")
        for buttons in (["#watch-save"], ["#watch-delete", "#watch-agree"]):
            for button in buttons:
                page.click(button)
            question.to_contain_text("Someone has changed this watch")
            assert [(w["targets"], w.get("limit")) for w in served.get("/api/v1/watches")] == [(["vault"], None)]
        page.get_by_role("button", name="Load their version").click()
        expect(page.locator("#watch-targets")).to_have_value("vault")

        delete(served, "case")
        page.click("#watch-save")
        question.to_contain_text("Someone has deleted this watch")
        assert served.get("/api/v1/watches") == []


def test_a_new_watch_replaces_another_only_when_told_to(browser, served):
    put(served, "eve", nodes=["ann"])
    with visit(browser, served.url) as page:
        trace(page, "eve")
        page.click("#make-watch")
        page.dblclick("#watch-save")
        expect(page.locator("#watch-question")).to_contain_text("has this name already")
        assert served.get("/api/v1/watches/eve")["nodes"] == ["ann"]
        page.get_by_role("button", name="Replace").click()
        expect(page.locator("#watches .reach")).to_have_text("Reach: 2 nodes")


def test_many_watches_are_searched_and_a_doubtful_one_comes_first(browser, served):
    for number in range(105):
        put(served, f"case {number}", nodes=["ann"])
    put(served, "main", nodes=["ann"], targets=["bob", "eve"])
    put(served, "typo", nodes=["anm"])
    with visit(browser, served.url) as page:
        expect(page.locator("#watches-note")).to_have_text("The first 100 of 107.")
        expect(page.locator("#watches .entry").first).to_have_text("typo")
        page.fill("#watch-filter", "MAIN")
        expect(page.locator("#watches .entry")).to_have_text(["main"])


def test_from_a_watch_before_the_first_event_to_a_withdrawn_alert(browser):
    with service("--directed", "--max-jump", "100") as served, visit_on_both(browser, served.url) as pages:
        for page, name in zip(pages, ("desk", "phone"), strict=True):
            expect(page.locator("#empty")).to_be_visible()
            page.click("#new-watch")
            for field, text in (("name", name), ("nodes", "ann"), ("targets", "vault")):
                page.fill(f"#watch-{field}", text)
            page.keyboard.press("Enter")
            expect(watch_row(page, name).locator(".unseen")).to_contain_text("ann has had no event")

        served.post(CHAIN)
        served.post([("kim", "vault", 5000)])
        for page in pages:
            expect(page.locator("#held")).to_contain_text("kim to vault at time 5000")
            expect(page.locator("#held")).to_contain_text("It counts in answers and alerts for now.")
            expect(page).to_have_title("(2) timereach")
            page.locator("#alerts .entry").first.click()
        wait_until(lambda: served.get("/api/v1/status")["alerts"]["raised"] == 2)

        served.post([("zoe", "kim", time) for time in range(4, 10)])
        for page in pages:
            expect(page.locator("#alerts .badge")).to_have_text(["Withdrawn"] * 2)
            expect(page.locator("#path-title")).to_contain_text("Withdrawn alert")
            expect(page.locator("#held")).to_be_hidden()
            expect(page).to_have_title("timereach")
            page.wait_for_function("() => timelineChart.plot.data[0].at(-1) === 9")  # and not 5000
