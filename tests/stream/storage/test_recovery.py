"""A run that is stopped, killed or damaged resumes from its checkpoint, and gives the right snapshots."""

import asyncio
import errno
import json
import os
import random
import shutil
import time
import zipfile

import pytest
from kit import ListSink, ListSource, command, json_lines, running, stop, wait_until, write_log
from logs import random_log
from places import SAMPLES
from timereach.operators import (
    InputError,
    ReachTracker,
    TimereachError,
    TimereachWarning,
    UsageError,
    generate,
    snapshots,
)
from timereach.stream import FileSource, JsonLinesSink, Pipeline, read_events
from timereach.stream._storage.container import read_state, write_state

LOG = random_log(11, nodes=700, events=3000, span=1500, longest=30)
FORMAT_1 = SAMPLES / "state-1"
METHODS = {
    "exact": [],
    "hll": ["--precision", 7],
    "hashed": ["--supernodes", 600, "--hashes", 2],
    "sampled": ["--sample", 50],
}


def run(state, batches, sink=None, lateness=0, **settings):
    sink = sink or ListSink()
    pipeline = Pipeline(
        ReachTracker(every=100, **settings), [ListSource(batches)], [sink], state=state, lateness=lateness
    )
    asyncio.run(pipeline.run())
    return sink.records


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("window", [[], ["--window", 250]], ids=["all time", "window"])
@pytest.mark.parametrize("method", METHODS)
def test_kill_9_at_random_moments(method, window, tmp_path):
    draw, state, out = random.Random(method), tmp_path / "state", tmp_path / "snapshots.jsonl"
    log = write_log(tmp_path / "log.csv", sorted(LOG, key=lambda event: event[2] + draw.uniform(0, 9)))
    flags = log, "--method", method, *METHODS[method], *window, "--intervals", "travel", "--watch", "n1", "--every", 50
    live = "run", *flags, "--snapshots", out, "--state", state, "--lateness", 9, "--checkpoint-every", "1ms"
    for in_a_checkpoint in (False, True):
        seen = len(json_lines(out))
        with running(*live, "--speed", 400) as process:
            wait_until(lambda seen=seen: len(json_lines(out)) > seen + 2)
            time.sleep(draw.random() / 4)
            while in_a_checkpoint and process.poll() is None and not any(n.endswith(".tmp") for n in os.listdir(state)):
                pass
            assert process.poll() is None
    assert "Resuming" in command(*live).stderr
    assert out.read_text() == command("replay", *flags).stdout


def test_a_finished_run_goes_on_when_its_file_has_grown(tmp_path):
    log, out = write_log(tmp_path / "log.csv", LOG[:2000]), tmp_path / "out.jsonl"
    for _ in range(2):
        pipeline = Pipeline(
            ReachTracker(every=100), [FileSource(log)], [JsonLinesSink(out)], state=tmp_path / "s", lateness=20
        )
        asyncio.run(pipeline.run())
        write_log(log, LOG)
    assert json_lines(out) == list(snapshots(LOG, 100))


def test_sigterm_saves_and_a_second_process_is_refused(tmp_path):
    log, out, state = write_log(tmp_path / "log.csv", LOG), tmp_path / "out.jsonl", tmp_path / "state"
    words = "run", log, "--every", 100, "--snapshots", out, "--state", state
    with running(*words, "--follow") as process:
        wait_until(lambda: len(json_lines(out)) >= 15)
        assert "Another process" in command(*words, code=1).stderr
        stop(process)
    assert not any(snapshot["final"] for snapshot in json_lines(out))
    assert sorted(read_events(state)) == sorted(LOG)
    assert command("trace", state, "n1").stdout == command("trace", log, "n1").stdout
    before = contents(state), out.read_bytes()
    write_log(log, LOG[1:])
    assert "Put the file back" in command(*words, code=1).stderr
    assert (contents(state), out.read_bytes()) == before


def test_settings_that_change_the_meaning_are_refused(tmp_path):
    run(tmp_path, [LOG], window="1m")
    before = contents(tmp_path)
    with pytest.raises(UsageError, match="directed was False and is True; window was 60s and is None"):
        run(tmp_path, [LOG], directed=True)
    assert contents(tmp_path) == before
    assert run(tmp_path, [LOG], window="60s", memory="1GB", retain="1h")[-1]["final"]


