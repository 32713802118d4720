"""Archives give back the events that were packed, whether by `pack` or by a run that evicts them."""

import asyncio
import random

import numpy as np
import pytest
from formats.make import STATE_LOG
from hypothesis import given
from hypothesis import strategies as st
from kit import ListSource, command, json_lines, service, write_log
from logs import LAYOUTS, random_log
from places import SAMPLES
from timereach.operators import InputError, ReachTracker, reach
from timereach.operators._archive.bitvectors import BitVector
from timereach.operators._archive.integers import CodedIntegers, PackedIntegers
from timereach.operators._archive.words import WordWriter, opened
from timereach.stream import Pipeline, open_archive, pack, read_events

LOG = random_log(2, nodes=90, events=3000, span=1500, longest=40)


def reopened(kind, *values):
    writer = WordWriter()
    described = kind.write(writer, *values)
    data, checksums = writer.finish()
    return kind(opened(data, checksums), described)


@given(st.integers(0, 64), st.integers(0, 700), st.randoms(use_true_random=True))
def test_primitives_against_lists(width, count, draw):
    draw.seed(width * 1000 + count)
    values = [draw.getrandbits(draw.choice([0, width // 2, width])) for _ in range(count)]
    positions = np.array(draw.sample(range(count), count), int)
    for kind, kept, *gaps in ((PackedIntegers, values), (CodedIntegers, values), (CodedIntegers, sorted(values), True)):
        found = reopened(kind, np.array(kept, np.uint64), *gaps)
        assert found[positions].view(np.uint64).tolist() == [kept[at] for at in positions]
    assert found.count_below(np.array(values, np.uint64)).tolist() == [sum(a < b for a in values) for b in values]
    flags = [value % 2 for value in values]
    bits = reopened(BitVector, np.array(flags, bool))
    assert bits.rank(np.arange(count + 1)).tolist() == [sum(flags[:at]) for at in range(count + 1)]
    for bit in (0, 1):
        assert bits.select(np.arange(flags.count(bit)), bit).tolist() == [at for at in range(count) if flags[at] == bit]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_damage_never_gives_a_wrong_answer(layout, tmp_path):
    path, draw = tmp_path / "log.tra", random.Random(layout)
    pack(LOG, path, layout=layout)
    good, questions, refused = path.read_bytes(), [{}, {"sources": "n1"}, {"at": 700}], 0
    expected = [sorted(open_archive(path).slice(**question)) for question in questions]
    for trial in range(60):
        data = bytearray(good)
        data[trial if trial < 28 else draw.randrange(len(data))] ^= 1 << draw.randrange(8)
        path.unlink()
        path.write_bytes(data if trial % 10 else good[: draw.randrange(len(good))])
        try:
            index = open_archive(path)
            assert [sorted(index.slice(**question)) for question in questions] == expected
        except InputError as error:
            assert "log.tra" in str(error)
            refused += 1
    assert refused >= 55


def test_a_newer_archive_is_refused(tmp_path):
    pack(LOG, tmp_path / "a")
    (tmp_path / "b").write_bytes((data := (tmp_path / "a").read_bytes())[:8] + b"\3" + data[9:])
    assert "format 3, from a newer" in command("replay", tmp_path / "b", code=1).stderr


@pytest.mark.parametrize("layout", LAYOUTS)
def test_format_1_still_opens(layout):
    index = open_archive(SAMPLES / "archive-1" / f"{layout}.tra", directed=True)
    assert sorted(index.slice()) == sorted(STATE_LOG)
    assert index.reverse_neighbors("n7") == {u for u, v, _, _ in STATE_LOG if v == "n7"}


def test_commands_take_an_archive_as_a_log(tmp_path):
    log, archive = write_log(tmp_path / "log.csv", LOG), tmp_path / "log.tra"
    command("pack", log, archive)
    for verb, *words in (
        ["replay", "--from", 100, "--to", 200],
        ["run", "--every", 500],
        ["query", "aggregate", "--at", 9],
    ):
        assert command(verb, archive, *words).stdout == command(verb, log, *words).stdout
    arrivals = [
        {(r["node"], r["arrival"]) for r in json_lines(command("trace", x, "n1", "--format", "jsonl").stdout)}
        for x in (log, archive)
    ]
    assert arrivals[0] == arrivals[1]
    assert "is no archive" in command("pack", archive, log, code=2).stderr


def test_dates_and_decimals_come_back_as_they_went(tmp_path):
    for log in ([("é", "007", "2024-03-01T12:00:00.25Z")], [("a", "a", "-0.001", "5.5")]):
        pack(log, tmp_path / "a")
        assert list(read_events(tmp_path / "a")) == list(read_events(log))


@pytest.mark.parametrize("retain", [0, 100])
def test_evicted_history_is_archived_once_across_crashes(tmp_path, monkeypatch, retain):
    class Crashing(ListSource):
        async def read(self, position):
            async for batch in super().read(position):
                yield batch
                if self.given == 6:
                    raise InterruptedError

    def run(source):
        folders = {"state": tmp_path / "state", "archive": tmp_path / "archive"}
        asyncio.run(Pipeline(ReachTracker(retain=retain), [source], **folders, lateness=5).run())

    monkeypatch.setattr("timereach.stream._pipeline.runner.FILE_EVENTS", 300)
    batches = [LOG[at : at + 200] for at in range(0, len(LOG), 200)]
    for _ in range(2):
        with pytest.raises(InterruptedError):
            run(Crashing(batches, pause=0.1))
        assert list((tmp_path / "archive").iterdir())
    run(ListSource(batches))
    assert sorted(read_events(tmp_path / "state")) == sorted(LOG)
    assert 2500 < len(read_events(tmp_path / "archive")) < len(LOG)


def test_http_spans_the_archives_and_the_live_store(tmp_path):
    flags = "--window", 100, "--state", tmp_path / "state", "--archive", tmp_path / "archive"
    with service(*flags) as served:
        served.post(LOG[:1500])
        served.process.terminate()
        served.process.wait(60)
    with service(*flags) as served:
        served.post(LOG[1500:])
        assert list((tmp_path / "archive").iterdir())
        assert served.get("/api/v1/query/slice").items() >= {"total": len(LOG), "complete": True}.items()
        expected = reach(LOG, start=700, stop=820)["n1"]
        assert served.get("/api/v1/reach?node=n1&from=700&to=820")["reach"] == expected
        assert served.get("/api/v1/trace?node=n1&from=700&to=820")["total"] == expected


def test_without_a_state_the_archive_ends_up_whole(tmp_path):
    command("run", write_log(tmp_path / "log.csv", LOG), "--retain", 50, "--archive", tmp_path / "archive")
    assert sorted(read_events(tmp_path / "archive")) == sorted(LOG)
