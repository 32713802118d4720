"""These tests investigate a spread in the dashboard."""

import pytest
from browsing import CHAIN, ask, assert_text_only_and_fits, expect, path, table, trace, visit
from kit import service

OFFICE = [("bob", "early", 0), ("bob", "tied", 1), *CHAIN, ("zoe", "=vault", 4), ("eve", "two\nlines", 5)]


@pytest.fixture(scope="module")
def office():
    with service("--directed") as served:
        served.post(OFFICE)
        yield served


@pytest.fixture(scope="module")
def scratch():
    """A service to which each test adds nodes of its own. Their times may come in any order."""
    with service("--directed", "--lateness", "1000") as served:
        yield served


def hold_requests(page, pattern):
    """The requests that match stay unanswered until the test lets them go on."""
    held = []
    page.route(pattern, lambda route: held.append(route))
    return held


def test_a_change_of_direction_traces_the_node_that_is_typed(browser, office):
    with visit(browser, office.url) as page:
        trace(page, "ann")
        table(page).to_have_count(5)
        page.fill("#node", "kim")
        page.select_option("#direction", "backwards")
        expect(page.locator("#spread-title")).to_have_text("Who could have reached kim")
        table(page).to_have_text(["kim", "eve", "bob", "ann"])


def test_tracing_on_from_a_node_begins_when_the_spread_arrived(browser, office):
    with visit(browser, office.url, "/#node=ann&path=bob") as page:
        page.click("#follow")
        expect(page.locator("#spread-note")).to_contain_text("since the spread arrived there at time 1")
        table(page).to_have_text(["bob", "eve", "kim", "two lines"])
        page.reload()
        table(page).to_have_text(["bob", "eve", "kim", "two lines"])
        page.fill("#from", "0")
        page.press("#from", "Enter")
        table(page).to_have_text(["bob", "early", "tied", "eve", "kim", "two lines"])


def test_nothing_of_the_last_trace_stands_while_the_next_loads(browser, office):
    with visit(browser, office.url, "/#node=ann&path=eve") as page:
        path(page).to_have_text(["ann", "bob", "eve"])
        held = hold_requests(page, "**/trace?node=bob*")
        trace(page, "bob")
        expect(page.locator("#spread-title")).to_have_text("Spread from bob")
        assert page.locator("#path li, #arrivals tr, #tree li, #carriers li").count() == 0
        assert page.locator("#follow:visible, #more:visible, #download:visible, #make-watch:visible").count() == 0

        trace(page, "zoe")
        table(page).to_have_text(["zoe", "=vault"])
        with page.expect_request_finished():
            held[0].continue_()
        ask(page, "=vault")
        path(page).to_have_text(["zoe", "=vault"])
        table(page).to_have_text(["zoe", "=vault"])


def test_the_last_path_goes_while_the_next_loads(browser, office):
    with visit(browser, office.url, "/#node=ann&path=eve") as page:
        expect(page.locator("#follow")).to_be_visible()
        hold_requests(page, "**/trace?*path=kim*")
        page.locator("#tree .node", has_text="kim").click()
        expect(page.locator("#path-title")).to_contain_text("kim")
        assert page.locator("#path li, #follow:visible").count() == 0


def test_the_ranking_keeps_its_order_under_the_pointer(browser):
    with service("--directed") as served, visit(browser, served.url) as page:
        served.post([("ann", "bob", 1)])
        page.locator("#top button").first.hover()
        served.post([("zoe", "ann", 2), ("zoe", "bob", 3), ("zoe", "kim", 4)])
        expect(page.locator("#top li")).to_have_text(["ann2", "bob1", "zoe4", "kim1"])
        page.mouse.down()
        page.mouse.up()
        expect(page.locator("#spread-title")).to_have_text("Spread from ann")
        page.mouse.move(0, 0)
        expect(page.locator("#top bdi")).to_have_text(["zoe", "ann", "bob", "kim"])


def test_a_path_does_not_move_the_tree_under_the_pointer(browser, office):
    with visit(browser, office.url, "/#node=ann") as page:
        node = page.locator("#tree .node", has_text="eve")
        node.hover()
        before = node.bounding_box()["y"]
        node.click()
        path(page).to_have_text(["ann", "bob", "eve"])
        assert node.bounding_box()["y"] == pytest.approx(before, abs=2)
        expect(page.locator("#path")).to_be_in_viewport()


def test_more_rows_are_of_the_same_moment(browser, scratch):
    leaves = [f"leaf{at:03}" for at in range(450)]
    with visit(browser, scratch.url) as page:
        scratch.post([("hub", leaf, 1) for leaf in leaves])
        trace(page, "hub")
        table(page).to_have_count(200)
        scratch.post([("hub", "first", 1)])
        page.click("#more")
        table(page).to_have_text(["hub", *leaves[:399]])

        for _ in range(32):
            scratch.get("/api/v1/trace?node=first&moment=new")
        page.click("#more")
        expect(page.locator("#spread-note")).to_contain_text("this is a new one")
        table(page).to_have_text(["hub", "first", *leaves[:198]])


