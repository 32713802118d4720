"""Crowded places, beside a tenth as many stays."""

import tempfile

import numpy as np
import pyarrow as pa
import pyarrow.csv
from harness import TIMEREACH, process, report

CROWD = 2000  # people in a place at once, at most
LENGTH = 3600
WAYS = {
    "replay": ["replay"],
    "run": ["run"],
    "trace": ["trace", "--out", "{folder}/trace.csv", "1"],
    "replay --linger 30m": ["replay", "--linger", "30m"],
}


def write_stays(path, count, stays_each, places):
    """In the order of their starts. Lengths vary, and each place is about nine tenths full."""
    draw = np.random.default_rng(0)
    start = np.sort(draw.integers(0, count * LENGTH // int(0.9 * CROWD * places), count))
    columns = {
        "person": draw.permutation(count) // stays_each,
        "place": draw.integers(0, places, count),
        "start": start,
    }
    pyarrow.csv.write_csv(pa.table(columns | {"end": start + draw.integers(1, 2 * LENGTH, count)}), path)
    return path


def crowds(_):
    cases = (10, 20, ["replay", "run", "trace"]), (1, 1, WAYS), (1, 20, ["replay"]), (1, 500, ["replay"])
    with tempfile.TemporaryDirectory() as folder:
        for stays_each, places, names in cases:
            logs = [write_stays(f"{folder}/{count}.csv", count, stays_each, places) for count in (10**6, 10**5)]
            for name in names:
                word, *more = (flag.format(folder=folder) for flag in WAYS[name])
                whole, tenth = (process(TIMEREACH, word, log, *more, "--place", "place", repeat=2) for log in logs)
                work = f"{name}, {stays_each} stays each in {places} places ({whole.megabytes:,.0f} MB)"
                report(f"{work}, {whole.seconds / tenth.seconds:.1f} times a tenth", whole.seconds)


PARTS = (crowds,)
