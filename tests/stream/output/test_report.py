"""These tests check the files that `--report` and `--plot` write. test_dashboard_reports.py opens reports."""

import json
import re
from decimal import Decimal
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import matplotlib
import pytest
from timereach import outbreak, protect
from timereach.operators._analyses import draw_reach
from timereach.stream._output import save_figure
from timereach.stream._output.report import write_report

ABOUT = {"title": "</title><b>log", "rule": "directed", "window": "", "unit": "s"}
EMPTY = {"time": None, "events": 0, "nodes": 0, "mean": 0, "max": 0, "quantiles": {}, "histogram": [], "top": []}


def snapshot(node="ann", time=2, **changes):
    return {
        "time": time,
        "events": 1,
        "nodes": 2,
        "mean": 1.5,
        "max": 2,
        "quantiles": {"p50": 1, "p90": 2},
        "histogram": [{"from": 1, "to": 2, "nodes": 1}, {"from": 2, "to": 3, "nodes": 1}],
        "top": [{"node": node, "reach": 2}],
        "watch": [{"node": node, "reach": 2, "members": [node, "a member"]}],
        **changes,
    }


def drawn_text(tmp_path, final, timeline=(), *more):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        save_figure(draw_reach(final, list(timeline), *more), str(tmp_path / "plot.svg"))
    return [text.text for text in ElementTree.parse(tmp_path / "plot.svg").findall(".//{*}text")]


def test_report_holds_everything_and_no_id_escapes(tmp_path):
    node, time = "</script><!-- data --><script>\\1 é", Decimal("1700000000.123456789")
    write_report(str(tmp_path / "r.html"), snapshot(node, time), [], {node: {"rows": []}}, ABOUT)
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    data = json.loads(re.findall(r'type="application/json">(.*?)</script>', page)[0], parse_float=Decimal)
    assert data["final"]["time"] == time and list(data["spreads"]) == [node] and data["about"] == ABOUT
    assert page.count("</script>") == 2 and "<b>log" not in page and "a member" not in page
    assert not re.search(r'(src|href)="(?!data:)', page)
    assert "Permission is hereby granted" in page


@pytest.mark.parametrize(("name", "magic"), [("p.png", b"\x89PNG"), ("p.PDF", b"%PDF"), ("p.svg", b"<?xml")])
def test_plot_formats(tmp_path, name, magic):
    save_figure(draw_reach(snapshot(), []), str(tmp_path / name))
    assert (tmp_path / name).read_bytes().startswith(magic)


@pytest.mark.filterwarnings("error::UserWarning")
def test_plot_shows_ids_as_text(tmp_path):
    texts = drawn_text(tmp_path, snapshot("_$\\nope{$ <b>\x01東京"))
    assert "_$\\nope{$ <b>?東京" in texts and "node _$\\nope{$ <b>?東京" in texts


@pytest.mark.parametrize(
    ("first", "last", "dates"),
    [
        ("2023-11-14T00:00:00.123456789Z", "2023-11-20T00:00:00Z", True),
        (1_700_000_000 * 10**9, 1_700_500_000 * 10**9, True),
        (Decimal("0.5"), 7, False),
    ],
)
def test_plot_shows_epochs_as_dates(tmp_path, first, last, dates):
    texts = drawn_text(tmp_path, snapshot(time=last), [{"time": first, "mean": 1, "max": None, "watch": {}}])
    assert ("2023-Nov" in texts) == dates


def test_plot_says_what_is_missing(tmp_path):
    assert drawn_text(tmp_path, EMPTY).count("no events") == 3
    sketched = snapshot(max=None, quantiles=None, histogram=None, top=None, estimate={"relative_standard_error": 0.03})
    texts = drawn_text(tmp_path, sketched)
    assert texts.count("needs history that is no longer kept") == 2 and "largest" not in texts
    assert any("HyperLogLog estimates" in text for text in texts)


def test_a_plot_states_its_interval_and_shows_dates_in_its_zone(tmp_path):
    timeline = [{"time": "2024-07-01T08:00:00Z", "mean": 1, "max": 1}]
    final = snapshot(time="2024-07-01T10:00:00Z")
    texts = drawn_text(tmp_path, final, timeline, ["Interval: from then on"], ZoneInfo("Europe/Berlin"))
    assert {"Interval: from then on", "time (Europe/Berlin)", "12:00"} <= set(texts) and "08:00" not in texts


@pytest.mark.parametrize(
    "make",
    [
        lambda log: outbreak(log, chance=0.5),
        lambda log: outbreak(log, "a", chance=0.5),
        lambda log: protect(log, budget=1),
    ],
)
def test_every_axis_of_an_outbreak_has_a_label(make):
    figure = make([("a", "b", 1), ("b", "c", 2)]).plot()
    assert all(axes.get_xlabel() and axes.get_ylabel() for axes in figure.axes)
