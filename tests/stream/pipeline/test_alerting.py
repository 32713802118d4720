"""These tests follow watches and their alerts when a run is rebuilt, goes back, stops, or cannot write."""

import asyncio
import sqlite3
from contextlib import closing

import pytest
from kit import ListSink, ListSource
from timereach.operators import ReachTracker
from timereach.operators._watches import AlertRecord, Watch
from timereach.stream import Batch, FileSource, Pipeline, Source
from timereach.stream._pipeline import alerting
from timereach.stream._storage import SqliteLedger

CHAIN = [[(f"n{k}", f"n{k + 1}", 10 * k)] for k in range(12)]


def run(state, batches, tracker, **options):
    """Run the batches on a state folder, and return the alerts that are delivered."""
    sink = ListSink()
    asyncio.run(Pipeline(tracker, [ListSource(batches)], state=state, alerts=sink, **options).run())
    return sink.records


def watching(nodes="n0", targets=None, limit=None, **settings):
    tracker = ReachTracker(**settings)
    tracker.watch("w", nodes, targets=targets, limit=limit)
    return tracker


def standing(tracker):
    (watch,) = tracker.watches()
    return watch["reach"], watch["complete"]


@pytest.mark.parametrize(("change", "expected"), [({"method": "hll"}, (13, True)), ({"directed": True}, (1, False))])
def test_a_rebuild_keeps_the_paths_unless_the_rule_changes(tmp_path, change, expected):
    run(tmp_path, CHAIN[:8], watching(window=20))
    run(tmp_path, CHAIN, tracker := ReachTracker(window=15, **change), rebuild=True)
    assert standing(tracker) == expected


def test_a_rebuild_saves_no_spread_that_lacks_the_past(tmp_path):
    class Killed(ListSource):
        async def partitions(self, resumed):
            raise OSError("killed")

    run(tmp_path, CHAIN[:8], watching(window=20))
    with pytest.raises(OSError, match="killed"):
        asyncio.run(Pipeline(watching(window=15, directed=True), [Killed(CHAIN)], state=tmp_path, rebuild=True).run())
    run(tmp_path, CHAIN, tracker := ReachTracker(window=15, directed=True))
    assert standing(tracker) == (1, False)


def test_an_alert_that_rested_on_forgotten_events_falls_due_again(tmp_path):
    wrong = [[("n0", "n1", 1)], [("n1", "vault", 900)]]
    first = run(tmp_path, wrong, watching(targets=["n1", "vault"], limit=2))
    withdrawn = run(tmp_path, wrong, tracker := ReachTracker(), forget_after=50)
    assert withdrawn == [alert | {"withdrawn": True} for alert in first if alert["time"] == 900] and len(withdrawn) == 2
    assert standing(tracker) == (2, True)
    batches = [*wrong, [("n0", "vault", 60)]]
    again = run(tmp_path, batches, ReachTracker(), forget_after=50)
    assert [(alert["kind"], alert["time"]) for alert in again] == [("target", 60), ("limit", 60)]
    assert len({alert["id"] for alert in first + again}) == 5
    assert run(tmp_path, batches, ReachTracker(), forget_after=50) == []


def test_after_the_ledger_was_removed_a_new_watch_gets_no_old_spread(tmp_path):
    run(tmp_path, CHAIN, watching(retain=5))
    (tmp_path / "watches.sqlite").unlink()
    run(tmp_path, CHAIN, tracker := watching("stranger", retain=5))
    assert standing(tracker) == (1, False)


class OneAtATime(ListSink):
    """A sink that takes one alert at a time, as a webhook does, and hangs after `answers` of them."""

    at_once = 1

    def __init__(self, answers):
        super().__init__()
        self.answers = answers

    async def write(self, records):
        if len(self.records) == self.answers:
            await asyncio.Event().wait()
        await super().write(records)


def test_each_delivery_counts_at_once_and_is_not_repeated(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(alerting, "_GRACE_SECONDS", 0.5)
    batches = [[event for batch in CHAIN for event in batch]]
    tracker = watching(targets=[f"n{k}" for k in range(1, 11)])
    sink = OneAtATime(answers=4)
    asyncio.run(Pipeline(tracker, [ListSource(batches)], state=tmp_path, alerts=sink).run())
    assert f"{10 - len(sink.records)} alerts were not delivered" in caplog.text
    monkeypatch.undo()
    assert sink.records + run(tmp_path, batches, ReachTracker()) == tracker.alerts()


def test_a_full_disk_ends_an_idle_run_and_loses_no_alert(tmp_path, monkeypatch):
    class Idle(Source):
        name = "list"

        async def read(self, position):
            yield Batch(CHAIN[0], position=1)
            await asyncio.Event().wait()

    def refuse(ledger, change, store=SqliteLedger._store):
        if change.notices:
            raise OSError("The disk is full")
        store(ledger, change)

    monkeypatch.setattr("timereach.operators._watches.watches.BACKLOG_FROM_EVENTS", 1)
    monkeypatch.setattr(SqliteLedger, "_store", refuse)
    pipeline = Pipeline(watching(targets="n1"), [Idle()], state=tmp_path)
    with pytest.raises(OSError, match="disk is full"):
        asyncio.run(asyncio.wait_for(pipeline.run(), 120))
    assert pipeline._run.alerting.fatal_error
    monkeypatch.undo()
    assert [alert["node"] for alert in run(tmp_path, CHAIN, ReachTracker())] == ["n1"]


def test_a_ledger_that_cannot_grow_refuses_a_change_and_stays_whole(tmp_path):
    with closing(SqliteLedger(tmp_path)) as ledger:
        ledger.put(Watch("w", ("a",)))
        ledger._database.execute("PRAGMA max_page_count = 1")
        with pytest.raises(OSError, match="Make room"):
            ledger.put(Watch("w", ("b" * 4000,) * 9))
        ledger.record([AlertRecord({"watch": "w"}, [], "c")])
    with closing(SqliteLedger(tmp_path)) as ledger:
        assert (ledger.entries["w"].watch.nodes, ledger.entries["w"].raised) == (("a",), {"c"})


def test_a_ledger_that_cannot_be_opened_is_not_called_damaged(tmp_path, monkeypatch):
    with closing(SqliteLedger(tmp_path)) as ledger:
        ledger.put(Watch("w", ("a",)))
        connect = sqlite3.connect
        monkeypatch.setattr(sqlite3, "connect", lambda path, **options: connect(path, timeout=0, **options))
        with pytest.raises(OSError, match="Cannot open .* locked"):
            SqliteLedger(tmp_path)


def test_a_tracker_moves_its_watermark_on_after_a_pipeline_has_used_it(tmp_path):
    (tmp_path / "log.txt").write_text("ann bob 1\nbob eve 2\n")
    tracker = ReachTracker(directed=True)
    tracker.watch("w", "ann", targets="vault")
    asyncio.run(Pipeline(tracker, [FileSource(tmp_path / "log.txt")]).run())
    tracker.update([("eve", "vault", 3)])
    tracker.update([("kim", "joe", time) for time in range(4, 100)])
    watches = tracker._engine.watches
    assert [alert["time"] for alert in tracker.alerts()] == [3]
    assert watches.ledger.raised == 1 and not watches.unsettled
