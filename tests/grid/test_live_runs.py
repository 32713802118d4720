"""A run and its watches give the naive answers under every reading and rule, with late events and restarts."""

import asyncio
import math

import naive
import pytest
from grid import IN_BOTH_CASES, KINDS, METHODS, cases
from kit import ListSink
from logs import delayed
from timereach.operators import ReachTracker, UsageError
from timereach.stream import FileSource, Pipeline

ORDERS = [{}, {"lateness": 15}, {"keep_late": True}, {"keep_late": True, "lateness": 2}]


def tracker_for(case, **settings):
    tracker = ReachTracker(every=6, **settings, **case.rule)
    for name, time in case.bounds.items():  # only the command line has words for them
        object.__setattr__(tracker._engine.question, name, time)
    return tracker


def arrivals(case, watch):
    since = max(case.span["since"], -math.inf if watch["since"] is None else watch["since"])
    links = case.links(since=since, until=case.span["until"])
    paths = [
        path
        for seed in watch["nodes"]
        for path in naive.paths(links, seed, until=case.span["until"], **case.naive_rule)
    ]
    return {*watch["nodes"], *(path[0] for path in paths)}


@IN_BOTH_CASES
@pytest.mark.parametrize("kind", KINDS)
def test_a_run(kind, tmp_path_factory):
    for case in cases("run", kind, 40):
        draw = case.draw
        method = draw.choice(["exact", *METHODS])
        window = draw.choice([None, 9])
        order = draw.choice(ORDERS)
        settings = {"method": METHODS[method], "window": window}
        if method == "hashed" and "max_wait" in case.rule:
            with pytest.raises(UsageError, match="waiting limit.* Use method="):
                tracker_for(case, **settings)
            continue
        if window and kind != "moves" and order.get("keep_late"):
            settings["retain"] = 100
        nodes = sorted(case.nodes())
        watch = {"nodes": draw.choices(nodes, k=2), "since": draw.choice([None, 4, 9]), "limit": 3, "targets": nodes}
        rows = delayed(case.rows, draw.random()) if order else case.rows
        folder = tmp_path_factory.mktemp("run")
        snapshots = ListSink()
        alerts = []
        for count in draw.choice([[len(rows)], [len(rows) // 2, len(rows)]]):
            tracker = tracker_for(case, **settings)
            if not snapshots.records:
                tracker.watch("w", **watch)
            source = FileSource(case.write(folder, rows[:count]), **case.reading)
            sink = ListSink()
            asyncio.run(Pipeline(tracker, [source], [snapshots], state=folder / "state", alerts=sink, **order).run())
            alerts += sink.records

        about = settings, order, watch, rows, case
        *periodic, final = snapshots.records
        length = window or math.inf
        span = case.span | {"since": max(case.span["since"], final["time"] - length + 0.5)}
        assert naive.brief(final)[3:] == case.summary(**span), about
        if kind != "moves" and not order.get("keep_late"):  # or else a snapshot lacks what came after it
            for snapshot in periodic:
                span = {"since": max(case.span["since"], snapshot["time"] - length), "until": snapshot["time"]}
                assert naive.brief(snapshot)[3:] == case.summary(**span), about
        reached = arrivals(case, watch)
        assert [(shown["reach"], shown["complete"]) for shown in tracker.watches()] == [(len(reached), True)], about
        if kind != "moves" or not order:  # a late stay can undo a move whose alert is out
            assert sorted(alert["node"] for alert in alerts if alert["kind"] == "target") == sorted(reached), about
            assert sum(alert["kind"] == "limit" for alert in alerts) == (len(reached) > 3), about
