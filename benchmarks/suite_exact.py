"""Exact reach beside the boolean numpy matrix, Reticula and TGLib."""

from harness import TIMEREACH, batches, best, loaded, peer, process, report
from timereach.operators import ReachTracker, reach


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


def million_nodes(logs):
    whole = process(TIMEREACH, "replay", logs("forum-1000000.txt"), "--directed")
    report(f"whole process, directed ({whole.megabytes:.0f} MB)", whole.seconds)


PARTS = (mathoverflow, random_links, forum, million_nodes)
