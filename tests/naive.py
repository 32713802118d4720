"""The definitions, written out with no regard for speed. Shares no code with the product."""

import math


def full(events):
    return [(str(e[0]), str(e[1]), e[2], e[3] if len(e) > 3 else e[2]) for e in events]


def arrivals(events, seeds, directed=False, intervals="start", until=math.inf):
    """When each node first holds what the seeds held from the outset."""
    links = full(events)
    links += [] if directed else [(v, u, start, end) for u, v, start, end in links]
    held = dict.fromkeys(seeds, -math.inf)
    changed = True
    while changed:
        changed = False
        for u, v, start, end in links:
            if u in held and held[u] < (end if intervals == "contact" else start):
                arrival = {"start": start, "travel": end, "contact": max(held[u], start)}[intervals]
                if arrival < min(until, held.get(v, math.inf)):
                    held[v], changed = arrival, True
    return held


def within(events, intervals, since=-math.inf, until=math.inf):
    """The events that reach in `[since, until)` uses."""
    return [e for e in full(events) if e[2] < until and (e[2] >= since or (intervals == "contact" and e[3] > since))]


def components(events, directed=False, intervals="start", since=-math.inf, until=math.inf):
    """Each node's out-component."""
    used = within(events, intervals, since, until)
    nodes = {node for event in used for node in event[:2]}
    return {node: set(arrivals(used, [node], directed, intervals, until)) for node in nodes}


def sizes(events, **settings):
    return {node: len(members) for node, members in components(events, **settings).items()}


def snapshots(events, every, **settings):
    """(time, final, events, nodes, sum of reach, max) for each snapshot of a log with whole times."""
    first, last = min(e[2] for e in events), max(e[2] for e in events)
    found = []
    for time in [*(t for t in range(first + 1, last + 1) if t % every == 0), None]:
        span = {"until": math.inf if time is None else time}
        reach = sizes(events, **span, **settings).values()
        count = len(within(events, settings.get("intervals", "start"), **span))
        found.append((last if time is None else time, time is None, count, len(reach), sum(reach), max(reach, default=0)))
    return found


def brief(snapshot):
    """A product's snapshot in the form above."""
    total = round(snapshot["mean"] * snapshot["nodes"])
    return snapshot["time"], snapshot["final"], snapshot["events"], snapshot["nodes"], total, snapshot["max"]
