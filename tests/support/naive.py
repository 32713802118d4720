"""The definitions, written out with no regard for speed. Shares no code with the product."""

import math


def full(events):
    return [(str(e[0]), str(e[1]), e[2], e[3] if len(e) > 3 else e[2]) for e in events]


def passes(held, start, end, intervals, ties):
    return held < (end if intervals == "contact" else start) or (ties == "chain" and held <= start)


def may_wait(wait, max_wait, ties):
    return (wait > 0 or (ties == "chain" and wait == 0)) and wait <= max_wait


def arrivals(events, seeds, directed=False, intervals="start", until=math.inf, ties="strict"):
    """When each node first holds what the seeds held from the outset."""
    links = full(events)
    links += [] if directed else [(v, u, start, end) for u, v, start, end in links]
    held = dict.fromkeys(seeds, -math.inf)
    changed = True
    while changed:
        changed = False
        for u, v, start, end in links:
            if u in held and passes(held[u], start, end, intervals, ties):
                arrival = {"start": start, "travel": end, "contact": max(held[u], start)}[intervals]
                if arrival < min(until, held.get(v, math.inf)):
                    held[v], changed = arrival, True
    return held


def within(events, intervals, since=-math.inf, until=math.inf):
    """The events that reach in `[since, until)` uses."""
    return [e for e in full(events) if e[2] < until and (e[2] >= since or (intervals == "contact" and e[3] > since))]


def components(
    events, directed=False, intervals="start", since=-math.inf, until=math.inf, max_wait=None, ties="strict"
):
    """Each node's out-component."""
    used = within(events, intervals, since, until)
    nodes = {node for event in used for node in event[:2]}
    if max_wait:
        return {node: set(waiting_arrivals(used, [node], max_wait, directed, intervals, until, ties)) for node in nodes}
    return {node: set(arrivals(used, [node], directed, intervals, until, ties)) for node in nodes}


def sizes(events, **settings):
    return {node: len(members) for node, members in components(events, **settings).items()}


def snapshots(events, every, window=math.inf, **settings):
    """(time, final, events, nodes, sum of reach, max) for each snapshot of a log with whole times."""
    first, last = min(e[2] for e in events), max(e[2] for e in events)
    found = []
    for time in [*(t for t in range(first + 1, last + 1) if t % every == 0), None]:
        span = {"since": last - window + 0.5} if time is None else {"since": time - window, "until": time}
        reach = sizes(events, **span, **settings).values()
        count = len(within(events, settings.get("intervals", "start"), **span))
        found.append(
            (last if time is None else time, time is None, count, len(reach), sum(reach), max(reach, default=0))
        )
    return found


def snapshots_with_late(lanes, lateness, every, window=math.inf, **settings):
    """As `snapshots`, for lists of events in their order of arrival, of which the late ones are kept."""
    marked = [(e, max(x[2] for x in lane[: at + 1]) - lateness) for lane in lanes for at, e in enumerate(lane)]
    everything = [event for event, _ in marked]
    *periodic, final = snapshots(everything, every, window, **settings)
    found = []
    for time, *_ in periodic:
        known = [event for event, watermark in marked if watermark < time and event[2] < time]
        if known:
            span = {"since": time - window, "until": time}
            reach = sizes(known, **span, **settings).values()
            count = len(within(known, settings.get("intervals", "start"), **span))
            found.append((time, False, count, len(reach), sum(reach), max(reach, default=0)))
    return [*found, final]


def brief(snapshot):
    """A product's snapshot in the form above."""
    total = round(snapshot["mean"] * snapshot["nodes"])
    return snapshot["time"], snapshot["final"], snapshot["events"], snapshot["nodes"], total, snapshot["max"]


def time_slice(events, since, until, sources=None, targets=None, directed=True):
    def fits(u, v):
        return (sources is None or u in sources) and (targets is None or v in targets)

    found = within(events, "contact", since, until) if since < until else []
    return sorted(e for e in found if fits(e[0], e[1]) or (not directed and fits(e[1], e[0])))


def edge_queries(events, since, until, directed):
    """The edges that each query of Brito et al. gives for `[since, until)`, tick by tick. Times are whole."""

    def edges(test):
        return {(u, v) if directed else tuple(sorted((u, v))) for u, v, start, end in full(events) if test(start, end)}

    ticks = range(since, until)
    activated, deactivated = edges(lambda start, _: start in ticks), edges(lambda _, end: end in ticks)
    lasting = [edges(lambda start, end, t=t: start <= t < end) for t in ticks]
    return {
        ("aggregate", False): activated.union(*lasting),
        ("aggregate", True): set.intersection(*lasting) if lasting else set(),
        ("activated_edges", False): activated,
        ("deactivated_edges", False): deactivated,
        ("changed_edges", False): activated | deactivated,
        ("changed_edges", True): activated & deactivated,
    }


