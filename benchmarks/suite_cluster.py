"""Single-thread Dask workers on this machine, over loopback."""

import sys
import time
from contextlib import closing

import psutil
from harness import HERE, batches, best, loaded, report
from timereach.operators import ReachTracker, reach
from timereach.operators._analyses import mean_of
from timereach.stream import Cluster

sys.path.append(str(HERE.parent / "tests" / "support"))
from clusters import Dask


def scaling(logs):
    events, seconds = loaded(logs("forum-1000000.txt")), {}
    for count in (1, 2):
        with closing(Dask(count)) as dask, Cluster(dask.address) as cluster:
            seconds[count] = best(lambda cluster=cluster: reach(events, cluster=cluster), 4)[0]
    report("replay on two workers", seconds[2], **{"one worker": seconds[1]})


def live(logs):
    events, seconds = loaded(logs("forum-1000000.txt")), {}
    for count, limit in ((1, "4GB"), (2, "2GB")):
        with closing(Dask(count, limit)) as dask, Cluster(dask.address) as cluster:
            reach(events[:1_000_000], cluster=cluster)  # imports on the workers
            tracker, began, work = ReachTracker(cluster=cluster, retain=0), time.perf_counter(), time.process_time()
            for batch in batches(events, 20_000):
                tracker.update(batch)
            mean = mean_of(tracker._engine.answers.prepare(None)().sizes)
            seconds[count], work = time.perf_counter() - began, time.process_time() - work
            shards = tracker._engine.question.workers.shards().values()
            resident = [round(psutil.Process(worker.pid).memory_info().rss / 1e9, 1) for worker in dask.workers]
    assert mean == reach(events).mean
    report(f"live on two workers, {len(events) / seconds[2]:,.0f} events/s", seconds[2], **{"one worker": seconds[1]})
    matrix = sum(shard["bytes"] for shard in shards)
    print(f"matrix {matrix / 1e9:.1f} GB; each worker's limit {limit}, resident {resident} GB")
    print(f"bytes sent to each worker for an event: {max(shard['sent_bytes'] for shard in shards) / len(events):.1f}")
    print(f"the driver's processor time for an event: {work / len(events) * 1e6:.2f} µs")


PARTS = (scaling, live)
