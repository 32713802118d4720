"""Every engine takes its links from one function, so a condition that is added there holds everywhere."""

import ast
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from places import ROOT
from timereach.operators import ReachTracker, distances, event_reach, outbreak, reach, snapshots, trace
from timereach.operators._links import INSTANT, OPEN, TRIP, links, links_of, meetings
from timereach.operators._model import Rule, as_events
from timereach.operators._time import Span
from timereach.stream import read_events

LEAST = 2
NODES = "abcdef"
RULES = [
    {"directed": directed, "intervals": intervals, "ties": ties, "max_wait": wait}
    for directed, intervals, ties, wait in itertools.product(
        (False, True), ("start", "travel", "contact"), ("strict", "chain"), (None, 3)
    )
    if not (wait and intervals == "contact")
]
rows = st.lists(
    st.tuples(st.sampled_from(NODES), st.sampled_from(NODES), st.integers(0, 12), st.integers(0, 4)), min_size=1
).map(lambda drawn: sorted(((u, v, t, t + length) for u, v, t, length in drawn), key=lambda row: row[2]))


@pytest.mark.parametrize(
    ("intervals", "ties", "kinds", "deadlines", "arrivals"),
    [
        ("start", "strict", [INSTANT, INSTANT], [1, 2], [1, 2]),
        ("start", "chain", [OPEN, OPEN], [2, 3], [1, 2]),
        ("travel", "strict", [INSTANT, TRIP], [1, 2], [1, 7]),
        ("travel", "chain", [OPEN, TRIP], [2, 3], [1, 7]),
        ("contact", "strict", [INSTANT, OPEN], [1, 7], [1, 2]),
        ("contact", "chain", [OPEN, OPEN], [2, 7], [1, 2]),
    ],
)
def test_the_links_of_an_impulse_and_of_an_event_that_lasts(intervals, ties, kinds, deadlines, arrivals):
    found = links_of(as_events([("a", "b", 1, 1), ("b", "c", 2, 7)]), Rule(intervals=intervals, ties=ties))
    assert [found.kinds().tolist(), found.deadlines().tolist(), found.arrivals().tolist()] == [
        kinds,
        deadlines,
        arrivals,
    ]


def test_links_keep_the_rows_of_their_events():
    events = as_events([("a", "b", 1, 6), ("b", "c", 2, 3), ("c", "d", 5, 5), ("d", "e", 9, 9)])
    overlapping = links_of(events, Rule(intervals="contact"), Span(4, 4, 9))
    assert overlapping.one_way().rows.tolist() == [0, 0, 2, 2]
    assert links_of(events, Rule())[1:][np.array([False, True, True])].rows.tolist() == [2, 3]


def test_plain_impulses_cost_no_copy():
    events = as_events([("a", "b", 1), ("b", "c", 2)])
    found = links_of(events, Rule())
    assert found.tail is events.source and found.head is events.target
    assert found.deadlines() is found.arrivals() is events.start


def answers(log, rule):
    """Return what every engine says, without the nodes that reach nobody."""
    first = "a"
    tracker = ReachTracker(**rule)
    tracker.watch("w", first)
    for at in range(0, len(log), 3):
        tracker.update(log[at : at + 3])
    results = [reach(log, **rule), reach(log, max_hops=2, **rule), tracker.result()]
    results += [reach(log, method="sampled", **rule)]
    found = [{node: size for node, size, *_ in result.table() if size > 1} for result in results]
    found.append([tracker.watches()[0]["reach"], len(trace(log, first, **rule))])
    found.append([row[:3] for row in trace(log, first, backward=True, **rule).table()])
    found.append(sorted(distances(log, pairs=True, **rule)))
    if not rule.get("max_wait"):
        table = outbreak(log, first, chance=1, runs=1, onset=-1, **rule).table()
        found.append({node for node, risk in table if risk})
    return found


def add_least_duration(patch):
    usable = links._usable
    patch.setattr(links, "_usable", lambda events, *rest: [*usable(events, *rest), events.end - events.start >= LEAST])
    patch.setattr(meetings, "needs_every_meeting", lambda rule: True)
    patch.setattr("timereach.operators._links.whole_logs.needs_every_meeting", lambda rule: True)


@given(rows, st.sampled_from(RULES))
def test_a_condition_on_links_holds_in_every_engine(log, rule):
    log = [("a", "a", 0, 0 + LEAST), *log]
    kept = [row for row in log if row[3] - row[2] >= LEAST]
    expected = answers(kept, rule)
    largest = {snapshot["time"]: snapshot["max"] for snapshot in snapshots(kept, 4, **rule) if not snapshot["final"]}
    graph = sorted(event_reach(kept, **rule)) if rule["intervals"] != "contact" else None
    with pytest.MonkeyPatch.context() as patch:
        add_least_duration(patch)
        assert answers(log, rule) == expected
        assert largest.items() <= {(one["time"], one["max"]) for one in snapshots(log, 4, **rule)}
        assert graph is None or sorted(event_reach(log, **rule)) == graph


@given(rows, st.sampled_from([rule for rule in RULES if not rule["directed"]]))
def test_a_condition_on_links_holds_for_the_meetings_of_stays(drawn, rule):
    stays = [
        ("a", "home", 0, 2),
        ("z", "home", 0, 2),
        *((who, "xy"[where < "d"], start, end + 1) for who, where, start, end in drawn),
    ]
    met = [
        (one[0], other[0], max(one[2], other[2]), min(one[3], other[3]))
        for one, other in itertools.combinations(stays, 2)
        if one[1] == other[1] and one[0] != other[0]
    ]
    kept = sorted((row for row in met if row[3] - row[2] >= LEAST), key=lambda row: row[2])
    expected = answers(kept, rule)
    with pytest.MonkeyPatch.context() as patch:
        add_least_duration(patch)
        assert answers(read_events(sorted(stays, key=lambda stay: stay[2]), place=2, end=4), rule) == expected


def test_only_the_links_the_rule_and_the_command_line_name_a_reading():
    allowed = ("operators/_links/", "operators/_model/rule.py", "stream/_cli/")
    readers = {
        str(path.relative_to(ROOT))
        for path in (*ROOT.glob("operators/**/*.py"), *ROOT.glob("stream/**/*.py"))
        for node in ast.walk(ast.parse(path.read_text()))
        if (isinstance(node, ast.Attribute) and node.attr in ("intervals", "ties"))
        or (isinstance(node, ast.Compare) and any(word in ast.unparse(node) for word in ("'intervals'", "'travel'")))
    }
    assert "operators/_links/links.py" in readers
    assert [path for path in sorted(readers) if not path.startswith(allowed)] == []
