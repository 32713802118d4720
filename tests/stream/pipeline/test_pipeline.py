import asyncio
import random

import naive
import pytest
from hypothesis import given
from hypothesis import strategies as st
from kit import ListSink, ListSource
from logs import rules, small_logs, split
from timereach.operators import InputError, ReachTracker, TimereachError, TimereachWarning, generate, snapshots
from timereach.operators._model import as_events
from timereach.stream import Batch, Pipeline, Reject


def run(sources, lateness=0, rejects=None, **settings):
    sink = ListSink()
    asyncio.run(Pipeline(ReachTracker(**settings), sources, [sink], lateness=lateness, rejects=rejects).run())
    return sink.records


@given(small_logs(), rules, st.integers(1, 3), st.integers(0, 5), st.integers(0, 99))
def test_partitions_and_disorder_within_the_lateness_change_nothing(log, rule, partitions, lateness, seed):
    draw = random.Random(seed)
    received = sorted(log, key=lambda event: event[2] + draw.uniform(0, lateness))
    partition_of = [draw.randrange(partitions) for _ in received]
    parts = [
        [event for event, at in zip(received, partition_of, strict=True) if at == partition]
        for partition in range(partitions)
    ]
    got = run([ListSource(split(part, seed)) for part in parts], lateness, every=3, **rule)
    assert got == list(snapshots(log, 3, **rule))
    assert [naive.brief(snapshot) for snapshot in got] == naive.snapshots(log, 3, **rule)


def test_many_overlapping_batches_under_a_long_lateness():
    draw = random.Random(1)
    log = [(draw.randrange(50), draw.randrange(50), t + draw.randrange(300)) for t in range(900)]
    batches = [log[at : at + 5] for at in range(0, 900, 5)]
    assert run([ListSource(batches)], 300, every=50) == list(snapshots(log, 50))


@given(st.lists(st.integers(0, 20), min_size=1, max_size=30), st.integers(0, 6), st.integers(0, 99))
def test_lateness_is_judged_from_a_source_s_own_data(times, lateness, seed):
    rejects = ListSink()
    ahead = ListSource([[("x", "y", 1000)]])
    got = run([ahead, ListSource(split([("a", "b", t) for t in times], seed))], lateness, rejects)
    late = [t for at, t in enumerate(times) if t < max(times[: at + 1]) - lateness]
    assert [record["time"] for record in rejects.records] == late
    assert got[-1]["events"] == 1 + len(times) - len(late)


def test_the_warning_names_the_lateness_that_would_do(caplog):
    run([ListSource([[("a", "b", 10), ("a", "c", 7.5), ("a", "d", 9)]])])
    assert "2 late events were left out" in caplog.text and "lateness='2.5' would" in caplog.text


def test_a_slow_sink_slows_the_source():
    source = ListSource([[("a", "b", t)] for t in range(60)])

    class Slow(ListSink):
        async def write(self, records):
            await asyncio.sleep(0.005)
            lead.append(source.given - records[-1]["events"])

    lead = []
    asyncio.run(Pipeline(ReachTracker(every=1), [source], [Slow()]).run())
    assert 2 <= max(lead) <= 6


def test_an_idle_source_stops_holding_the_others_back():
    class Quiet(ListSource):
        endless = True

        async def read(self, position):
            yield Batch(idle=True)
            await asyncio.Event().wait()

    class Stopping(ListSink):
        async def write(self, records):
            self.records += records
            pipeline.stop()

    sink = Stopping()
    pipeline = Pipeline(ReachTracker(every=5), [Quiet([]), ListSource([[("a", "b", 1), ("b", "c", 6)]])], [sink])
    asyncio.run(asyncio.wait_for(pipeline.run(), 100))
    assert [(snapshot["time"], snapshot["final"]) for snapshot in sink.records] == [(5, False), (6, True)]


def test_failures_reach_the_caller():
    with pytest.raises(InputError, match="ends before"):
        run([ListSource([[("a", "b", 2, 1)]])])
    with pytest.raises(InputError, match="empty"):
        run([ListSource([])])


