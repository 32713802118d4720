import random
from dataclasses import replace
from decimal import Decimal

import naive
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from logs import RULES, random_log, reach_of, rules, small_logs, split
from timereach.operators import (
    InputError,
    MemoryLimitError,
    ReachTracker,
    UnknownNodeError,
    UsageError,
    generate,
    reach,
    snapshots,
)


@pytest.mark.parametrize(
    ("intervals", "second", "reached"),
    [
        ("start", (1, 1), False),
        ("start", (2, 2), True),
        ("travel", (5, 6), False),
        ("travel", (6, 6), True),
        ("contact", (0, 1), False),
        ("contact", (0, 2), True),
        ("contact", (1, 1), False),
        ("contact", (1, 2), True),
    ],
)
def test_boundaries(intervals, second, reached):
    result = reach([("a", "b", 1, 5), ("b", "c", *second)], directed=True, intervals=intervals)
    assert result.reaches("a", "c") is reached


def check(result, expected):
    assert reach_of(result) == {node: len(members) for node, members in expected.items()}
    for node in sorted(expected)[:4]:
        sources = {other for other in expected if node in expected[other]}
        assert result.out_component(node) == expected[node]
        assert result.in_component(node) == sources
        assert result.in_reach(node) == len(sources)


@settings(max_examples=400)
@given(small_logs(), rules, st.randoms(use_true_random=False))
def test_replay_in_any_order_equals_a_spreading_run(log, rule, draw):
    check(reach(draw.sample(log, len(log)), **rule), naive.components(log, **rule))


@settings(max_examples=300)
@given(small_logs(), rules, st.integers(0, 99))
def test_tracker_is_right_after_every_batch(log, rule, seed):
    tracker, seen = ReachTracker(**rule), []
    for batch in split(log, seed):
        tracker.update(batch)
        seen += batch
        check(tracker.result(), naive.components(seen, **rule))


@settings(max_examples=200)
@given(small_logs(), rules, st.integers(1, 7), st.integers(0, 99))
def test_snapshots_are_the_same_replayed_and_streamed(log, rule, every, seed):
    replayed = list(snapshots(log, every, **rule))
    assert [naive.brief(snapshot) for snapshot in replayed] == naive.snapshots(log, every, **rule)
    tracker = ReachTracker(every=every, **rule)
    assert [snapshot for batch in split(log, seed) for snapshot in tracker.update(batch)] == replayed[:-1]


@pytest.mark.parametrize("rule", RULES, ids=str)
def test_many_blocks_with_growth(rule):
    log = random_log(1, nodes=2600, events=6000, span=900, longest=30)
    tracker = ReachTracker(every=100, **rule)
    streamed = [snapshot for at in range(0, 6000, 333) for snapshot in tracker.update(log[at : at + 333])]
    result = reach(log, **rule)
    assert list(tracker.result().table()) == list(result.table())
    assert list(snapshots(log, 100, **rule))[:-1] == streamed
    for node in {event[0] for event in log[::700]}:
        assert result[node] == len(naive.arrivals(log, [node], **rule))


def test_many_snapshots_take_several_passes_in_a_small_budget():
    log = random_log(2, nodes=700, events=3000, span=400)
    assert list(snapshots(log, 1, memory="1MB")) == list(snapshots(log, 1))


def test_many_sources_and_few_targets_run_backwards():
    draw = random.Random(3)
    log = [(f"s{i}", f"t{draw.randrange(9)}", i) for i in range(9000)] + [("t0", "t1", 9000), ("t1", "t2", 9000)]
    expected = {u: 3 if v in ("t0", "t1") else 2 for u, v, _ in log[:9000]}
    result = reach(log, directed=True)
    assert expected.items() <= reach_of(result).items()
    assert result.in_reach("t2") == 2 + sum(v in ("t1", "t2") for _, v, _ in log[:9000])


def test_nanoseconds_stay_distinct_and_ids_stay_text():
    now = 1_700_000_000_000_000_000
    assert reach_of(reach([("007", "7", now), ("7", "NA", now + 1)], directed=True)) == {"007": 3, "7": 2, "NA": 1}


