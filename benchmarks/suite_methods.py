"""The other methods, beside datasketch, Reticula and the boolean numpy matrix."""

import sys

import numpy as np
from harness import TIMEREACH, batches, best, loaded, peer, process, report
from timereach.operators import Hashed, HyperLogLog, ReachTracker, event_reach, generate, reach


def error(estimates, exact):
    """The root mean square of the relative errors."""
    return np.sqrt(np.mean([(estimates[node] / size - 1) ** 2 for node, size in exact.items()]))


def by_node(result):
    return {row[0]: row[1] for row in result.table()}


def hll(logs):
    path = logs("sx-mathoverflow.txt.gz")
    events, sketches, reticula = loaded(path), peer("datasketch_loop", path), peer("reticula_estimates", path, 0)
    exact = by_node(reach(events))
    print(f"error: datasketch {error(sketches['reach'], exact):.2%}; Reticula {error(reticula['reach'], exact):.2%}")
    for precision in (10, 13, 15):
        seconds, result = best(lambda p=precision: reach(events, method=HyperLogLog(p)))
        errors = [error(by_node(reach(events, method=HyperLogLog(precision, seed))), exact) for seed in range(10)]
        work = f"precision {precision} (error {error(by_node(result), exact):.2%}; over 10 seeds {np.mean(errors):.2%})"
        report(work, seconds, datasketch=sketches["seconds"], Reticula=reticula["seconds"])


def max_wait(logs):
    path = logs("sx-mathoverflow.txt.gz")
    events, theirs = loaded(path), peer("reticula_estimates", path, 86400)["seconds"]
    report("each event, hll", best(lambda: event_reach(events, max_wait="1d", method="hll"), 2)[0], Reticula=theirs)
    for method in ("hll", "exact"):
        report(
            f"each node, {method}", best(lambda m=method: reach(events, max_wait="1d", method=m), 2)[0], Reticula=theirs
        )


def stream(events, method, size=10_000, snapshots=100):
    tracker = ReachTracker(method=method, retain=0, every=int(events.start[-1] - events.start[0]) // snapshots)
    for batch in batches(events, size):
        tracker.update(batch)
    return tracker


def sampled(logs):
    path = logs("forum-1000000.txt")
    events = loaded(path)
    for snapshots in (1, 100):
        theirs, ours = (best(lambda m=m, s=snapshots: stream(events, m, snapshots=s), 1)[0] for m in ("hll", "sampled"))
        report(f"batches of 10,000, {snapshots} snapshots ({len(events) / ours:,.0f} events/s)", ours, hll=theirs)
    whole = process(TIMEREACH, "run", path, "--method", "sampled", "--retain", 0)
    report(f"whole `run` without history ({whole.megabytes:.0f} MB)", whole.seconds)


def hashed(logs):
    path = logs("random-10000.txt")
    events, matrix = loaded(path), peer("numpy_matrix", path)
    report("fusion included", best(lambda: reach(events, method="hashed"), 3)[0], numpy=matrix["seconds"])
    nodes = len(events.nodes)
    ours = ReachTracker(method=Hashed(5, round(0.3 * nodes)))._engine.live.bytes_for(nodes)
    print(f"matrices: {ours / 1e6:.1f} MB, which is {ours / (nodes**2 / 8):.0%} of a dense exact matrix")


def paper_sizes(_):
    """The two sizes of Table 2 in Vaudaine et al., on their model."""
    for nodes, count in ((100, 100), (10_000, 100_000_000)):
        events = generate(nodes, count)
        for method in ("exact", "hll"):
            seconds, tracker = best(lambda e=events, m=method: _streamed(e, m), 1)
            state = tracker._engine.live.bytes_for(len(tracker._engine.nodes))
            report(f"n = {nodes:,}, m = {count:,}, {method} ({state / 1e3:,.1f} kB of state)", seconds)


def _streamed(events, method):
    tracker = ReachTracker(method=method, retain=0)
    for batch in batches(events, 100_000):
        tracker.update(batch)
    tracker.result()
    return tracker


def accuracy(logs):
    for name in ("CollegeMsg.txt.gz", "sx-mathoverflow.txt.gz"):
        sys.stdout.write(f"{name}\n{process(TIMEREACH, 'compare', logs(name)).output}")


PARTS = (hll, max_wait, sampled, hashed, paper_sizes, accuracy)