@pytest.mark.parametrize("size", [1, 3, 100])
@pytest.mark.parametrize(
    ("times", "aside"),
    [
        ([0, 1, 10**9, 2, 3, 4, 5, 6, 7], [10**9]),
        ([0, 10**9, 1, 10**9 + 1, 2, 3], [10**9, 10**9 + 1]),
        ([0, 1, *range(10**6, 10**6 + 9)], []),
        ([0, 10**6, 2 * 10**6, 3 * 10**6], []),
        ([10**9, *range(7)], [10**9]),
        ([0, 10**9, *range(10**6, 10**6 + 9)], [10**9]),
    ],
)
def test_a_wrong_clock_is_set_aside_and_a_true_gap_is_not(times, aside, size):
    events, rejects = [("a", "b", t) for t in times], ListSink()
    got = run([ListSource(events[at : at + size] for at in range(0, len(events), size))], rejects=rejects)
    assert [(record["time"], record["reason"]) for record in rejects.records] == [(t, "too far ahead") for t in aside]
    assert got[-1]["events"] == len(times) - len(aside)


def test_times_that_the_clock_cannot_hold_do_not_stop_the_run():
    rejects, batches = (
        ListSink(),
        [[("a", "b", 0.25)] * 2, [("a", "b", 9 * 10**18)], [("a", "b", "2024-01-01")], [("b", "c", 1)]],
    )
    assert run([ListSource(batches)], rejects=rejects)[-1]["max"] == 3
    assert [record["reason"] for record in rejects.records] == ["time does not fit the clock"] * 2


def test_a_source_that_is_ahead_waits_for_the_one_behind():
    class Behind(ListSource):
        async def read(self, position):
            await asyncio.sleep(1)
            given.append(ahead.given)
            yield Batch([("a", "b", 0)])

    log, given = generate(50, 2_000_000), []
    ahead = ListSource(log[at : at + 50_000] for at in range(0, len(log), 50_000))
    assert run([ahead, Behind([])])[-1]["events"] == 2_000_001
    assert given[0] <= 12


def test_a_vast_gap_in_a_live_source_gives_two_snapshots():
    source = ListSource([[("a", "b", t)] for t in (0, 1, *range(10**10, 10**10 + 6))])
    source.endless = True
    with pytest.warns(TimereachWarning, match="999,999,998 snapshots between are left out"):
        assert [snapshot["time"] for snapshot in run([source], every=10)] == [10, 10**10, 10**10 + 5]


def test_a_start_too_large_for_the_snapshots_decimals_is_set_aside_and_such_an_end_is_open():
    batches, rejects = (
        [[("a", "b", 2, 9 * 10**18)], [("a", "b", 2)], [("x", "y", 9 * 10**18)], [("a", "b", 3)]],
        ListSink(),
    )
    assert run([ListSource(batches)], rejects=rejects, every=0.5)[-1]["events"] == 3
    assert [(record["source"], record["reason"]) for record in rejects.records] == [
        ("x", "time does not fit the clock")
    ]


def test_an_odd_first_event_does_not_settle_the_clock():
    assert run([ListSource([[("a", "b", "2024-01-01")], [("a", "b", 2)], [("a", "b", 3)]])])[-1]["events"] == 2


def test_a_stuck_sink_does_not_keep_a_run_from_stopping(monkeypatch):
    class Stuck(ListSink):
        async def write(self, records):
            pipeline.stop()
            await asyncio.Event().wait()

    monkeypatch.setattr("timereach.stream._pipeline.outputs._GRACE_SECONDS", 0.05)
    pipeline = Pipeline(ReachTracker(every=1), [ListSource([[("a", "b", 1), ("a", "b", 2)]])], [Stuck()])
    with pytest.raises(TimereachError, match="took no records"):
        asyncio.run(pipeline.run())


@given(small_logs(), st.integers(0, 3), st.integers(0, 99))
def test_a_run_that_works_in_pieces_gives_the_same_snapshots_rejects_and_positions(log, lateness, seed):
    draw, outcomes = random.Random(seed), []
    received = sorted(log, key=lambda event: event[2] + draw.uniform(0, 5))
    batches = [
        Batch(as_events(events), number, [Reject("here", "odd", "")], f"batch {number}, event {{}}".format)
        for number, events in enumerate(split(received, seed))
    ]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("timereach.stream._pipeline.splitting._FEWEST_EVENTS", 2)
        patch.setattr("timereach.stream._pipeline.splitting._PIECE_SECONDS", 0)
        for inspected in (False, True):
            sink, rejects = ListSink(), ListSink()
            pipeline = Pipeline(
                ReachTracker(every=3), [ListSource(batches)], [sink], lateness=lateness, rejects=rejects
            )
            pipeline._run.status.inspected = inspected
            asyncio.run(pipeline.run())
            outcomes.append((sink.records, sorted(map(str, rejects.records)), pipeline._run.intake.positions))
    assert outcomes[0] == outcomes[1] and pipeline._run.status.steps >= len(log) // 2
