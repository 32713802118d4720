"""These tests compare watches, on a tracker and in a pipeline, with a naive trace."""

import asyncio
import math
import random
import tempfile
import threading
from contextlib import contextmanager
from decimal import Decimal

import naive
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kit import ListSink, ListSource
from logs import any_rules, delayed, random_log, small_logs, split, tied_rules
from timereach.operators import MemoryLimitError, ReachTracker, UsageError, generate, reach, trace
from timereach.operators._watches import arrival_store, backlog, ledger
from timereach.operators._watches.active import ActiveWatches
from timereach.stream import Batch, Pipeline, Source, read_events

EVERYONE = [f"n{k}" for k in range(14)]
numbers = st.integers(0, 10**6)


def some_watches(seed, count=3):
    draw = random.Random(seed)
    return {
        f"w{k}": {
            "nodes": draw.sample(EVERYONE[:6], draw.randint(1, 2)),
            "since": draw.choice([None, 0, 1, 2, Decimal("2.5"), 7]),
            "limit": draw.randint(0, 5),
            "targets": EVERYONE,
        }
        for k in range(count)
    }


def expected_times(log, watch, max_wait=None, **rule):
    since = -math.inf if watch["since"] is None else watch["since"]
    used = naive.within(log, rule["intervals"], since)
    if max_wait:
        found = naive.waiting_arrivals(used, watch["nodes"], max_wait, **rule)
    else:
        found = naive.arrivals(used, watch["nodes"], **rule)
    return {node: max(time, since) for node, time in found.items()}


def arrival_times_along(path, log, watch, max_wait=None, directed=False, intervals="start", ties="strict"):
    """Return the times at which exactly this path can arrive at its last node."""
    since = -math.inf if watch["since"] is None else watch["since"]
    links = naive.within(log, intervals, since)
    links += [] if directed else [(v, u, start, end) for u, v, start, end in links]
    held = {-math.inf} if path[0] in watch["nodes"] else set()
    for pair in zip(path, path[1:], strict=False):
        held = {
            {"start": start, "travel": end, "contact": max(at, start)}[intervals]
            for at in held
            for u, v, start, end in links
            if (u, v) == pair
            and naive.passes(at, start, end, intervals, ties)
            and (not max_wait or at == -math.inf or start - at <= max_wait)
        }
    return {max(at, since) for at in held}


def check(tracker, log, watches, rule, found=None, earliest=True):
    """Compare the tracker's watches and alerts with a naive trace of the log.

    An alert that was raised before a late event keeps its time, so pass `earliest=False` if there were any.
    """
    found = tracker.alerts() if found is None else found
    assert len({alert["id"] for alert in found}) == len(found)
    for shown in tracker.watches():
        watch = watches[shown["name"]]
        times = expected_times(log, watch, **rule)
        assert (shown["reach"], set(shown["reached"]), shown["complete"]) == (len(times), set(times), True)
        own = [alert for alert in found if alert["watch"] == shown["name"]]
        assert sorted(alert["node"] for alert in own if alert["kind"] == "target") == sorted(times)
        assert sum(alert["kind"] == "limit" for alert in own) == (len(times) > watch["limit"])
        for alert in own:
            time = -math.inf if alert["time"] is None else alert["time"]
            assert alert["path"][-1] == alert["node"] and time in arrival_times_along(alert["path"], log, watch, **rule)
            assert not earliest or time == times[alert["node"]]
            assert not earliest or alert["kind"] == "target" or time == sorted(times.values())[watch["limit"]]
    assert len(tracker.watches()) == len(watches)


def feed(tracker, batches, watches, seed):
    """Give the tracker the batches, and put each watch at a random point between them."""
    steps = list(batches)
    for name in watches:
        steps.insert(random.Random(f"{seed}{name}").randint(0, len(steps)), name)
    for step in steps:
        _ = tracker.watch(step, **watches[step]) if isinstance(step, str) else tracker.update(step)


@settings(max_examples=300)
@given(small_logs(), any_rules(), numbers)
def test_a_watch_is_a_trace_whenever_it_was_put(log, rule, seed):
    tracker = ReachTracker(**rule)
    feed(tracker, split(log, seed), watches := some_watches(seed), seed)
    check(tracker, log, watches, rule)


