"""Jobs that use only the public API, so that every commit can run them.

Each function loads its log and returns the work. The process does that work once for each line of its input, and prints
the time, the result and its peak memory. So two commits can take short turns, and meet the same load on the machine.
"""

import gc
import json
import re
import resource
import sys
import time
import warnings
from pathlib import Path

from harness import batches, loaded
from timereach import operators
from timereach.operators import ReachTracker, TemporalStore, reach, trace
from timereach.stream import read_events


def replay(path):
    events = loaded(path)
    return lambda: reach(events).mean


def live(path):
    events = loaded(path)

    def work():
        tracker = ReachTracker()
        for batch in batches(events, 1000):
            tracker.update(batch)
        return tracker.result().mean

    return work


def reading(path):
    return lambda: len(read_events(path))


def slices(path):
    events = loaded(path)
    store, times = TemporalStore(events), events.start[::1000].tolist()
    return lambda: sum(len(store.slice(start, stop)) for start, stop in zip(times, times[1:], strict=False))


def tracing(path):
    events = loaded(path)
    seed = events.nodes[int(events.source[len(events) // 10])]
    return lambda: len(trace(events, seed))


def watches(path):
    events = loaded(path)
    seeds = [events.nodes[code] for code in events.source[:: len(events) // 1000][:1000].tolist()]

    def work():
        tracker = ReachTracker(method="sampled")
        for number, seed in enumerate(seeds):
            tracker.watch(str(number), seed)
        for batch in batches(events, 5000):
            tracker.update(batch)
        return sum(watch["reach"] for watch in tracker.watches())

    return work


def distances(path):
    events = loaded(path)
    return lambda: round(sum(operators.distances(events)["closeness"]))


def outbreaks(path):
    events = loaded(path)
    return lambda: operators.outbreak(events, chance=0.1, infectious="7d", runs=200).mean


def _peak_megabytes():
    """Linux's `ru_maxrss` starts from the parent's peak, so its own figure is read where there is one."""
    if (status := Path("/proc/self/status")).exists():
        return int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    job = globals()[sys.argv[1]](sys.argv[2])
    for _ in sys.stdin:
        gc.collect()
        began = time.perf_counter()
        result = job()
        print(json.dumps([time.perf_counter() - began, result, _peak_megabytes()]), flush=True)
