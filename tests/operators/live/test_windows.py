"""These tests cover reach in windows and intervals, and the history that a tracker retains."""

import naive
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kit import command, json_lines, write_log
from logs import random_log, reach_of, rules, small_logs, split
from timereach.operators import (
    MemoryLimitError,
    ReachTracker,
    TemporalStore,
    TimereachWarning,
    UsageError,
    reach,
    snapshots,
)


@settings(max_examples=200)
@given(small_logs(), rules, st.integers(1, 7), st.integers(1, 9), st.integers(0, 99))
def test_windows_replayed_and_streamed(log, rule, every, window, seed):
    replayed = list(snapshots(log, every, window=window, **rule))
    assert [naive.brief(snapshot) for snapshot in replayed] == naive.snapshots(log, every, window, **rule)
    tracker = ReachTracker(every=every, window=window, **rule)
    streamed = [snapshot for batch in split(log, seed) for snapshot in tracker.update(batch)]
    assert [*streamed, {**tracker.result().snapshot(), "final": True}] == replayed


@given(small_logs(), rules, st.integers(-3, 12), st.integers(1, 9))
def test_reach_in_an_interval(log, rule, since, length):
    expected = naive.sizes(log, since=since, until=since + length, **rule)
    for data in (log, TemporalStore(log)):
        assert reach_of(reach(data, start=since, stop=since + length, **rule)) == expected


@pytest.mark.parametrize("intervals", ["travel", "contact"])
def test_from_and_to_mean_the_same_to_both_commands(intervals, tmp_path):
    log = random_log(4, events=60, span=40, longest=9)
    flags = write_log(tmp_path / "log.csv", log), "--from", 11, "--to", 32, "--every", 5, "--intervals", intervals
    replayed = json_lines(command("replay", *flags).stdout)
    assert json_lines(command("run", *flags).stdout) == replayed
    assert [snapshot["time"] for snapshot in replayed[:-1]] == [15, 20, 25, 30]
    assert naive.brief(replayed[-1])[4] == sum(naive.sizes(log, intervals=intervals, since=11, until=32).values())


def endless(first, count=500):
    return [(f"u{t}", f"u{t + 1}", t) for t in range(first, first + count)]


def test_memory_stays_flat_when_ids_never_repeat():
    tracker, sizes = ReachTracker(window=1000, every=400), []
    for first in range(0, 60_000, 500):
        tracker.update(endless(first))
        sizes.append(tracker.history.nbytes + tracker._engine.nodes.nbytes)
    assert max(sizes[60:]) <= max(sizes[:20])
    assert tracker.result().snapshot()["max"] == 1001


def test_history_gives_way_to_the_budget_but_a_window_does_not():
    tracker = ReachTracker(memory="300kB")
    with pytest.warns(TimereachWarning, match="evicted to stay within memory"):
        for first in range(0, 10_000, 500):
            tracker.update([("a", "b", t) for t in range(first, first + 500)])
    assert 0 < len(tracker.history) < 5000 and len(tracker.history.slice(9900)) == 100
    assert tracker.result().snapshot()["events"] == 10_000
    with pytest.raises(MemoryLimitError, match="shorter window"):
        ReachTracker(window=10**6, memory="300kB").update(endless(0, 9000))


def test_retention():
    for retain, kept in ((None, 500), (100, 101), (0, 0)):
        tracker = ReachTracker(retain=retain)
        tracker.update(endless(0))
        assert len(tracker.history) == kept and tracker.result()["u0"] == 501
    with pytest.raises(UsageError, match="shorter than window="):
        ReachTracker(window="1h", retain="5m")


def test_small_batches_are_all_in_the_history_whenever_it_is_read():
    log, tracker = [(f"n{k % 7}", f"m{k}", k + 0.5 * (k == 130), k + 1) for k in range(450)], ReachTracker()
    for count, event in enumerate(log, 1):
        tracker.update([event])
        assert len(tracker.history) == count
        if count in (3, 131):
            assert tracker.history.neighbors(event[1]) == {event[0]}
    assert list(tracker.history.slice()) == log
