"""These tests check that stays give the same results as their listed meetings would."""

import asyncio
import math
import random
import tempfile
from pathlib import Path

import naive
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from kit import command, json_lines, service, write_log
from logs import delayed, reach_of, split
from places import SAMPLES
from timereach.operators import (
    InputError,
    MemoryLimitError,
    ReachTracker,
    TemporalStore,
    UsageError,
    distances,
    event_reach,
    reach,
    snapshots,
    trace,
)
from timereach.operators._links import MeetingStream
from timereach.operators._live import repairs
from timereach.operators._model import Rule, stays_of
from timereach.operators._time import NEVER, Span
from timereach.stream import FileSource, JsonLinesSink, Pipeline, open_archive, pack, read_events

HEADER = "source,ward,time,end"


def random_stays(seed, people=7, places=2, count=25, span=20, longest=6):
    draw = random.Random(seed)
    starts = sorted(draw.randint(0, span) for _ in range(count))
    lengths = [0, *range(longest + 1)]
    return [(f"p{draw.randrange(people)}", f"p{draw.randrange(places)}", t, t + draw.choice(lengths)) for t in starts]


sizes = (
    st.integers(2, 16),
    st.integers(1, 4),
    st.integers(1, 30),
    st.sampled_from([2, 12, 50]),
    st.sampled_from([0, 2, 9]),
)
logs = st.builds(random_stays, st.integers(0, 10**6), *sizes)
lingers = st.sampled_from([0, 0, 1, 4, 15])
kinds_of_ties = st.sampled_from(["strict", "strict", "chain"])
readings = st.sampled_from(["contact", "contact", "contact", "start", "travel"])


def read(stays, **options):
    return read_events(stays, place=2, **options)


def briefs(found):
    return [naive.brief(snapshot) for snapshot in found]


def test_who_was_there_months_later_is_not_reached():
    stays = [("ann", "ward", 1, 3), ("bob", "ward", 150, 153), ("eve", "ward", 152, 155), ("kim", "ward", 155, 156)]
    assert reach_of(reach(read(stays))) == {"ann": 1, "bob": 2, "eve": 2, "kim": 1}
    assert reach_of(reach(read(stays, linger=1))) == {"ann": 1, "bob": 3, "eve": 3, "kim": 1}
    assert list(read(stays, linger=1)) == stays and read(stays).table().columns[1] == "place"


@settings(max_examples=300)
@given(logs, lingers, readings, st.sampled_from([None, None, 3, 8]), kinds_of_ties)
def test_snapshots_in_replay_and_live(stays, linger, intervals, window, ties):
    expected = naive.stay_snapshots(stays, 3, linger, window or math.inf, intervals, ties=ties)
    events = read(stays, linger=linger)
    assert briefs(snapshots(events, 3, window=window, intervals=intervals, ties=ties)) == expected
    tracker, live = ReachTracker(every=3, window=window, intervals=intervals, ties=ties), []
    for batch in split(events, len(stays)):
        live += tracker.update(batch)
        tracker.result()
    assert briefs([*live, tracker.result().snapshot() | {"final": True}]) == expected


@given(logs, lingers, st.integers(1, 6))
def test_a_waiting_limit(stays, linger, limit):
    got = snapshots(read(stays, linger=linger), 5, intervals="travel", max_wait=limit)
    assert briefs(got) == naive.stay_snapshots(stays, 5, linger, intervals="travel", max_wait=limit)


@pytest.mark.parametrize("method", ["hll", "hashed", "sampled"])
def test_other_methods_take_them(method):
    stays = random_stays(1, people=40, places=9, count=80, span=200)
    events, tracker = read(stays, linger=2), ReachTracker(method=method, watch=["p1"])
    exact = reach_of(reach(events))
    tracker.update(events)
    for result in (reach(events, method=method, watch=["p1"]), tracker.result()):
        assert result["p1"] == exact["p1"] and reach_of(result).keys() == exact.keys()
        assert all(size >= exact[node] - 1 for node, size in reach_of(result).items())


