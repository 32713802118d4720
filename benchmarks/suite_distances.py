"""Hops and durations beside TGLib, and chained ties beside strict ones."""

import sys
import time

from harness import best, loaded, peer, report
from timereach.operators import distances, reach


def mathoverflow(logs):
    """The hops alone are timed as a reach within any number of them, and the durations together with the hops."""
    path = logs("sx-mathoverflow.txt.gz")
    events = loaded(path)
    hops, durations = (peer("tglib_distances", path, measure) for measure in ("minimum_hops", "minimum_durations"))
    report(
        "fewest hops, directed", best(lambda: reach(events, directed=True, max_hops=10**6), 2)[0], TGLib=hops["seconds"]
    )
    distances(events[:1000], directed=True)
    began = time.perf_counter()
    table = distances(events, directed=True)
    report("hops and fastest durations", time.perf_counter() - began, **{"TGLib's durations": durations["seconds"]})
    ours = {row[0]: row for row in table}
    for node, (others, total) in hops["sums"].items():
        if (ours[node][1] - 1, round((ours[node][3] or 0) * others)) != (others, total):
            sys.exit(f"TGLib has {others} others at {total} hops for {node}, and timereach {ours[node]}")


def ties(logs):
    for name in ("out.chess", "SFHH_tij.dat.gz"):
        events = loaded(logs(name))
        for way, directed in (("undirected", False), ("directed", True)):
            chain, strict = (
                best(lambda kind=kind, e=events, d=directed: reach(e, directed=d, ties=kind), 30)[0]
                for kind in ("chain", "strict")
            )
            report(f"{name}, {way}, chained", chain, strict=strict)


PARTS = (mathoverflow, ties)