@pytest.mark.parametrize(
    ("view", "nodes"),
    [
        ("node=bob&from=2", ["bob", "eve", "kim", "two lines"]),
        ("node=eve&backward=false", ["eve", "kim", "two lines"]),
        ("node=eve&backward=true", ["eve", "bob", "ann"]),
        ("node=ann&node=zoe&to=5&max_hops=1", ["ann", "zoe", "bob", "=vault"]),
    ],
)
def test_the_address_says_what_is_traced(browser, office, view, nodes):
    with visit(browser, office.url, f"/#{view}") as page:
        table(page).to_have_text(nodes)
        page.press("#node", "Enter")
        table(page).to_have_text(nodes)


def test_back_and_forward_bring_the_whole_view(browser, office):
    with visit(browser, office.url) as page:
        page.fill("#node", "ann")
        page.locator("#search").get_by_label("Add another node").click()
        page.fill("#hops", "2")
        trace(page, "zoe")
        expect(page.locator("#spread-note")).to_have_text(
            "They could have reached 3 other nodes within 2 hops. That is 5 with the seeds."
        )
        page.locator("#tree .node", has_text="eve").click()
        expect(page.locator("#path small")).to_have_text(["", "1", "2"])
        assert page.url.endswith("#node=ann&node=zoe&max_hops=2&path=eve")
        page.get_by_label("Remove ann").click()
        page.keyboard.press("Enter")
        table(page).to_have_text(["zoe", "=vault"])

        page.go_back()
        path(page).to_have_text(["ann", "bob", "eve"])
        expect(page.get_by_label("Remove ann")).to_be_visible()
        page.go_back()
        expect(page.locator("#path-box")).to_be_hidden()
        page.go_back()
        expect(page.locator("#spread-title")).to_have_text("Trace a node")
        page.go_forward()
        table(page).to_have_text(["ann", "zoe", "bob", "eve", "=vault"])


def test_asks_whether_it_could_have_reached_a_node(browser, scratch):
    with visit(browser, scratch.url) as page:
        scratch.post([*CHAIN[:2], ("zoe", "kim", 2)])
        trace(page, "ann")
        ask(page, "kim")
        expect(page.locator("#path-title")).to_have_text("No: it could not have reached kim")
        expect(page.locator("#path-note")).to_contain_text("no time-respecting path")
        scratch.post(CHAIN[2:])
        expect(page.locator("#path-outdated")).to_be_visible()
        ask(page, "kim")
        expect(page.locator("#path-title")).to_have_text("ann could have reached kim in 3 hops")


def test_under_folded_case_a_node_is_known_in_any_case(browser):
    with service("--directed", "--fold-case") as served, visit(browser, served.url) as page:
        served.post([*CHAIN[:2], ("zoe", "kim", 2)])
        trace(page, "ANN")
        ask(page, "KIM")
        expect(page.locator("#path-note")).to_contain_text("no time-respecting path")
        ask(page, "EVE")
        path(page).to_have_text(["ann", "bob", "eve"])


def test_an_id_with_a_line_break_stays_itself(browser, office):
    with visit(browser, office.url) as page:
        page.fill("#node", "lines")
        page.get_by_role("option", name="two lines").click()
        page.select_option("#direction", "backwards")
        table(page).to_have_text(["two lines", "eve", "bob", "ann"])


def test_works_by_keyboard(browser, office):
    with visit(browser, office.url) as page:
        expect(page.locator("#node")).to_be_visible()  # typing, unlike filling, does not wait for that
        page.locator("#node").press_sequentially("AN")
        expect(page.locator("#node-options [role=option]")).to_have_text(["ann"])
        page.keyboard.press("ArrowDown")
        page.keyboard.press("Enter")
        table(page).to_have_count(5)
        page.focus("#asked")
        for key in ("Tab", "Tab", "ArrowDown", "ArrowDown", "Enter"):
            page.keyboard.press(key)
        path(page).to_have_text(["ann", "bob", "eve"])
        expect(page.locator("#tree .node", has_text="eve")).to_be_focused()
        page.keyboard.press("Tab")
        expect(page.locator("#carriers button").first).to_be_focused()


@pytest.mark.parametrize("view", ["node=ann", "node=kim&backward=true"])
def test_time_runs_to_the_right_in_the_tree(browser, office, view):
    edge = "right" if "backward" in view else "left"
    with visit(browser, office.url, f"/#{view}") as page:
        nodes = [page.locator("#tree .node", has_text=node) for node in ("ann", "bob", "eve", "kim")]
        places = [node.evaluate(f"node => node.getBoundingClientRect().{edge}") for node in nodes]
        assert places == sorted(set(places))