def test_a_damaged_checkpoint_gives_way_to_the_one_before(tmp_path, caplog):
    batches, sink = [LOG[:1000], LOG[1000:2000], LOG[2000:]], ListSink()
    run(tmp_path, batches[:1], sink)
    run(tmp_path, batches[:2], sink)
    older, newest = sorted(tmp_path.glob("checkpoint-*"))
    damaged = bytearray(newest.read_bytes())
    damaged[len(damaged) // 2] ^= 1
    newest.write_bytes(damaged)
    assert run(tmp_path, batches, sink) == list(snapshots(LOG, 100)) and "Using the checkpoint before" in caplog.text
    for path in tmp_path.glob("checkpoint-*"):
        path.write_bytes(b"")
    with pytest.raises(InputError, match="No checkpoint can be used"):
        run(tmp_path, batches)


def test_a_newer_format_is_refused(tmp_path):
    run(tmp_path, [LOG])
    with zipfile.ZipFile(tmp_path / "checkpoint-0000000099.zip", "w") as archive:
        archive.writestr("state.json", json.dumps({"version": 99}))
    with pytest.raises(InputError, match="format 99, from a newer"):
        run(tmp_path, [LOG])


def test_a_full_disk_leaves_the_last_checkpoint_good(tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    batches, sink = [LOG[:1000], LOG[1000:]], ListSink()
    run(tmp_path, batches[:1], sink)
    before = contents(tmp_path)
    with monkeypatch.context() as patch, pytest.raises(TimereachError, match="No space left.*still good"):
        patch.setattr("numpy.lib.format.write_array", full)
        run(tmp_path, batches, sink)
    assert contents(tmp_path) == before
    assert run(tmp_path, batches, sink) == list(snapshots(LOG, 100))


def test_history_is_written_once_and_dropped_after_eviction(tmp_path):
    batches = [
        [(t % 50, t % 47, t // 100) for t in range(first, first + 25_000)] for first in range(0, 125_000, 25_000)
    ]
    written = {}
    for count in (1, 2, 3):
        run(tmp_path, batches[:count])
        for path in tmp_path.glob("history-*"):
            assert written.setdefault(path.name, path.stat().st_mtime_ns) == path.stat().st_mtime_ns
    assert len(written) == 3 and max(path.stat().st_size for path in tmp_path.glob("checkpoint-*")) < 50_000
    assert len(read_events(tmp_path)) == 75_000
    for count in (4, 5):
        run(tmp_path, batches[:count], retain=10)
    assert not list(tmp_path.glob("history-*"))
    with pytest.warns(TimereachWarning, match="History through 1238 is no longer kept"):
        assert len(read_events(tmp_path)) == 1100


@pytest.mark.parametrize("method", ["exact", "hll", "hashed", "sampled"])
def test_format_1_still_resumes(method, tmp_path):
    from formats.make import STATE_BATCHES, state_settings

    shutil.copytree(FORMAT_1 / method, tmp_path / "state")
    first, rest = STATE_BATCHES
    resumed = run(tmp_path / "state", [[], rest], lateness=15, **state_settings(method))
    assert resumed == list(snapshots(first + rest, 100, **state_settings(method)))[-len(resumed) :] and len(resumed) > 1


def test_events_after_evicted_long_ones_are_kept(tmp_path):
    batches = [[("a", "b", t, 10**9) for t in range(30_000)], [("c", "d", 30_000 + t) for t in range(100)]]
    folders = {"state": tmp_path / "state", "archive": tmp_path / "archive"}
    asyncio.run(Pipeline(ReachTracker(memory="1MB"), [ListSource(batches, pause=0.2)], **folders).run())
    assert len(read_events(tmp_path / "state")) == 30_100


def test_a_snapshot_file_outlives_a_run_with_another_output(tmp_path):
    out, batches = tmp_path / "out.jsonl", [LOG[:1000], LOG[1000:2000], LOG[2000:]]
    for count, path in ((1, out), (2, tmp_path / "other.jsonl"), (3, out)):
        source = ListSource(batches[:count])
        asyncio.run(Pipeline(ReachTracker(every=100), [source], [JsonLinesSink(path)], state=tmp_path / "state").run())
    assert json_lines(out)[:5] == list(snapshots(LOG, 100))[:5]


def test_format_1_of_a_file_s_position_still_resumes(tmp_path, monkeypatch):
    from formats.make import STATE_LOG

    shutil.copytree(FORMAT_1 / "file", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    write_log(tmp_path / "log.csv", STATE_LOG)
    command(
        "run",
        "log.csv",
        "--every",
        50,
        "--window",
        70,
        "--snapshots",
        "out.jsonl",
        "--state",
        "state",
        "--archive",
        "archive",
    )
    assert json_lines(tmp_path / "out.jsonl") == list(snapshots(STATE_LOG, 50, window=70))
    assert sorted(read_events("state")) == sorted(STATE_LOG)


def test_an_option_that_a_checkpoint_lacks_has_its_default(tmp_path):
    batches, sink = [LOG[:1000], LOG[1000:]], ListSink()
    run(tmp_path, batches[:1], sink)
    (path,) = tmp_path.glob("checkpoint-*")
    checkpoint = read_state(path)
    del checkpoint["settings"]["intervals"], checkpoint["settings"]["directed"]
    write_state(path, checkpoint)
    with pytest.raises(UsageError, match="intervals was start and is travel\\."):
        run(tmp_path, batches, intervals="travel")
    assert run(tmp_path, batches, sink) == list(snapshots(LOG, 100))


def test_a_sink_keeps_its_place_when_its_class_is_renamed(tmp_path):
    out = tmp_path / "out.jsonl"
    for count, name in ((1, "Renamed"), (2, "JsonLinesSink")):
        JsonLinesSink.__name__ = name
        source = ListSource([LOG[:1000], LOG[1000:]][:count])
        asyncio.run(Pipeline(ReachTracker(every=100), [source], [JsonLinesSink(out)], state=tmp_path / "s").run())
    assert json_lines(out) == list(snapshots(LOG, 100))


def test_a_checkpoint_of_spines_is_about_as_small_as_the_state_and_resumes(tmp_path):
    log, sink = generate(50_000, 400_000, model="heavy-tailed"), ListSink()
    batches = [log[at : at + 50_000] for at in range(0, len(log), 50_000)]
    for count in (6, 8):
        tracker = ReachTracker(every=500_000, retain=0)
        asyncio.run(Pipeline(tracker, [ListSource(batches[:count])], [sink], state=tmp_path).run())
    assert sink.records == list(snapshots(log, 500_000))
    size = max(tmp_path.glob("checkpoint-*")).stat().st_size
    assert size < tracker._engine.matrix_bytes < len(tracker.result()) ** 2 / 8 / 8