def test_the_clock_takes_more_decimals_on_the_way():
    tracker = ReachTracker(directed=True, intervals="travel", every=2)
    tracker.update([("a", "b", 1, 3)])
    due = tracker.update([("b", "c", 2.5, 2.5), ("b", "d", "3.001", "3.001")])
    assert [snapshot["time"] for snapshot in due] == [2]
    assert tracker.result().out_component("a") == {"a", "b", "d"}
    assert tracker.result().snapshot()["time"] == Decimal("3.001")


def test_summary():
    snapshot = reach([(10, 9, 1), (9, "x", 2), ("p", "q", 3)]).snapshot()
    assert snapshot["top"][:3] == [{"node": "9", "reach": 3}, {"node": "10", "reach": 3}, {"node": "p", "reach": 2}]
    assert snapshot["quantiles"]["p50"] == 2 and snapshot["quantiles"]["p75"] == 3
    assert [bin["nodes"] for bin in snapshot["histogram"]] == [0, 3, 2]
    assert reach([]).snapshot()["max"] == reach([]).mean == ReachTracker().result().mean == 0


@given(st.lists(st.tuples(st.text("01a é", min_size=1, max_size=12), st.integers(1, 3)), min_size=1), st.integers(1, 9))
def test_ids_and_their_order_match_a_dictionary_and_a_sort(stars, count):
    log = [(f"{name}0", f"leaf {name.strip()}0 {k}", k) for name, leaves in stars for k in range(leaves)]
    expected = naive.sizes([(u.strip(), v, t) for u, v, t in log], directed=True)
    order = sorted(expected, key=lambda n: (-expected[n], len(n) if n.isdigit() else 99, n.encode()))
    result = reach(log, directed=True)
    assert result.table()["node"] == order
    assert result.top(count)["node"] == order[:count]


def test_errors_name_the_cause():
    with pytest.raises(UnknownNodeError, match="'07'"):
        reach([(7, 8, 1)])["07"]
    with pytest.raises(InputError, match="Event 2 .* ends before it starts"):
        reach([(1, 2, 1), (1, 2, 5, 4)])
    with pytest.raises(UsageError, match="1,000,000, and the limit is 100,000"):
        list(snapshots([(1, 2, 0), (2, 3, 10**6)], 1))
    tracker = ReachTracker(memory="50kB")
    tracker.update([(1, 2, 5)])
    with pytest.raises(InputError, match="at 4 came after the time 5"):
        tracker.update([(1, 2, 4)])
    with pytest.raises(MemoryLimitError, match="Raise memory.*replay"):
        tracker.update([(i, i + 1, 9) for i in range(2000)])


@pytest.mark.parametrize("model", ["random", "heavy-tailed"])
def test_generated_logs_are_seeded_and_ordered(model):
    log = generate(2000, 50_000, model=model, seed=1)
    assert list(log[:50]) == list(generate(2000, 50_000, model=model, seed=1)[:50])
    assert list(log[:50]) != list(generate(2000, 50_000, model=model, seed=2)[:50])
    assert (np.diff(log.start) >= 0).all() and (log.source != log.target).all()
    activity = np.bincount(np.concatenate([log.source, log.target]))
    if model == "random":
        assert 1850 < len({frozenset(event[:2]) for event in log}) < 2150
    assert (activity.max() > 15 * activity.mean()) == (model == "heavy-tailed")


@pytest.mark.parametrize("intervals", ["start", "travel"])
def test_saturated_blocks_are_skipped_and_still_right(intervals):
    """Old blocks level off, trials come between, and now and then a long-silent node brings new sources."""
    log = generate(3000, 60_000, model="heavy-tailed")
    log = replace(log, end=log.start + log.source % 3 * 40)
    tracker, seen = ReachTracker(intervals=intervals), []
    for number, at in enumerate(range(0, len(log), 1500)):
        now = int(log.start[at])
        batch = [(f"hermit {number}", "cave", now), *[("cave", log.nodes[log.source[at]], now)] * (number % 9 == 8)]
        batch += log[at : at + 1500]
        tracker.update(batch)
        seen += batch
        if number % 5 == 4:
            assert list(tracker.result().table()) == list(reach(seen, intervals=intervals).table())
    assert tracker._engine.live.matrix._dense._hints[0, 64:].any()