def test_a_large_tree_unfolds_and_a_long_path_shows_its_ends(browser, scratch):
    chain = [(f"n{at}", f"n{at + 1}", at + 1) for at in range(300)]
    with visit(browser, scratch.url) as page:
        scratch.post([("n0", f"leaf{at}", 0) for at in range(20)] + chain)
        trace(page, "n0")
        expect(page.locator("#tree-note")).to_contain_text("19 of 321 nodes")
        expect(page.locator("#tree .fold:visible")).to_have_text(["+20", "+282"])
        ask(page, "leaf9")
        expect(page.locator("#tree .on-path bdi")).to_have_text(["n0", "leaf9"])
        page.get_by_label("19 more nodes through n0").click()
        page.get_by_label("7 more nodes through n0").click()
        expect(page.locator("#tree .fold:visible")).to_have_text(["+282"])
        expect(page.locator("#tree li")).to_have_count(39)

        ask(page, "n300")
        expect(page.locator("#path-title")).to_have_text("n0 could have reached n300 in 300 hops")
        path(page).to_have_text([f"n{at}" for at in [*range(100), *range(201, 301)]])
        assert_text_only_and_fits(page)


def test_no_answer_stands_under_a_form_that_asks_something_else(browser, office, screen):
    with visit(browser, office.url, "/#node=ann&path=kim", viewport=screen) as page:
        answer = page.locator("#spread-note, #path-box, #tree, #arrivals, #download").locator("visible=true")
        expect(answer).to_have_count(5)
        for field, text, before in (("#from", "2", ""), ("#to", "3", ""), ("#hops", "1", ""), ("#node", "zoe", "ann")):
            page.fill(field, text)
            expect(answer).to_have_count(0)
            page.fill(field, before)
            expect(answer).to_have_count(5)
        page.fill("#asked", "zoe")
        expect(page.locator("#path-box")).to_be_hidden()

        page.fill("#from", "2")
        ask(page, "kim")
        expect(page.locator("#path-title")).to_have_text("No: it could not have reached kim")
        expect(page.locator("#spread-note")).to_have_text("It could have reached no other node since time 2.")


def test_each_case_has_its_own_time(browser, office, screen):
    with visit(browser, office.url, "/#node=bob&node=zoe", viewport=screen) as page:
        table(page).to_have_count(8)
        page.click("#own-times")
        page.locator("#cases").get_by_label("bob").fill("2")
        page.locator("#cases").get_by_label("zoe").fill("5")
        page.keyboard.press("Enter")
        for _ in ("asked", "shared"):
            table(page).to_have_text(["bob", "eve", "kim", "zoe", "two lines"])
            expect(page.locator("#cases").get_by_label("zoe")).to_have_value("5")
            page.reload()
        expect(page.locator("#spread-note")).to_contain_text("3 other nodes from their own times")


@pytest.fixture(scope="module")
def fan(scratch):
    """From `top`, the way round reaches `far` sooner than the direct event does."""
    ends = [("top", f"end{at:03}", 20 + at) for at in range(300)]
    scratch.post([("top", "round", 1), ("round", "far", 2), ("top", "far", 3), *ends])
    return scratch


def test_the_table_is_sorted_filtered_and_saved_beyond_its_first_page(browser, fan, screen):
    with visit(browser, fan.url, "/#node=top", viewport=screen) as page:
        expect(page.locator("#spread-note")).to_contain_text("302 other nodes. That is 303 with the seed.")
        expect(page.locator("#legend")).to_contain_text("more nodes through this one")
        expect(page.locator("#columns th")).to_have_text(
            ["Node", "Earliest arrival", "Came from", "Hops", "Fewest hops"]
        )
        expect(page.locator("#arrivals [data-node=far] td")).to_have_text(["far", "2", "round", "2", "1"])
        for order in ("ascending", "descending"):
            page.get_by_role("button", name="Earliest arrival").click()
            expect(page.locator("#columns [aria-sort]")).to_have_attribute("aria-sort", order)
        page.fill("#row-filter", "END29")
        table(page).to_have_text([f"end{at}" for at in range(299, 289, -1)])
        expect(page.locator("#shown")).to_have_text("10 of 10 nodes whose id holds that.")

        for _ in range(32):  # so many that the service no longer keeps the page's trace
            fan.get("/api/v1/trace?node=far&moment=new")
        with page.expect_download() as download:
            page.click("#download")
        assert len(download.value.path().read_text().splitlines()) == 1 + 303


def test_back_returns_to_the_same_place(browser, fan, screen):
    place = (
        "[scrollY, $('table-box').scrollTop, $('arrivals').children.length, $('tree').children.length].map(Math.round)"
    )
    with visit(browser, fan.url, "/#node=top", viewport=screen) as page:
        page.get_by_label("more nodes through top").click()
        expect(page.locator("#tree li")).to_have_count(31)
        page.fill("#row-filter", "end")
        expect(page.locator("#shown")).to_contain_text("200 of 300")
        page.click("#more")
        page.locator("#arrivals button", has_text="end250").click()
        path(page).to_have_text(["top", "end250"])
        before = page.evaluate(place)
        assert min(before) > 0
        page.locator("#follow").dispatch_event("click")  # a real click might scroll first
        expect(page.locator("#spread-note")).to_contain_text("no other node")
        page.go_back()
        path(page).to_have_text(["top", "end250"])
        assert page.evaluate(place) == before and page.input_value("#row-filter") == "end"
