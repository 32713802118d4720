"""The peers' side of each benchmark. Runs in an environment without timereach, and prints its figures as JSON."""

import json
import sys
import tempfile
import time

import numpy as np


def load(path):
    """Rows `u v t` in time order, with nodes numbered from 0."""
    rows = np.loadtxt(path, dtype=np.int64, usecols=(0, 1, 2))
    rows = rows[np.argsort(rows[:, 2], kind="stable")]
    ids, codes = np.unique(rows[:, :2], return_inverse=True)
    rows[:, :2] = codes.reshape(-1, 2)
    return rows, ids


def numpy_matrix(path):
    """Algorithm 1 of Vaudaine et al. on a boolean matrix. It lets simultaneous events chain."""
    rows, ids = load(path)
    sources, targets = rows[:, 0].tolist(), rows[:, 1].tolist()
    began = time.perf_counter()
    matrix = np.eye(len(ids), dtype=bool)
    for u, v in zip(sources, targets, strict=True):
        matrix[u] = matrix[v] = matrix[u] | matrix[v]
    reach = matrix.sum(axis=0, dtype=np.int32)
    return {"seconds": time.perf_counter() - began, "mean": reach.mean()}


def reticula_estimates(path, max_wait=None):
    """Sizes of each event's out-cluster. With `max_wait` 0 it also gives each node's reach: that of its first event."""
    import reticula as ret

    rows, ids = load(path)
    network = ret.undirected_temporal_network[ret.int64, ret.int64](edges=[tuple(row) for row in rows.tolist()])
    waiting, edge = ret.temporal_adjacency, network.edge_type()
    adjacency = waiting.limited_waiting_time[edge](int(max_wait)) if int(max_wait or 0) else waiting.simple[edge]()
    span = int(rows[-1, 2] - rows[0, 2])
    began = time.perf_counter()
    # One time step for the whole log, so that estimating each cluster's mass, which is not wanted, costs least.
    estimates = ret.out_cluster_size_estimates(network, adjacency, time_resolution=2**61 + span, seed=0)
    seconds = time.perf_counter() - began
    reach = {}
    if max_wait == "0":
        for event, size in sorted(estimates, key=lambda pair: pair[0].cause_time()):
            for node in event.incident_verts():
                reach.setdefault(str(ids[node]), size.volume_estimate())
    return {"seconds": seconds, "reach": reach}


def datasketch_loop(path):
    """One sketch object for each node, merged backwards in time."""
    import mmh3
    from datasketch import HyperLogLogPlusPlus

    rows, ids = load(path)
    pairs = rows[::-1, :2].tolist()
    began = time.perf_counter()
    sketches = [HyperLogLogPlusPlus(10, hashfunc=lambda b: mmh3.hash64(b, signed=False)[0]) for _ in ids]
    for sketch, node in zip(sketches, ids.tolist(), strict=True):
        sketch.update(b"%d" % node)
    for u, v in pairs:
        sketches[u].merge(sketches[v])
        sketches[v].merge(sketches[u])
    reach = [sketch.count() for sketch in sketches]
    return {"seconds": time.perf_counter() - began, "reach": dict(zip(map(str, ids.tolist()), reach, strict=True))}


def tglib_counts(path, sample=300):
    """One pass for each source; timed on a sample of sources and scaled to all."""
    import pytglib

    rows, ids = load(path)
    with tempfile.NamedTemporaryFile("w") as file:
        np.savetxt(file.name, np.concatenate([rows, rows[:, [1, 0, 2]]]), "%d")
        graph = pytglib.load_ordered_edge_list(file.name)
    sources = np.random.default_rng(0).choice(graph.getNumberOfNodes(), sample).tolist()
    began = time.perf_counter()
    for source in sources:
        pytglib.number_of_reachable_nodes(graph, source, graph.getTimeInterval())
    return {"seconds": (time.perf_counter() - began) * len(ids) / sample}


def tglib_distances(path, measure, sample=400):
    """Likewise, directed. Also gives each sampled source's number of others reached, and its sum over them."""
    import pytglib

    rows, ids = load(path)
    with tempfile.NamedTemporaryFile("w") as file:
        np.savetxt(file.name, rows, "%d")
        graph = pytglib.load_ordered_edge_list(file.name)
    sources = np.random.default_rng(0).choice(len(ids), sample).tolist()
    numbers = graph.getNodeMap()
    began = time.perf_counter()
    found = [getattr(pytglib, measure)(graph, numbers[source], graph.getTimeInterval()) for source in sources]
    seconds = (time.perf_counter() - began) * len(ids) / sample
    sums = {}
    for source, values in zip(sources, found, strict=True):
        others = [value for node, value in enumerate(values) if node != numbers[source] and value < 2**31 - 1]
        sums[str(ids[source])] = len(others), sum(others)
    return {"seconds": seconds, "sums": sums}


def store_peer(name, path):
    """Build a peer's store from the arrays of a .npz file, and time its slices."""
    import store_peers

    return store_peers.measure(name, np.load(path))


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
