"""Loading a plain CSV, ids encoded, beside pyarrow's reader alone."""

import sys
import tempfile
import warnings
from pathlib import Path

import pyarrow.csv
from harness import best, process, report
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


PARTS = (plain_csv,)
