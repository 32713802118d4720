"""Whichever byte of a stored file is damaged, the result is the whole data or a plain report."""

import asyncio
import shutil
from contextlib import closing

import pytest
from kit import ListSource, command, json_lines, service
from logs import LAYOUTS
from places import SAMPLES
from timereach.operators import InputError, ReachTracker
from timereach.stream import Pipeline, read_events
from timereach.stream._storage import Journal, SqliteLedger

BODIES = [b'{"source": "a", "target": "b", "time": %d}' % (10**time) for time in range(4)]


def flipped(path, every_bit=False):
    """Flip a bit in each byte of a file in turn, and yield the byte's offset while the file is damaged."""
    whole = path.read_bytes()
    with open(path, "r+b", buffering=0) as file:
        for at, byte in enumerate(whole):
            for bit in range(8) if every_bit else [at % 8]:
                file.seek(at)
                file.write(bytes([byte ^ 1 << bit]))
                yield at
            file.seek(at)
            file.write(bytes([byte]))


def outcomes(path, read, **how):
    """Return which outcomes damage to a file has: `read` gives the "whole" data, or the damage is "reported"."""
    whole, found = read(), set()
    for at in flipped(path, **how):
        try:
            assert read() == whole, at
            found.add("whole")
        except InputError as error:
            assert path.name in str(error) and ("damaged" in str(error) or "newer" in str(error)), (at, error)
            found.add("reported")
    return found


def journal_in(folder):
    journal = Journal(folder)
    for number, body in enumerate(BODIES, 1):
        journal.append(number, body)
    journal.close()
    return next(folder.glob("posts-*"))


def test_a_journal(tmp_path):
    assert outcomes(journal_in(tmp_path), lambda: list(Journal(tmp_path).after(0)), every_bit=True) == {
        "whole",
        "reported",
    }


def test_a_journal_that_is_cut_short_loses_only_its_last_post(tmp_path):
    path = journal_in(tmp_path)
    whole = path.read_bytes()
    for cut in range(1, len(BODIES[-1]) + 17):
        path.write_bytes(whole[:-cut])
        assert [body for _, body in Journal(tmp_path).after(0)] == BODIES[:-1]


def test_rebuild_goes_on_without_a_lost_post(tmp_path):
    path = journal_in(tmp_path)
    path.write_bytes(path.read_bytes().replace(b"100}", b"101}"))
    assert "post 3 is lost" in command("run", "--http", "127.0.0.1:0", "--state", tmp_path, code=1).stderr
    with service("--state", tmp_path, "--rebuild") as served:
        assert served.get("/api/v1/snapshot")["events"] == 3
    assert [record["origin"] for record in json_lines(tmp_path / "rejects.jsonl")] == ["post 3"]


def test_a_checkpoint(tmp_path):
    source = ListSource([[("a", "b", 1), ("b", "c", 2, 5), ("c", "d", 9)]])
    asyncio.run(Pipeline(ReachTracker(window=20), [source], state=tmp_path, lateness=3).run())
    (path,) = tmp_path.glob("checkpoint-*")
    assert outcomes(path, lambda: list(read_events(tmp_path))) == {"whole", "reported"}


@pytest.mark.parametrize("sample", ["watches-1", "watches-2"])
def test_the_database_of_watches(sample, tmp_path):
    def read():
        with closing(SqliteLedger(tmp_path)) as ledger:
            return ledger.entries, ledger.alerts(), ledger.ended, ledger.delivered, ledger.delivered_to_all

    path = shutil.copy(SAMPLES / sample / "watches.sqlite", tmp_path / "watches.sqlite")
    assert read()[1] and outcomes(path, read) == {"whole", "reported"}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_archive(layout, tmp_path):
    path = shutil.copy(SAMPLES / "archive-1" / f"{layout}.tra", tmp_path / "log.tra")
    assert "reported" in outcomes(path, lambda: list(read_events(path)))
