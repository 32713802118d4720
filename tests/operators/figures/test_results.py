"""These tests show results as a notebook does: as tables, and as figures."""

from xml.etree import ElementTree

import matplotlib
import pytest
from timereach import TemporalStore, UsageError, distances, generate, outbreak, protect, reach, read_events, trace

HOSTILE = "<b>$\\x$&\x01"
LOG = [("a", HOSTILE, 1), (HOSTILE, "c", 2), (HOSTILE, "d", 3)]
RESULTS = {
    "reach": (lambda: reach(LOG), "Top spreaders"),
    "trace": (lambda: trace(LOG, "a"), "It could have reached 3 other nodes"),
    "distances": (lambda: distances(LOG, directed=True), "Closest nodes"),
    "outbreak": (lambda: outbreak(LOG, "a", chance=0.5), "Most at risk (share of runs)"),
    "protect": (lambda: protect(LOG, budget=1), "Mean size, with as many protected"),
    "a table with gaps": (lambda: distances(LOG, directed=True)[:4], "mean_hops"),
}


def page_of(result):
    return ElementTree.fromstring(f"<div>{result._repr_html_()}</div>")


@pytest.mark.parametrize("make", [*(make for make, _ in RESULTS.values()), lambda: read_events(LOG)])
def test_a_result_is_a_table_in_which_ids_are_text(make):
    page = page_of(make())
    assert "<b>$\\x$&\\x01" in [cell.text for cell in page.iter("td")]
    assert {element.tag for element in page.iter()} <= {"div", "p", "table", "thead", "tbody", "tr", "th", "td"}


def test_a_long_table_shows_its_top_and_counts_the_rest():
    result = reach(generate(50, 900, model="heavy-tailed"))
    for shown, rows in ((result, 10), (result.table(), 20)):
        page = page_of(shown)
        assert len(page.find("table/tbody")) == rows
        assert page[-1].text == f"... {len(result) - rows} more rows"


@pytest.mark.filterwarnings("error::UserWarning", "ignore:.* deprecated - use ")  # older matplotlibs, from pyparsing
@pytest.mark.parametrize("name", RESULTS)
def test_a_result_draws_itself(name, tmp_path):
    make, title = RESULTS[name]
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure = make().plot(tmp_path / "figure.svg")
    texts = [text.text for text in ElementTree.parse(tmp_path / "figure.svg").findall(".//{*}text")]
    assert title in texts and "<b>$\\x$&?" in texts
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_any_table_draws_what_it_has():
    def points(table):
        return table.plot().axes[0].lines[0].get_xydata().tolist()

    assert points(trace(LOG, "a").table()) == [[1, 1], [2, 2], [3, 3]]
    assert points(outbreak(LOG, "a", chance=1).sizes()) == [[4, 1]]
    assert [bar.get_width() for bar in reach(LOG, directed=True).top(2).plot().axes[0].patches] == [4, 3]
    for table in (TemporalStore(LOG).aggregate(), reach(LOG).table()[:0], trace(LOG, "d", directed=True).table()):
        with pytest.raises(UsageError, match="no number or time to draw"):
            table.plot()


def test_a_path_must_name_a_format(tmp_path):
    with pytest.raises(UsageError, match="End it in .png"):
        reach(LOG).plot(tmp_path / "figure.txt")


@pytest.mark.parametrize(
    ("asked", "place"),
    [
        ({"seeds": "a", "start": 80}, 80),
        ({"seeds": "a", "start": -900}, 95),
        ({"seeds": "a"}, 95),
        ({"seeds": "c", "stop": 230, "backward": True}, 230),
    ],
)
def test_a_seed_is_drawn_where_the_interval_begins_unless_that_is_far(asked, place):
    (axes,) = trace([("a", "b", 100), ("b", "c", 200)], **asked).plot().axes
    assert axes.collections[-1].get_offsets()[0][0] == pytest.approx(place)


def places_of_labels(found):
    (axes,) = found.plot().axes
    return {label.get_text(): label.xy[0] for label in axes.texts}


CHAIN = [("a", "b", 1), ("b", "c", 1), ("c", "d", 1), ("b", "e", 1), ("d", "f", 2), ("f", "g", 9)]


def test_each_hop_within_an_instant_has_a_place_of_its_own():
    x = places_of_labels(trace(CHAIN, "a", ties="chain", directed=True))
    assert x["a"] < x["b"] < x["c"] == x["e"] < x["d"] < x["f"]
    assert (x["b"], x["f"], x["g"]) == pytest.approx((1, 2, 9))
    x = places_of_labels(trace(CHAIN, "f", ties="chain", directed=True, backward=True))
    assert x["a"] < x["b"] < x["c"] < x["d"] == pytest.approx(2)


def test_contacts_of_one_instant_are_set_apart_and_explained():
    found = trace([("a", "b", 5, 9), ("b", "c", 1, 9), ("c", "d", 2, 8)], "a", intervals="contact")
    x = places_of_labels(found)
    assert x["a"] < x["b"] < x["c"] < x["d"]
    figure = found.plot()
    assert "same instant" in figure.legends[0].get_texts()[0].get_text()
    assert figure.axes[0].get_xticks().tolist() == [5]
    assert not trace(LOG, "a").plot().legends


def test_no_hop_is_drawn_before_the_one_that_led_to_it():
    log = [*((k, k + 1, 1) for k in range(20)), (20, 21, 2), (21, 22, 10**6)]
    x = places_of_labels(trace(log, 0, ties="chain", directed=True))
    assert all(x[str(k)] < x[str(k + 1)] for k in range(22))