@settings(max_examples=12)
@given(numbers, any_rules())
def test_several_words_little_room_deletions_and_finer_times(seed, rule):
    log = [
        (u, v, s + Decimal("0.25") * (s > 8), e + Decimal("0.25") * (s > 8))
        for u, v, s, e in random_log(seed, 14, 40, 20)
    ]
    watches = some_watches(seed, 150)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(arrival_store, "INITIAL_ARRIVALS", 1)
        patch.setattr("timereach.operators._watches.watches.BACKLOG_FROM_EVENTS", 2)
        tracker = ReachTracker(**rule)
        feed(tracker, split(log[:25], seed), watches, seed)
        for name in list(watches)[20:140]:
            tracker.unwatch(name)
            del watches[name]
        more = {f"new {name}": watch for name, watch in some_watches(seed + 1, 30).items()}
        feed(tracker, split(log[25:], seed), more, seed)
    check(tracker, log, watches | more, rule)


@contextmanager
def held_up(take=ActiveWatches.take):
    """Make the backlog's thread wait at a gate before each batch. Yield the gate, and the batches let through."""
    gate, begun = threading.Event(), []
    gate.is_reached = threading.Event()

    def take_later(active, batch):
        gate.is_reached.set()
        assert gate.wait(60)
        begun.append(batch)
        take(active, batch)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("timereach.operators._watches.watches.BACKLOG_FROM_EVENTS", 2)
        patch.setattr(ActiveWatches, "take", take_later)
        yield gate, begun


@settings(max_examples=40)
@given(numbers, any_rules())
def test_batches_that_wait_in_the_backlog(seed, rule):
    finer = Decimal("0.25")
    log = [(u, v, s + finer * (s > 8), e + finer * (s > 8)) for u, v, s, e in random_log(seed, 14, 40, 20)]
    tracker = ReachTracker(**rule)
    feed(tracker, [log[:5]], watches := some_watches(seed), seed)
    with held_up() as (gate, begun):
        for first in range(5, 40, 5):
            tracker.update(log[first : first + 5])
            assert first < seed % 40 or gate.is_reached.wait(60)
        assert not begun
        gate.set()
        check(tracker, log, watches, rule)


def test_batches_that_come_close_together_run_as_one(monkeypatch):
    monkeypatch.setattr(backlog, "BATCHING_SECONDS", 600)
    tracker = ReachTracker()
    tracker.watch("w", ["n0"])
    with held_up() as (gate, begun):
        gate.set()
        for k in (0, 2, 4):
            tracker.update([(f"n{k}", f"n{k + 1}", k), (f"n{k + 1}", f"n{k + 2}", k + 1)])
        assert tracker.watches()[0]["reach"] == 7
        assert [sum(map(len, batch.events)) for batch in begun] == [6]


def test_watches_that_come_and_go_leave_no_masks_behind(monkeypatch):
    monkeypatch.setattr(arrival_store, "INITIAL_ARRIVALS", 1)
    log = random_log(5, 14, 60, 40)
    rule = {"intervals": "start"}
    tracker = ReachTracker(**rule)
    feed(tracker, [log], watches := some_watches(5, 70), 5)
    for seed in range(100):
        for name, watch in some_watches(seed).items():
            tracker.watch(f"passing {name}", **watch)
    for name in some_watches(0):
        tracker.unwatch(f"passing {name}")
    check(tracker, log, watches, rule)
    kept = tracker._engine.watches._now.active._updater.spreads._arrays.store
    assert len(kept.masks) <= 3 * len(kept.in_use())


def test_a_path_may_be_long():
    tracker = ReachTracker()
    tracker.watch("w", ["0"], targets=["200"], limit=100)
    tracker.update([(str(k), str(k + 1), k) for k in range(200)])
    assert [alert["path"] for alert in tracker.alerts()] == [[str(k) for k in range(stop)] for stop in (101, 201)]


def test_no_batch_runs_after_one_that_failed():
    def fail(active, batch):
        raise OSError("No room")

    tracker = ReachTracker()
    tracker.watch("w", ["a"])
    with held_up(fail) as (gate, begun):
        for time in (0, 2, 4):
            tracker.update([("a", "b", time), ("b", "c", time + 1)])
            assert gate.is_reached.wait(60)
        gate.set()
        with pytest.raises(OSError, match="No room"):
            tracker.watches()
        assert len(begun) == 1


