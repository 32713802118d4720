"""Other temporal stores. Each function builds one, and returns a slicer from (from, to, nodes or None) to a count."""

import os
import time

import numpy as np


def resident_bytes():
    with open("/proc/self/statm") as file:
        return int(file.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")


def dynetworkx(u, v, start, end):
    import dynetworkx

    rows = list(zip(u.tolist(), v.tolist(), start.tolist(), end.tolist(), strict=True))
    yield
    if (start == end).all():
        graph = dynetworkx.ImpulseGraph()
        graph.add_edges_from(row[:3] for row in rows)
    else:
        graph = dynetworkx.IntervalGraph()
        graph.add_edges_from((a, b, s, max(e, s + 1)) for a, b, s, e in rows)
    yield lambda low, high, nodes: len(graph.edges(u=nodes and nodes.copy(), begin=low, end=high))


def raphtory(u, v, start, end):
    """Its event graph, which keeps only starts: for intervals it answers an easier question."""
    import pandas
    import raphtory

    frame = pandas.DataFrame({"u": u.astype(np.uint64), "v": v.astype(np.uint64), "t": start})
    yield
    graph = raphtory.Graph()
    graph.load_edges(frame, time="t", src="u", dst="v")

    def cut(low, high, nodes):
        view = graph.window(low, high)
        if nodes is None:
            return view.count_temporal_edges()
        return sum(found.edge_history_count() for node in nodes if (found := view.node(node)) is not None)

    yield cut


def networkx(u, v, start, end):
    import networkx

    rows = list(zip(u.tolist(), v.tolist(), start.tolist(), end.tolist(), strict=True))
    yield
    graph = networkx.MultiGraph()
    graph.add_edges_from((a, b, {"span": (s, e)}) for a, b, s, e in rows)
    yield lambda low, high, nodes: sum(
        s < high and (s >= low or e > low) for _, _, (s, e) in graph.edges(nodes, data="span")
    )


def numpy(u, v, start, end):
    yield
    u, v, start, end = u.copy(), v.copy(), start.copy(), end.copy()
    count, impulses = max(u.max(), v.max()) + 1, (start == end).all()

    def cut(low, high, nodes):
        rows = np.flatnonzero((start < high) & (start >= low if impulses else (start >= low) | (end > low)))
        if nodes is not None:
            wanted = np.zeros(count, bool)
            wanted[nodes] = True
            rows = rows[wanted[u[rows]] | wanted[v[rows]]]
        return len((u[rows], v[rows], start[rows], end[rows])[0])

    yield cut


def mean_seconds(cut, slices):
    """The better of two rounds."""
    rounds = []
    for _ in range(2):
        began = time.perf_counter()
        for arguments in slices:
            cut(*arguments)
        rounds.append((time.perf_counter() - began) / len(slices))
    return min(rounds)


def measure(name, data):
    steps = globals()[name](*(data[column] for column in ("u", "v", "start", "end")))
    next(steps)
    memory, began = resident_bytes(), time.perf_counter()
    cut = next(steps)
    figures = {"build": time.perf_counter() - began, "bytes": (resident_bytes() - memory) / len(data["u"])}
    figures["time"] = mean_seconds(cut, [(low, high, None) for low, high in data["narrow"].tolist()])
    compound = zip(data["wide"].tolist(), data["nodes"].tolist(), strict=True)
    figures["compound"] = mean_seconds(cut, [(low, high, nodes) for (low, high), nodes in compound])
    return figures
