"""Jobs that use only the public API, so that every commit can run them. Prints the quickest time and the result."""

import json
import sys
import time
import warnings

from harness import batches, best, loaded
from timereach.operators import ReachTracker, TemporalStore, distances, outbreak, reach, trace
from timereach.stream import read_events


def replay(path):
    events = loaded(path)
    return best(lambda: reach(events).mean, 3)


def _streamed(events):
    tracker = ReachTracker()
    for batch in batches(events, 1000):
        tracker.update(batch)
    return tracker.result().mean


def live(path):
    events = loaded(path)
    return best(lambda: _streamed(events), 3 if len(events) < 10**6 else 2)


def reading(path):
    return best(lambda: len(read_events(path)), 3)


def slices(path):
    events = loaded(path)
    store, times = TemporalStore(events), events.start[::1000].tolist()
    return best(lambda: sum(len(store.slice(start, stop)) for start, stop in zip(times, times[1:], strict=False)))


def tracing(path):
    events = loaded(path)
    seed = events.nodes[int(events.source[len(events) // 10])]
    return best(lambda: len(trace(events, seed)), 5)


def _watched(events):
    tracker = ReachTracker(method="sampled")
    for number, code in enumerate(events.source[:: len(events) // 1000][:1000].tolist()):
        tracker.watch(str(number), events.nodes[code])
    began = time.perf_counter()
    for batch in batches(events, 5000):
        tracker.update(batch)
    total = sum(watch["reach"] for watch in tracker.watches())
    return time.perf_counter() - began, total


def watches(path):
    events = loaded(path)
    return min(_watched(events) for _ in range(3))


def hops_and_durations(path):
    events = loaded(path)
    return best(lambda: round(sum(distances(events)["closeness"])), 5)


def outbreaks(path):
    events = loaded(path)
    return best(lambda: outbreak(events, chance=0.1, infectious="7d", runs=200).mean, 5)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps(globals()[sys.argv[1]](sys.argv[2])))
