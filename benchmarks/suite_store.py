"""The temporal store beside DyNetworkX, Raphtory, a NetworkX multigraph and a numpy scan."""

import tempfile
import time
from dataclasses import replace

import numpy as np
from harness import batches, best, loaded, peer, report
from store_peers import mean_seconds
from timereach.operators import TemporalStore, generate
from timereach.operators._time.span import Span

PEERS = ("dynetworkx", "raphtory", "networkx", "numpy")


def build(events, **settings):
    store = TemporalStore(**settings)
    for batch in batches(events, 10_000):
        store.add(batch)
    return store


def spans(events, share, random, count=20):
    first, length = int(events.start[0]), int(events.start[-1] - events.start[0])
    lows = first + (random.random(count) * (1 - share) * length).astype(np.int64)
    return np.column_stack([lows, lows + int(share * length)])


def compare(events):
    random, present = np.random.default_rng(0), np.union1d(events.source, events.target)
    narrow, wide = spans(events, 0.01, random), spans(events, 0.1, random)
    nodes = np.array([random.choice(present, len(present) // 100, replace=False) for _ in wide])
    with tempfile.NamedTemporaryFile(suffix=".npz") as file:
        columns = {"u": events.source, "v": events.target, "start": events.start, "end": events.end}
        np.savez(file.name, **columns, narrow=narrow, wide=wide, nodes=nodes)
        peers = {name: peer("store_peer", name, file.name) for name in PEERS}
    seconds, store = best(lambda: build(events))
    report("build, in batches of 10,000", seconds, **{name: peers[name]["build"] for name in PEERS[:3]})
    theirs = "; ".join(f"{name} {peers[name]['bytes']:.0f}" for name in PEERS[:3])
    print(f"bytes an event: {store.nbytes / len(events):.1f}; {theirs}")
    seconds = mean_seconds(store.slice, narrow.tolist())
    report("1% of time", seconds, **{name: peers[name]["time"] for name in PEERS})
    ids = [events.nodes.texts(codes).tolist() for codes in nodes]
    slices = list(zip(wide.tolist(), ids, strict=True))
    seconds = mean_seconds(lambda span, some: store.slice(*span, sources=some), slices)
    report("1% of nodes, 10% of time", seconds, **{name: peers[name]["compound"] for name in PEERS})


def mathoverflow(logs):
    compare(loaded(logs("sx-mathoverflow.txt.gz")))


def realitymining(logs):
    compare(loaded(logs("realitymining.edges"), source=1, target=2, time=3, end=4))


def long_events(_):
    events = generate(5000, 50_000, model="heavy-tailed")
    compare(replace(events, end=events.start + int(events.start[-1]) // 4))


def planners(logs):
    """Slices of 1% to 50% of the nodes and of the time, without the work that all planners share."""
    events, random = loaded(logs("sx-mathoverflow.txt.gz")), np.random.default_rng(0)
    slices = []
    for node_share, time_share in random.uniform(0.01, 0.5, (500, 2)):
        low, high = spans(events, time_share, random, 1)[0].tolist()
        nodes = random.choice(len(events.nodes), int(node_share * len(events.nodes)), replace=False)
        slices.append((Span(low, low, high), nodes.astype(np.int32), None))
    options = [("nodes", 1), ("time", 1), ("counts", 1), ("logistic", 1), *(("linear", size) for size in (1, 2, 3))]
    stores = [build(events, planner=planner, features=features) for planner, features in options]
    # Planners take turns at each slice, so that a change in the machine's speed touches all alike.
    times = [[best(lambda s=s, cut=store._store.find: cut(*s), 3)[0] for store in stores] for s in slices]
    seconds = dict(zip(options, np.transpose(times), strict=True))
    ideal = np.minimum(seconds["nodes", 1], seconds["time", 1]).sum()
    for (planner, features), times in seconds.items():
        print(f"{planner}, feature set {features}: {times.sum() / ideal - 1:+.1%} beside always choosing right")


def growth(_):
    for count in (500_000, 5_000_000):
        events = generate(25_000, count)
        store, began = build(events[:10_000]), time.perf_counter()
        store = build(events)
        appended = (time.perf_counter() - began) / count * 10_000
        cut = mean_seconds(store.slice, spans(events, 5000 / count, np.random.default_rng(0), 200).tolist())
        report(f"{count:,} events, mean append of 10,000", appended)
        report(f"{count:,} events, slice of 5,000", cut)


PARTS = (mathoverflow, realitymining, long_events, planners, growth)