def waiting_arrivals(events, seeds, max_wait, directed=False, intervals="start", until=math.inf, ties="strict"):
    """The earliest arrival at each node along paths that never wait longer than `max_wait`."""
    links = [(u, v, start, end if intervals == "travel" else start) for u, v, start, end in full(events)]
    links += [] if directed else [(v, u, start, end) for u, v, start, end in links]
    used = {link for link in links if link[0] in seeds and link[3] < until}
    while (
        more := {
            b for a in used for b in links if a[1] == b[0] and may_wait(b[2] - a[3], max_wait, ties) and b[3] < until
        }
        - used
    ):
        used |= more
    return {v: min(link[3] for link in used if link[1] == v) for _, v, _, _ in used} | dict.fromkeys(seeds, -math.inf)


def event_components(events, max_wait, directed, intervals, ties="strict"):
    """Each event with the numbers of events and nodes that it leads to."""
    events = full(events)

    def follows(a, b):
        meet = a[1] == b[0] if directed else set(a[:2]) & set(b[:2])
        return meet and may_wait(b[2] - a[3 if intervals == "travel" else 2], max_wait, ties)

    found = []
    for first, event in enumerate(events):
        members = {first}
        while more := {k for k, b in enumerate(events) if any(follows(events[m], b) for m in members)} - members:
            members |= more
        found.append((*event, len(members), len({node for m in members for node in events[m][:2]})))
    return sorted(found)


def meetings(stays, linger=0):
    """(giver, taker, start, end, place, pair) for each way in which two stays meet."""
    found = []
    for i, (a, place, a_start, a_end) in enumerate(stays):
        for j, (b, other, b_start, b_end) in enumerate(stays):
            start, end = max(a_start, b_start), min(a_end + linger, b_end)
            gives_then = a_start == start == a_end + linger or start < a_end + linger
            takes_then = b_start == start == b_end or start < b_end
            if a != b and place == other and gives_then and takes_then:
                found.append((a, b, start, end, place, frozenset((i, j))))
    return found


def stay_snapshots(stays, every, linger=0, window=math.inf, intervals="contact", since=-math.inf, **settings):
    """As `snapshots`. Whoever stays, or lingers, in a snapshot's time is one of its nodes."""
    lingering = within([(a, place, start, end + linger) for a, place, start, end in stays], "contact", since)
    first, last = min(stay[2] for stay in lingering), max(stay[2] for stay in lingering)
    found = []
    for time in [*(t for t in range(max(first, since) + 1, last + 1) if t % every == 0), None]:
        span = {"since": max(since, last - window + 0.5 if time is None else time - window)}
        span |= {} if time is None else {"until": time}
        used = [meeting for meeting in meetings(stays, linger) if within([meeting], intervals, **span)]
        reach = dict.fromkeys((stay[0] for stay in within(lingering, "contact", **span)), 1)
        reach |= sizes(used, directed=True, intervals=intervals, **span, **settings)
        counts = len({meeting[5] for meeting in used}), len(reach), sum(reach.values()), max(reach.values(), default=0)
        found.append((last if time is None else time, time is None, *counts))
    return found


def moves(stays):
    trips = []
    for person in {stay[0] for stay in stays}:
        own = sorted((stay for stay in stays if stay[0] == person), key=lambda stay: stay[2:])
        trips += [(a[1], b[1], a[3], max(a[3], b[2])) for a, b in zip(own, own[1:], strict=False)]
    return trips


def paths(events, seed, directed=False, intervals="start", ties="strict", max_wait=None, since=None, until=math.inf):
    """(node, hops, first start, arrival) of every path from a seed, with the fewest hops for the other three.

    The seed can use what happens from `since` on.
    """
    links = full(events)
    links += [] if directed else [(v, u, start, end) for u, v, start, end in links]
    found, last, hops = {}, [(seed, None, -math.inf if since is None else since)], 0
    while last:
        hops, following = hops + 1, []
        for node, first, held in last:
            for u, v, start, end in links:
                arrival = {"start": start, "travel": end, "contact": max(held, start)}[intervals]
                usable = u == node and passes(held, start, end, intervals, "chain" if first is None else ties)
                usable = usable and (first is None or not max_wait or may_wait(start - held, max_wait, ties))
                if (
                    usable
                    and arrival < until
                    and (state := (v, start if first is None else first, arrival)) not in found
                ):
                    found[state] = hops
                    following.append(state)
        last = following
    return [(node, hops, first, arrival) for (node, first, arrival), hops in found.items()]


def distances(events, since=-math.inf, until=math.inf, **rule):
    """The fewest hops and the least duration of each pair."""
    used, found = within(events, rule.get("intervals", "start"), since, until), {}
    for source in {node for event in used for node in event[:2]}:
        for node, hops, first, arrival in paths(used, source, until=until, **rule):
            if node != source:
                old = found.get((source, node), (math.inf, math.inf))
                found[source, node] = min(old[0], hops), min(old[1], arrival - first)
    return found
