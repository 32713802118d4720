"""A followed file that was rotated while the run was down."""

import gzip
import shutil

import pytest
from kit import json_lines, running, stop, wait_until, write_log
from timereach.stream import read_events

LOG = [(f"n{k}", f"n{k + 1}", k, k) for k in range(41)]


def renamed(log):
    log.rename(log.with_name("log.csv.1"))


def copied_and_truncated(log):
    shutil.copy(log, log.with_name("log-20240101.csv"))


def compressed(log):
    log.with_name("log.csv.1.gz").write_bytes(gzip.compress(log.read_bytes()))
    log.unlink()


def twice(log):
    write_log(log, LOG[:15]).rename(log.with_name("log.csv.2"))
    write_log(log.with_name("log.csv.1"), LOG[15:25])


def removed(log):
    log.unlink()


@pytest.mark.parametrize("rotate", [renamed, copied_and_truncated, compressed, twice, removed])
def test_the_rotated_file_is_finished_first(rotate, tmp_path):
    log, out = write_log(tmp_path / "log.csv", LOG[:11]), tmp_path / "out.jsonl"

    def follow_until(time):
        with running("run", log, "--follow", "--every", 10, "--snapshots", out, "--state", tmp_path / "state") as run:
            wait_until(lambda: any(snapshot["time"] == time for snapshot in json_lines(out)))
            return stop(run)

    follow_until(10)
    rotate(write_log(log, LOG[:25]))
    write_log(log, LOG[25:])
    said = follow_until(40)
    assert sorted(read_events(tmp_path / "state")) == sorted(LOG[:11] + LOG[25:] if rotate is removed else LOG)
    assert ("after line 12 may be missing" in said) == (rotate is removed)
