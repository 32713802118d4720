"""Events to a sparse matrix, beside SciPy building one from ready-made indexes."""

import tracemalloc

from harness import best, loaded, report
from scipy.sparse import coo_array
from timereach.operators import TimeVaryingGraph


def matrix(events):
    return TimeVaryingGraph.from_events(events, directed=True).adjacency_matrix(used_only=True).tocsr()


def conversion(logs):
    whole = loaded(logs("sx-mathoverflow.txt.gz"))
    for events in (whole[: len(whole) // 10], whole):
        seconds, built = best(lambda events=events: matrix(events))
        entries = built.tocoo()
        ready = best(lambda e=entries: coo_array((e.data, (e.row, e.col)), shape=e.shape).tocsr())[0]
        tracemalloc.start()
        matrix(events)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        each = f"{seconds / len(events) * 1e9:.0f} ns and {peak / len(events):.0f} bytes each"
        report(f"{len(events):,} events, {each}", seconds, **{"SciPy alone": ready})


PARTS = (conversion,)
