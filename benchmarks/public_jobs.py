"""Jobs that use only the public API, so that every commit can run them. Prints the quickest time and the result."""

import json
import sys
import warnings

from harness import batches, best, loaded
from timereach.operators import ReachTracker, TemporalStore, reach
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


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps(globals()[sys.argv[1]](sys.argv[2])))
