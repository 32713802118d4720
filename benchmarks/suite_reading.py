"""Loading a plain CSV, ids encoded, beside pyarrow's reader alone."""

import json
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import environments
import pyarrow.csv
from harness import HERE, best, process, report
from timereach.stream import read_events


def plain_csv(logs):
    warnings.simplefilter("ignore")
    text = logs("forum-1000000.txt").read_bytes().replace(b" ", b",")
    tenth = text[: text.index(b"\n", len(text) // 10) + 1]
    spoiled = b"oops\n".join(
        text[at : at + 2**20].partition(b"\n")[2].rpartition(b"\n")[0] + b"\n" for at in range(0, len(text), 2**20)
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        for name, rows in (
            ("1 million rows", tenth),
            ("10 million rows", text),
            ("likewise, a bad row in each MB", spoiled),
        ):
            path.write_bytes(b"source,target,time\n" + rows)
            peers = {} if rows is spoiled else {"pyarrow": best(lambda: pyarrow.csv.read_csv(path), 3)[0]}
            memory = process(
                sys.executable, "-c", f"import timereach.stream as s; s.read_events({str(path)!r})"
            ).megabytes
            report(f"{name} ({memory:.0f} MB)", best(lambda: read_events(path), 3)[0], **peers)


def filtered(logs):
    """Nine rows in ten pass each test."""
    rows = logs("forum-194085.txt").read_bytes().replace(b" ", b",").splitlines()
    text = b"".join(
        b"%b,%b,%d\n" % (row, b"ok" if k % 10 else b"failed", k * 7919 % 1000) for k, row in enumerate(rows)
    )
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "log.csv")).write_bytes(b"source,target,time,result,bytes\n" + 3 * text)
        job = environments.commit(logs.against) / "python", HERE / "public_jobs.py", "reading", path
        tests = {"no test": (), "result=ok": "result=ok", "bytes>=100": "bytes>=100"}

        def one_round():
            ours = [best(lambda where=where: read_events(path, where=where), 3)[0] for where in tests.values()]
            rounds = subprocess.check_output(job, input="\n" * 4, text=True).splitlines()
            return min(json.loads(line)[0] for line in rounds), *ours

        past, *ours = map(min, zip(*(one_round() for _ in range(4)), strict=True))
        for name, seconds in zip(tests, ours, strict=True):
            report(name, seconds, **{logs.against: past})


PARTS = (plain_csv, filtered)
