"""Late events that are kept, beside the same log in order."""

import sys
import tempfile

import numpy as np
from harness import TIMEREACH, loaded, process, report
from timereach.stream._output import save_table

SETTINGS = {
    "undirected": [],
    "directed": ["--directed"],
    "92 snapshots": ["--every", "{every}"],
    "with --state": ["--state", "{folder}"],
    "with --retain of a tenth": ["--retain", "{tenth}"],
}


def kept(logs):
    """One event in a hundred comes up to a hundredth of the log's span late."""
    events, draw = loaded(logs("forum-194085.txt")), np.random.default_rng(0)
    span = int(events.start[-1] - events.start[0])
    delays = draw.uniform(0, span / 100, len(events)) * (draw.random(len(events)) < 0.01)
    with tempfile.TemporaryDirectory() as folder:
        save_table(events.table(), f"{folder}/ordered.csv")
        save_table(events[np.argsort(events.start + delays, kind="stable")].table(), f"{folder}/late.csv")

        def run(flags, *words):
            state = tempfile.mkdtemp(dir=folder)
            flags = [flag.format(every=span // 92, tenth=span // 10, folder=state) for flag in flags]
            return process(TIMEREACH, "run", *words, *flags)

        for name, flags in SETTINGS.items():
            calls = [f"{folder}/late.csv", "--keep-late"], [f"{folder}/ordered.csv"]
            late, ordered = map(min, zip(*([run(flags, *call) for call in calls] for _ in range(3)), strict=True))
            if late.figures()[-1] != ordered.figures()[-1]:
                sys.exit(f"{name}: the answers differ")
            work = f"{name} ({late.megabytes:,.0f} MB against {ordered.megabytes:,.0f})"
            report(work, late.seconds, **{"in order": ordered.seconds})


PARTS = (kept,)
