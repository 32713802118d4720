"""Exact reach beside the boolean numpy matrix, Reticula and TGLib."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from harness import TIMEREACH, batches, best, loaded, peer, process, report
from timereach.operators import ReachTracker, reach
from timereach.operators._links import links_of
from timereach.operators._matrix import count_some
from timereach.operators._matrix.workers import Workers
from timereach.operators._model.events import compacted
from timereach.operators._model.rule import Rule
from timereach.operators._runtime.threads import in_shares, thread_count
from timereach.operators._schedule.operations import BOTH
from timereach.operators._schedule.scheduler import schedule


def streamed(events, size, **settings):
    tracker = ReachTracker(**settings)
    for batch in batches(events, size):
        tracker.update(batch)
    return tracker.result().mean


def mathoverflow(logs):
    path = logs("sx-mathoverflow.txt.gz")
    matrix, reticula, tglib = (peer(job, path) for job in ("numpy_matrix", "reticula_estimates", "tglib_counts"))
    events = loaded(path)
    seconds, mean = best(lambda: reach(events).mean)
    report("loaded", seconds, numpy=matrix["seconds"], Reticula=reticula["seconds"], TGLib=tglib["seconds"])
    print(f"mean reach: {mean:.2f}; numpy matrix {matrix['mean']:.2f}")
    whole = process(TIMEREACH, "replay", path, repeat=4)
    report(
        f"whole process ({whole.megabytes:.0f} MB)", whole.seconds, numpy=matrix["whole"], Reticula=reticula["whole"]
    )
    report("streamed in batches of 1,000", best(lambda: streamed(events, 1000))[0], numpy=matrix["seconds"])


def random_links(logs):
    path = logs("random-10000.txt")
    matrix, events = peer("numpy_matrix", path), loaded(path)
    report("loaded", best(lambda: reach(events))[0], numpy=matrix["seconds"])


def forum(logs):
    path = logs("forum-194085.txt")
    reticula, whole = peer("reticula_estimates", path), process(TIMEREACH, "replay", path, repeat=3)
    memory = f"{whole.megabytes:.0f} MB; Reticula {reticula['megabytes']:.0f} MB"
    report(f"whole process ({memory})", whole.seconds, Reticula=reticula["whole"])


def bandwidth(logs):
    """The bytes of rows that kernels read and write each second, beside numpy's `a |= b` on arrays beyond the cache."""
    halves = [np.ones((2, 2**26), np.uint64) for _ in range(thread_count())]
    seconds, _ = best(lambda: in_shares(lambda k: np.bitwise_or(*halves[k], out=halves[k][0]), len(halves)))
    memory = 3 * halves[0][0].nbytes * len(halves) / seconds / 1e9
    print(f"memory: {memory:.0f} GB/s")
    for name in ("sx-mathoverflow.txt.gz", "forum-194085.txt"):
        events = loaded(logs(name))
        plan = schedule(links_of(compacted(events), Rule()), 2**40)
        firsts = np.sort(plan.first_uses()[plan.scratch :, 1])[::512]
        lines = np.where(plan.operations[:, 0] & 3 == BOTH, 4, 3)[::-1].cumsum()[::-1]  # moved from each operation on
        moved = 64 * int(lines[firsts[firsts < len(plan)]].sum())
        rate = moved / best(lambda plan=plan: count_some(plan, np.arange(len(plan.seeded)), Workers()), 3)[0] / 1e9
        print(f"{name}: the replay kernel moves {rate:.0f} GB/s = {rate / memory:.1f}x")


def start_up(_):
    with tempfile.TemporaryDirectory() as folder:
        (log := Path(folder, "log.txt")).write_text("a b 1\nb c 2\n")
        python = process(sys.executable, "-c", "import numba, numpy", repeat=5).seconds
        report("--help", process(TIMEREACH, "--help", repeat=5).seconds)
        report(
            "replay of two events", process(TIMEREACH, "replay", log, repeat=5).seconds, **{"importing numba": python}
        )


PARTS = (mathoverflow, random_links, forum, bandwidth, start_up)