traces = st.fixed_dictionaries(
    {
        "intervals": readings,
        "ties": kinds_of_ties,
        "backward": st.booleans(),
        "start": st.sampled_from([None, 4]),
        "stop": st.sampled_from([None, 11]),
        "max_hops": st.sampled_from([None, None, 2]),
    }
)


@settings(max_examples=400)
@given(logs, lingers, traces, st.none() | st.integers(0, 14))
def test_a_trace_is_that_of_the_meetings_and_names_their_places(stays, linger, how, time):
    met, cases = naive.meetings(stays, linger), {stays[0][0]: 7, stays[len(stays) // 2][0]: time}
    listed = TemporalStore([meeting[:4] for meeting in met] + [(seed, seed, -1) for seed in cases], directed=True)
    expected, found = (trace(data, cases=cases, **how) for data in (listed, TemporalStore(read(stays, linger=linger))))
    assert [(*row[:3], row[6]) for row in found.table()] == [(*row[:3], row[6]) for row in expected.table()]
    assert list(found.common()) == list(expected.common())
    backward = how["backward"]
    for step in (step for step in found.table().to_dicts() if step["hops"]):
        ends = (step["node"], step["via"]) if backward else (step["via"], step["node"])
        assert (*ends, step["event_time"], step["event_end"], step["place"]) in [meeting[:5] for meeting in met]


@given(logs, lingers, st.integers(0, 12))
def test_queries_are_about_the_meetings(stays, linger, since):
    def both_ways(events):
        return sorted([*events, *((v, u, start, end) for u, v, start, end in events if not linger)])

    store, met = TemporalStore(read(stays, linger=linger)), naive.meetings(stays, linger)
    assert both_ways(list(store.slice(since, since + 4))) == naive.time_slice(met, since, since + 4)
    node = stays[0][0]
    assert store.neighbors(node, since) == {e[1] for e in naive.time_slice(met, since, math.inf, [node])}


@given(logs, st.sampled_from([None, 6]))
@example([("a", "x", 1, 5), ("a", "y", 3, 4), ("a", "z", 9, 9)], None)
def test_moves_are_trips_between_places(stays, window):
    if not (trips := naive.moves(stays)):
        return
    expected = naive.snapshots(trips, 4, window or math.inf, directed=True, intervals="travel")
    events = read(stays, moves=True)
    assert briefs(snapshots(events, 4, window=window)) == expected
    assert sorted(TemporalStore(events).slice()) == sorted(trips)
    tracker = ReachTracker(every=4, window=window)
    live = {snapshot["time"]: snapshot for batch in split(events, 1) for snapshot in tracker.update(batch)}
    assert naive.brief(tracker.result().snapshot())[2:] == expected[-1][2:]
    for time, _, _, nodes, total, _ in (snapshot for snapshot in expected[:-1] if snapshot[0] in live):
        assert naive.brief(live[time])[4] - live[time]["nodes"] == total - nodes  # a move is known once it has ended


@settings(max_examples=40)
@given(logs, lingers, st.sampled_from([None, 5]), st.booleans(), st.sampled_from([None, 1]))
def test_a_run_goes_on_after_a_restart(stays, linger, window, late, since):
    stays = [*stays, ("p0", "p0", 60, 61)]
    arrived = delayed(stays, 1) if late else stays
    with tempfile.TemporaryDirectory() as name, pytest.MonkeyPatch.context() as patch:
        patch.setattr(repairs, "EVENTS_BEFORE_ADVANCING", 1)
        patch.setattr(repairs, "TRIAL_EVENTS", 2)
        folder = Path(name)
        for count in (len(stays) // 3 + 1, 2 * len(stays) // 3 + 1, len(stays)):
            source = FileSource(write_log(folder / "log.csv", arrived[:count], HEADER), place="ward", linger=linger)
            tracker = ReachTracker(every=3, window=window, retain=1000)
            object.__setattr__(tracker._engine.question, "start", since)
            sinks = [JsonLinesSink(folder / "out.jsonl")]
            asyncio.run(Pipeline(tracker, [source], sinks, state=folder / "state", keep_late=late).run())
        expected = naive.stay_snapshots(stays, 3, linger, window or math.inf, since=since or -math.inf)
        assert briefs(json_lines(folder / "out.jsonl"))[-1 if late else 0 :] == expected[-1 if late else 0 :]


@pytest.mark.parametrize(("length", "linger"), [(2000, 0), (2000, 500), (0, 0)])
def test_a_crowd_costs_a_few_events_each(length, linger):
    count = 6000
    start = np.arange(count) if length else np.arange(count) // 2000
    events = read_events(
        {"who": np.arange(count), "in": start, "out": start + length, "at": [1] * count}, place="at", linger=linger
    )
    meetings = MeetingStream(Rule.of(stays_of(events)), 10**9)
    assert len(meetings.take(events, Span(), NEVER)) <= 4 * count and meetings.count > 990 * count
    assert len(trace(events, 0)) == (count if length else 2000)
    with pytest.raises(MemoryLimitError, match="list of .* meetings"):
        reach(events, intervals="start", memory="100MB")


def test_an_archive_and_a_state_folder_know_that_they_hold_stays(tmp_path):
    stays = random_stays(2)
    events = read(stays, linger=2)
    pack(events, tmp_path / "log.tra")
    for path in (tmp_path / "log.tra", SAMPLES / "archive-2" / "stays.tra"):
        assert reach_of(reach(open_archive(path))) == reach_of(reach(events))
    flags = write_log(tmp_path / "log.csv", stays, HEADER), "--place", "ward", "--linger", 2
    command("run", *flags, "--state", tmp_path / "state")
    for words in (["replay"], ["trace", "p1"], ["query"]):
        assert (
            command(words[0], tmp_path / "state", *words[1:]).stdout
            == command(words[0], flags[0], *words[1:], *flags[1:]).stdout
        )
    assert "--linger or --moves differ" in command("run", *flags[:3], "--state", tmp_path / "state", code=2).stderr
    with pytest.raises(InputError, match="Stays are mixed"):
        reach(read_events([tmp_path / "log.tra", write_log(tmp_path / "plain.csv", [("a", "b", 1, 2)])]))


def test_posted_stays_survive_a_kill(tmp_path):
    flags = "--place", "ward", "--state", tmp_path
    with service(*flags) as served:
        served.post([{"source": name, "ward": "icu", "time": t, "end": t + 3} for t, name in enumerate("abc")])
    with service(*flags) as served:
        served.post([{"source": "d", "place": "icu", "time": 4}, {"source": "e", "ward": "icu", "time": 5}])
        assert [served.get("/api/v1/snapshot")[key] for key in ("events", "nodes", "max")] == [4, 5, 4]
        assert served.get("/api/v1/trace?node=a&path=d")["rows"][-1]["place"] == "icu"
        assert served.get("/api/v1/query/neighbors?node=d")["rows"] == [{"node": "c"}]


def test_the_event_graph_is_that_of_the_meetings():
    stays = [("a", "x", 1, 3), ("b", "x", 2, 5), ("c", "x", 4, 6)]
    assert list(event_reach(read(stays), intervals="start")) == [("a", "b", 2, 3, 2, 3), ("b", "c", 4, 5, 1, 2)]


@pytest.mark.parametrize(
    "options", [{"linger": 1}, {"moves": True}, {"place": 2, "target": 3}, {"place": 2, "moves": True, "linger": 1}]
)
def test_options_without_a_meaning_are_refused(options):
    with pytest.raises(UsageError, match="with place|Give place|Leave out linger"):
        read_events([("a", "b", 1)], **options)


@given(logs, lingers, readings, kinds_of_ties)
def test_hops_count_every_meeting(stays, linger, intervals, ties):
    rule, events = {"intervals": intervals, "ties": ties}, read(stays, linger=linger)
    expected = naive.distances(naive.meetings(stays, linger), directed=True, **rule)
    assert {row[:2]: row[2] for row in distances(events, pairs=True, **rule)} == {
        pair: own[0] for pair, own in expected.items()
    }
    near = [pair[0] for pair, own in expected.items() if own[0] == 1]
    assert reach_of(reach(events, max_hops=1, **rule)) == {stay[0]: 1 + near.count(stay[0]) for stay in stays}
