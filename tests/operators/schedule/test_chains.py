"""These tests cover simultaneous events where ties chain."""

import math
import random
from contextlib import nullcontext

import naive
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kit import command
from logs import chained_rules, random_log, reach_of, small_logs, split
from timereach.operators import ReachTracker, event_reach, reach, snapshots
from timereach.operators._links import links_of
from timereach.operators._model import Rule, as_events
from timereach.operators._schedule import schedule
from tiny import tiny_live, tiny_replay


@pytest.mark.parametrize(
    ("intervals", "log"),
    [
        ("start", [("b", "c", 1), ("a", "b", 1)]),
        ("travel", [("a", "b", 0, 1), ("b", "c", 1, 2)]),
        ("contact", [("a", "b", 1, 2), ("b", "c", 1, 1)]),
    ],
)
def test_arriving_at_a_start_is_enough(intervals, log):
    assert [reach(log, directed=True, intervals=intervals, ties=ties)["a"] for ties in ("strict", "chain")] == [2, 3]


def test_a_contact_that_has_ended_passes_nothing_on():
    assert reach([("b", "c", 0, 1), ("a", "b", 1, 1)], directed=True, intervals="contact", ties="chain")["a"] == 2


@settings(max_examples=300)
@given(small_logs(), chained_rules, st.sampled_from([None, None, 4]), st.integers(0, 99))
def test_snapshots_in_replay_and_live_whatever_the_order(log, rule, window, seed):
    expected = naive.snapshots(log, 3, window or math.inf, **rule)
    shuffled = sorted(random.Random(seed).sample(log, len(log)), key=lambda event: event[2])
    with tiny_replay() if seed % 3 == 0 else tiny_live() if seed % 3 == 1 else nullcontext():
        assert [naive.brief(s) for s in snapshots(shuffled, 3, window=window, **rule)] == expected
        tracker, live = ReachTracker(every=3, window=window, **rule), []
        for batch in split(shuffled, seed):
            live += tracker.update(batch)
            tracker.result()
        assert [naive.brief(s) for s in [*live, tracker.result().snapshot() | {"final": True}]] == expected


@settings(max_examples=200)
@given(small_logs(), st.booleans(), st.sampled_from(["start", "travel"]), st.integers(1, 4))
def test_a_wait_of_0_is_allowed(log, directed, intervals, limit):
    rule = {"directed": directed, "intervals": intervals, "max_wait": limit, "ties": "chain"}
    assert reach_of(reach(log, **rule)) == naive.sizes(log, **rule)
    assert sorted(event_reach(log[:20], **rule)) == naive.event_components(log[:20], **rule)


@pytest.mark.parametrize("intervals", ["start", "contact"])
@pytest.mark.parametrize("directed", [False, True])
def test_a_large_instant_takes_few_operations(directed, intervals):
    ends = np.random.default_rng(0).integers(0, 3000, (6000, 2)).tolist()
    log = [("x", "y", 0, 1), *((u, v, 5) for u, v in ends), *((v, u, 5) for u, v in ends[:2000])]
    assert len(schedule(links_of(as_events(log), Rule(directed, intervals, ties="chain")), 2**30)) <= 3 * len(log)


@pytest.mark.parametrize("name", ["replay", "run", "trace", "distances"])
def test_coarse_times_are_told_of_once(name):
    def said(log, *flags):
        return command(
            name, "-", *["n1"] * (name == "trace"), *flags, stdin="\n".join(f"{u} {v} {t}" for u, v, t in log)
        ).stderr

    coarse = [event[:3] for event in random_log(1)]
    assert said(coarse).count("--ties chain") == 1
    assert "--ties" not in said(coarse, "--ties", "strict") + said([(u, v, t) for t, (u, v, _) in enumerate(coarse)])
