"""These tests check that late events count under `keep_late`."""

import asyncio
import random
import tempfile
from contextlib import contextmanager, nullcontext

import naive
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kit import ListSink, ListSource, service
from logs import delayed, random_log, reach_of, rules, small_logs, split
from timereach.operators import Hashed, HyperLogLog, Reach, ReachTracker, Sampled, UsageError, reach, snapshots
from timereach.operators._live import repairs
from timereach.stream import Batch, Pipeline, read_events
from tiny import tiny_live

seeds = st.integers(0, 999)


@contextmanager
def eager(gathered=1, open_events=2):
    """Lower the thresholds of repairs, so that a few events make the method move on, and go back."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(repairs, "EVENTS_BEFORE_ADVANCING", gathered)
        patch.setattr(repairs, "TRIAL_EVENTS", open_events)
        yield


class Stepwise(ListSource):
    """A source that gives a batch only when the run has dealt with the last, and calls `look` in between."""

    run = None

    def look(self, given):
        pass

    async def read(self, position):
        for number in range(position or 0, len(self.batches)):
            yield Batch(self.batches[number], number + 1)
            while self.run.intake.positions.get(self.name) != number + 1:
                await asyncio.sleep(0)
            await self.run.inspect(lambda number=number: self.look(self.batches[: number + 1]))


def run(sources, tracker, sink=None, **options):
    sink = sink or ListSink()
    pipeline = Pipeline(tracker, sources, [sink], **{"keep_late": True, **options})
    for source in sources:
        source.run = pipeline._run
    asyncio.run(pipeline.run())
    return sink.records


def briefs(records):
    return [naive.brief(snapshot) for snapshot in records]


@given(small_logs(), rules, st.sampled_from([None, 2, 7]), st.integers(1, 2), st.integers(0, 3), seeds)
def test_snapshots_equal_the_naive_ones(log, rule, window, partitions, lateness, seed):
    received = [delayed(log[partition::partitions], seed) for partition in range(partitions)]
    sources = [Stepwise(split(events, seed), f"partition {partition}") for partition, events in enumerate(received)]
    with eager(*[(1, 0), (1, 4), (5, 100)][seed % 3]), tiny_live() if seed % 4 == 0 else nullcontext():
        got = run(sources, ReachTracker(every=3, window=window, **rule), lateness=lateness)
    assert briefs(got) == naive.snapshots_with_late(received, lateness, 3, window or naive.math.inf, **rule)


@given(small_logs(), rules, st.sampled_from([None, 1000]), seeds)
def test_each_answer_is_that_of_all_events_so_far(log, rule, retain, seed):
    class Asking(Stepwise):
        def look(self, given):
            answer = self.run.engine.answers.now(self.run.orderer.pending())
            assert reach_of(Reach(answer)) == naive.sizes([event for batch in given for event in batch], **rule)

    with eager(1, seed % 5):
        run([Asking(split(delayed(log, seed), seed))], ReachTracker(retain=retain, **rule))


@pytest.mark.parametrize(
    "question",
    [
        {"method": HyperLogLog(precision=6)},
        {"method": Hashed(supernodes=16, hashes=2)},
        {"method": Sampled(10)},
        {"max_wait": 9},
        {"watch": ["n1", "n2"], "intervals": "contact"},
    ],
    ids=str,
)
def test_every_method_ends_as_its_replay(question):
    log = random_log(3, nodes=120, events=500, span=300)
    with eager(10, 10):
        got = run([Stepwise(split(delayed(log, 1, most=90), 1))], ReachTracker(every=50, **question))
    assert got[-1] == list(snapshots(log, 50, **question))[-1]


@settings(max_examples=60)
@given(small_logs(), rules, st.sampled_from([None, 4]), st.sampled_from([None, 5, 9]), seeds)
def test_restarts_and_eviction_lose_nothing_unannounced(log, rule, window, retain, seed):
    batches = list(split(delayed(log, seed), seed))
    sink, rejects = ListSink(), ListSink()
    with tempfile.TemporaryDirectory() as state, eager(), pytest.MonkeyPatch.context() as patch:
        patch.setattr("timereach.stream._storage.folder._SEALED_EVENTS", 3)
        for count in sorted({random.Random(seed).randint(1, len(batches)), (len(batches) + 1) // 2, len(batches)}):
            tracker = ReachTracker(every=3, window=window, retain=retain, **rule)
            run([Stepwise(batches[:count])], tracker, sink, state=state, rejects=rejects)
        if retain is None and window is None:
            assert sorted(read_events(state)) == sorted(log)
    kept = [event for batch in batches for event in batch]
    for record in rejects.records:
        assert record["reason"] == "late, and from before the retained history"
        event = record["source"], record["target"], record["time"], record.get("end", record["time"])
        del kept[len(kept) - 1 - kept[::-1].index(event)]
    assert briefs(sink.records) == naive.snapshots_with_late([kept], 0, 3, window or naive.math.inf, **rule)


def test_only_what_is_before_the_retained_history_is_rejected():
    rejects = ListSink()
    batches = [[("a", "b", t)] for t in range(0, 101, 10)] + [[("b", "old", 79), ("b", "c", 81)]]
    got = run([Stepwise(batches)], ReachTracker(retain=20), rejects=rejects)
    assert [(record["target"], record["reason"]) for record in rejects.records] == [
        ("old", "late, and from before the retained history")
    ]
    assert got[-1]["max"] == 3
    with pytest.raises(UsageError, match="retain"):
        run([Stepwise(batches)], ReachTracker(retain=0))


def test_a_trickle_is_gathered():
    log = random_log(5, nodes=300, events=40_000, span=40_000, longest=0)
    received = delayed(log, 5, share=0.02, most=400)
    source, tracker = Stepwise(received[at : at + 100] for at in range(0, len(log), 100)), ReachTracker()
    assert run([source], tracker)[-1] == reach(log).snapshot()
    assert source.run.intake.kept_late > 500 and tracker._engine.repairs.count <= 3


def test_the_flag_may_come_and_go_between_restarts(tmp_path, caplog):
    batches = [[("b", "c", 5), ("x", "y", 6), ("lost", "b", 1)], [("a", "b", 2)], [("lost", "b", 3), ("c", "d", 7)]]
    for count, keep_late in ((1, False), (2, True), (3, False)):
        got = run([Stepwise(batches[:count])], ReachTracker(directed=True), state=tmp_path, keep_late=keep_late)
    assert got[-1]["top"][0] == {"node": "a", "reach": 4} and got[-1]["events"] == 4
    assert "keep_late=True" in caplog.text


def test_a_late_post_counts_in_traces_and_metrics():
    with service("--keep-late", "--directed") as served:
        served.post([("b", "c", 10), ("c", "d", 11)])
        assert served.get("/api/v1/reach?node=b")["reach"] == 3
        receipt = served.post([("a", "b", 1)])
        assert (receipt["accepted"], receipt["kept_late"], receipt["late"]) == (1, 1, 0)
        assert served.get("/api/v1/reach?node=a")["reach"] == 4
        assert served.get("/api/v1/trace?node=a")["total"] == 4
        metrics = dict(line.split() for line in served.request("/metrics")[2].splitlines() if line.count(" ") == 1)
    assert metrics["timereach_kept_late_events_total"] == metrics["timereach_repairs_total"] == "1.0"
    assert float(metrics["timereach_repair_seconds_total"]) > 0


@pytest.mark.parametrize(("leap", "aside"), [(5 * 86_400, 0), (500 * 86_400, 1)])
def test_late_events_vote_only_against_a_vast_leap(leap, aside):
    rejects = ListSink()
    times = [1000, 1001, leap, *range(900, 906)]
    got = run([Stepwise([[("a", "b", time)] for time in times])], ReachTracker(), rejects=rejects)
    assert (len(rejects.records), got[-1]["events"]) == (aside, len(times) - aside)