@pytest.mark.parametrize(
    "options", [{"method": "hll"}, {"method": "hashed"}, {"method": "sampled"}, {"window": 3}, {"retain": 0}]
)
def test_it_is_exact_under_every_method_and_outlives_the_history(options):
    log = random_log(3, 14, 60, 40)
    rule = {"intervals": "contact"}
    tracker = ReachTracker(**rule, **options)
    for name, watch in (watches := some_watches(1)).items():
        tracker.watch(name, **watch)
    for batch in split(log, 1):
        tracker.update(batch)
    check(tracker, log, watches, rule)
    assert tracker.watch("afterwards", "n1", since=0)["complete"] == ("method" in options)
    assert tracker.watch("to come", "n1", since=50)["complete"]


class Putting(Source):
    """A source that puts its watches on the tracker while the pipeline runs."""

    def __init__(self, tracker, steps, watches):
        self.tracker, self.steps, self.watches = tracker, steps, watches

    async def read(self, position):
        for number in range(position or 0, len(self.steps)):
            if isinstance(step := self.steps[number], str):
                self.tracker.watch(step, **self.watches[step])
            yield Batch([] if isinstance(step, str) else step, position=number + 1)
            await asyncio.sleep(0.001)


@settings(max_examples=80)
@given(
    small_logs(),
    any_rules(),
    numbers,
    st.sampled_from([{"keep_late": True}, {"lateness": 15}, {"keep_late": True, "max_jump": 2}]),
)
def test_with_late_events_and_restarts(log, rule, seed, options):
    watches = some_watches(seed)
    steps = list(split(delayed(log, seed), seed))
    for name in watches:
        steps.insert(random.Random(f"{seed}{name}").randint(0, len(steps)), name)
    alerts, rejects = [], ListSink()
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        patch.setattr("timereach.operators._watches.watches.BACKLOG_FROM_EVENTS", 3)
        for stop in (len(steps) // 3, len(steps) * 2 // 3, len(steps)):
            if all(isinstance(step, str) for step in steps[:stop]):
                continue
            tracker, sink = ReachTracker(**rule), ListSink()
            source = Putting(tracker, steps[:stop], watches)
            asyncio.run(Pipeline(tracker, [source], state=folder, alerts=sink, rejects=rejects, **options).run())
            alerts += sink.records
        assert alerts == tracker.alerts()
        if not rejects.records:
            check(tracker, log, watches, rule, alerts, earliest=False)


@settings(max_examples=40)
@given(small_logs(), tied_rules, numbers)
def test_within_the_lateness_an_alert_has_the_earliest_time(log, rule, seed):
    tracker, sink = ReachTracker(**rule), ListSink()
    for name, watch in (watches := some_watches(seed)).items():
        tracker.watch(name, **watch)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("timereach.stream._pipeline.alerting.SETTLING_SECONDS", 600)
        source = ListSource(split(delayed(log, seed), seed), pause=0.002)
        asyncio.run(Pipeline(tracker, [source], lateness=15, alerts=sink).run())
    check(tracker, log, watches, rule, sink.records)


@settings(max_examples=40)
@given(small_logs(), tied_rules, numbers, st.sampled_from([{"retain": 0}, {"window": 2}]))
def test_paths_outlive_the_history_across_restarts(log, rule, seed, options):
    watches = some_watches(seed)
    steps = [*watches, *split(log, seed)]
    with tempfile.TemporaryDirectory() as folder:
        for stop in sorted({4, (len(steps) + 5) // 2, len(steps)}):
            tracker = ReachTracker(**rule, **options)
            for name in watches if stop == 4 else ():
                tracker.watch(name, **watches[name])
            asyncio.run(Pipeline(tracker, [Putting(tracker, steps[:stop], watches)], state=folder).run())
        check(tracker, log, watches, rule, earliest=rule["intervals"] != "travel")


@settings(max_examples=200)
@given(small_logs(), tied_rules, numbers, st.sampled_from([{}, {"linger": 2}, {"moves": True}]))
def test_among_stays(log, rule, seed, reading):
    stays = [(u, v if reading.get("moves") else f"n{int(v[1:]) % 2}", start, end) for u, v, start, end in log]
    columns = dict(zip(("who", "room", "time", "end"), map(list, zip(*stays, strict=True)), strict=True))
    events = read_events(columns, source="who", place="room", time="time", end="end", **reading)
    tracker = ReachTracker(intervals=rule["intervals"], ties=rule["ties"])
    feed(tracker, split(events, seed), watches := some_watches(seed), seed)
    listed = naive.moves(stays) if reading.get("moves") else naive.meetings(stays, reading.get("linger", 0))
    check(tracker, listed, watches, rule | {"directed": True})


def test_a_large_log_agrees_with_trace():
    log = generate(3000, 60_000, model="heavy-tailed")
    middle = int(log.start[30_000])
    tracker = ReachTracker(directed=True)
    tracker.update(log[:40_000])
    for node in range(70):
        tracker.watch(str(node), node, since=middle + node)
    tracker.update(log[40_000:])
    for watch in tracker.watches():
        assert watch["reach"] == len(trace(log, watch["name"], directed=True, start=watch["since"]))
    assert tracker.result()["1"] == reach(log, directed=True)["1"]


def test_changing_a_watch():
    tracker = ReachTracker()
    tracker.update([("a", "b", 1), ("b", "c", 2)])

    def causes(**watch):
        before = len(tracker.alerts())
        tracker.watch("w", **watch)
        return [(alert["kind"], alert["node"]) for alert in tracker.alerts()[before:]]

    assert causes(nodes="a", targets=["b"], limit=3) == [("target", "b")]
    assert causes(nodes="a", targets=["b"], limit=3) == []
    assert causes(nodes="a", targets=["b", "c"], limit=1) == [("limit", "b"), ("target", "c")]
    assert causes(nodes="b", targets=["c"], since=2) == [("target", "c")]
    tracker.unwatch("w")
    assert tracker.watches() == [] and causes(nodes="b", targets=["c"], since=2) == [("target", "c")]
    assert len({alert["id"] for alert in tracker.alerts()}) == 5
    with pytest.raises(UsageError, match="no watch 'v'"):
        tracker.unwatch("v")


def test_an_event_that_is_voted_down_counts_no_more(monkeypatch):
    monkeypatch.setattr("timereach.stream._pipeline.alerting.SETTLING_SECONDS", 600)
    tracker, seen = ReachTracker(), []
    tracker.watch("w", "a", targets="vault")

    class Peeking(Source):
        async def read(self, position):
            yield Batch([("a", "b", 1), ("b", "c", 2), ("c", "vault", 500)])
            while not tracker.alerts():
                await asyncio.sleep(0.01)
            seen.append(tracker.watches()[0]["reach"])
            yield Batch([("x", "y", time) for time in range(3, 60) for _ in range(20)])

    asyncio.run(Pipeline(tracker, [Peeking()], max_jump=100, rejects=ListSink()).run())
    assert seen == [4] and tracker.watches()[0]["reach"] == 3
    assert [(alert["node"], alert["withdrawn"]) for alert in tracker.alerts()] == [("vault", True)]


def test_dates():
    tracker = ReachTracker()
    tracker.watch("early", "a", since=1709287500, targets="c")
    tracker.update([("a", "b", "2024-03-01T10:00"), ("a", "c", "2024-03-01T10:06")])
    assert tracker.watch("w", "a", since="2024-03-01T10:05")["reach"] == 2
    assert [alert["time"] for alert in tracker.alerts()] == ["2024-03-01T10:06:00"]
    with pytest.raises(UsageError, match="since is 5"):
        tracker.watch("w", "a", since=5)


def test_limits(monkeypatch):
    for name, value in {"MOST_WATCHES": 2, "MOST_IDS_IN_ALL": 6, "MOST_ALERTS": 2}.items():
        monkeypatch.setattr(ledger, name, value)
    tracker = ReachTracker()
    tracker.update([("a", "b", 1), ("b", "c", 2), ("c", "d", 3)])
    tracker.watch("one", "a", targets=list("bcd"))
    with pytest.raises(UsageError, match="would have 7, and the limit is 6"):
        tracker.watch("two", list("abc"))
    tracker.watch("two", "a")
    with pytest.raises(UsageError, match="2 watches, which is the limit"):
        tracker.watch("three", "a")
    tracker.update([("d", "e", 4)])
    assert [alert["node"] for alert in tracker.alerts()] == ["c", "d"] and len(tracker.watches()) == 2


def test_paths_stay_within_the_memory():
    tracker = ReachTracker(method="sampled", memory="8MB", retain=0)
    for node in range(640):
        tracker.watch(str(node), node)
    with pytest.raises(MemoryLimitError, match="paths of the watches"):
        tracker.update(generate(20_000, 300_000))
        tracker.watches()
