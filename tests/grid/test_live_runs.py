"""A run and its watches give the naive answers under every reading and rule, with late events and restarts."""

import asyncio
import math
from itertools import accumulate

import naive
import pytest
from grid import IN_BOTH_CASES, KINDS, METHODS, cases
from kit import ListSink, write_log
from logs import delayed
from timereach.operators import ReachTracker, UsageError
from timereach.stream import FileSource, Pipeline

ORDERS = [{}, {"lateness": 15}, {"keep_late": True}, {"keep_late": True, "lateness": 2}]


def tracker_for(case, **settings):
    tracker = ReachTracker(every=6, **settings, **case.rule)
    for name, time in case.bounds.items():  # only the command line has words for them
        object.__setattr__(tracker._engine.question, name, time)
    return tracker


def known_at(time, records, lateness):
    """Of records in their order of arrival, those that came while the watermark was before a time."""
    latest = accumulate((record[2] for record in records), max)
    return [record for record, start in zip(records, latest, strict=True) if start - lateness < time]


def check_snapshots(snapshots, case, rows, window, lateness):
    *periodic, final = snapshots
    length = window or math.inf
    since = max(case.span["since"], final["time"] - length + 0.5)
    assert naive.brief(final)[3:] == case.summary(since=since, until=case.span["until"])
    if case.kind == "moves":  # a move is known only once it has ended
        return
    for snapshot in periodic:
        time = snapshot["time"]
        known = known_at(time, case.records(rows), lateness)
        since = max(case.span["since"], time - length)
        assert naive.brief(snapshot)[3:] == case.summary(known, since=since, until=time), time


def reached_by(watch, case):
    since = max(case.span["since"], watch["since"] or -math.inf)
    until = case.span["until"]
    links = case.links(since=since, until=until)
    paths = [path for seed in watch["nodes"] for path in naive.paths(links, seed, until=until, **case.naive_rule)]
    return {*watch["nodes"], *(path[0] for path in paths)}


def check_run(case, folder, settings, order):
    draw = case.draw
    nodes = sorted(case.nodes())
    watch = {"nodes": draw.choices(nodes, k=2), "since": draw.choice([None, 4, 9]), "limit": 3, "targets": nodes}
    rows = delayed(case.rows, draw.random()) if order else case.rows
    counts = draw.choice([[len(rows)], [len(rows) // 2, len(rows)]])
    put_before = draw.choice(counts)
    snapshots = ListSink()
    alerts = []
    for count in counts:
        tracker = tracker_for(case, **settings)
        if count == put_before:
            tracker.watch("w", **watch)
        source = FileSource(case.write(folder, rows[:count]), **case.reading)
        sink = ListSink()
        asyncio.run(Pipeline(tracker, [source], [snapshots], state=folder / "state", alerts=sink, **order).run())
        alerts += sink.records
    check_snapshots(snapshots.records, case, rows, settings["window"], order.get("lateness", 0))

    reached = reached_by(watch, case)
    (shown,) = tracker.watches()
    if not shown["complete"]:
        assert settings["window"] and "retain" not in settings and put_before != counts[0]
        assert set(shown["reached"]) <= reached
        return
    assert (shown["reach"], set(shown["reached"])) == (len(reached), reached)
    if case.kind != "moves" or not order:  # a late stay can undo a move whose alert is out
        assert sorted(alert["node"] for alert in alerts if alert["kind"] == "target") == sorted(reached)
        assert sum(alert["kind"] == "limit" for alert in alerts) == (len(reached) > watch["limit"])


@IN_BOTH_CASES
@pytest.mark.parametrize("kind", KINDS)
def test_a_run(kind, tmp_path_factory):
    for case in cases("run", kind, 16):
        method = case.draw.choice(["exact", *METHODS])
        order = case.draw.choice(ORDERS)
        settings = {"method": METHODS[method], "window": case.draw.choice([None, 9])}
        if method == "hashed" and "max_wait" in case.rule:
            with pytest.raises(UsageError, match="waiting limit.* Use method="):
                tracker_for(case, **settings)
            continue
        if settings["window"] and kind != "moves" and order.get("keep_late"):
            settings["retain"] = 100  # or else a late event from before the window is set aside
        print(settings, order, case)  # shown on a failure
        check_run(case, tmp_path_factory.mktemp("run"), settings, order)


@pytest.mark.parametrize(
    ("reading", "settings", "order", "reason"),
    [
        ({"place": 2, "moves": True}, {"retain": 5}, {}, "whole history. Leave out retain"),
        ({"place": 2}, {"max_wait": 3}, {}, "no meaning for contacts. Use intervals="),
        ({}, {"retain": 5, "max_wait": 3}, {}, "whole history. Leave out retain"),
        ({}, {"retain": 5, "window": 9}, {}, "Keep at least the window"),
        ({}, {"retain": 0}, {"keep_late": True}, "Give retain more than 0"),
    ],
)
def test_what_cannot_be_answered_is_refused(reading, settings, order, reason, tmp_path):
    source = FileSource(write_log(tmp_path / "log.csv", [("a", "b", 1, 2)]), **reading)
    with pytest.raises(UsageError, match=reason):
        asyncio.run(Pipeline(ReachTracker(**settings), [source], **order).run())
