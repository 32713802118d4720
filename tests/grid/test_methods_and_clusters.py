"""Each method, here or on a cluster, gives the naive answer with every other feature, or refuses with a reason."""

import asyncio
import itertools
import math
import random
from contextlib import closing

import naive
import pytest
from clusters import Dask
from grid import METHODS
from kit import ListSink, ListSource
from logs import random_log, split
from timereach.operators import ReachTracker, UsageError, snapshots
from timereach.stream import Cluster, Pipeline

AXES = {
    "intervals": ["start", "travel", "contact"],
    "window": [None, 9],
    "max_wait": [None, 3],
    "watch": [(), ["n1"]],
    "restart": [False, True],
}


@pytest.fixture(scope="module")
def cluster():
    with closing(Dask(2)) as dask, Cluster(dask.address) as connected:
        yield connected


def streamed(batches, state, **settings):
    """With a state folder, the run is begun again halfway. Returns its snapshots, and a watch."""
    sink = ListSink()
    for some in [batches[: len(batches) // 2 + 1]] * bool(state) + [batches]:
        tracker = ReachTracker(every=8, **settings)
        tracker.watch("w", "n1")
        asyncio.run(Pipeline(tracker, [ListSource(some)], [sink], state=state, lateness=2).run())
    return sink.records, tracker.watches()[0]


@pytest.mark.parametrize("sharded", [False, True], ids=["local", "cluster"])
@pytest.mark.parametrize("method", METHODS)
def test_the_grid(method, sharded, request, tmp_path):
    workers = request.getfixturevalue("cluster") if sharded else None
    for seed, (intervals, window, max_wait, watch, restart) in enumerate(itertools.product(*AXES.values())):
        draw, log = random.Random(f"{method} {seed}"), random_log(seed, nodes=9, events=26, span=20)
        rule = {"intervals": intervals, "max_wait": max_wait, "directed": draw.random() < 0.5}
        rule["ties"] = draw.choice(["strict", "chain"])
        settings = {"method": METHODS[method], "window": window, "watch": watch, "cluster": workers, **rule}
        if max_wait and (intervals == "contact" or method == "hashed"):
            with pytest.raises(UsageError, match="waiting limit.* Use (intervals|method)="):
                ReachTracker(**settings)
            continue
        arrived = sorted(log, key=lambda event, draw=draw: event[2] + draw.uniform(0, 2))
        got, shown = streamed(list(split(arrived, seed)), tmp_path / str(seed) if restart else None, **settings)
        assert [naive.brief(s) for s in got] == naive.snapshots(log, 8, window or math.inf, **rule), settings
        assert got == list(snapshots(log, 8, **settings)), settings
        assert shown["reach"] == len(naive.components(log, **rule).get("n1", ["n1"])), settings
        if watch:
            final = naive.components(log, since=log[-1][2] - (window or math.inf) + 0.5, **rule)
            assert got[-1]["watch"][0]["members"] == sorted(final.get("n1", ())), settings
