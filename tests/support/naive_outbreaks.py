"""An outbreak as it is defined, one run at a time. Shares no code with the product."""

import itertools
import math
from collections import Counter


def impulses(events, per):
    return [(u, v, t, t) for u, v, start, end in events for t in range(start, max(end, start + 1), per)]


def first_events(events):
    return {node: min(e[2] for e in events if node in e[:2]) for event in events for node in event[:2]}


def infected(events, onsets, directed=False, intervals="start", ties="strict", latent=0, infectious=None, until=None):
    """When each node is infected, if all of these events pass it on."""
    links = list(events) + ([] if directed else [(v, u, start, end) for u, v, start, end in events])
    length = math.inf if infectious is None else infectious
    times, due = {}, dict(onsets)
    while due:
        node = min(due, key=due.get)
        times[node] = due.pop(node)
        first = times[node] + (0 if node in onsets else latent)
        is_closed = node in onsets or ties == "chain"
        for u, v, start, end in links:
            in_time = first < (end if intervals == "contact" else start) or (is_closed and first <= start)
            if u == node and v not in times and v not in onsets and in_time:
                arrival = {"start": start, "travel": end, "contact": max(first, start)}[intervals]
                if start <= first + length and (length or is_closed) and (until is None or arrival < until):
                    due[v] = min(arrival, due.get(v, math.inf))
    return times


def law(events, onsets, chance, protected=(), **model):
    """The probability of each set of infected nodes."""
    events = [event for event in events if not set(event[:2]) & set(protected)]
    onsets = {seed: onset for seed, onset in onsets.items() if seed not in protected}
    found = Counter()
    for passes in itertools.product([True] if chance == 1 else [True, False], repeat=len(events)):
        weight = math.prod(chance if passed else 1 - chance for passed in passes)
        found[frozenset(infected(list(itertools.compress(events, passes)), onsets, **model))] += weight
    return found


def mean_and_variance(law):
    mean = sum(len(nodes) * weight for nodes, weight in law.items())
    return mean, sum((len(nodes) - mean) ** 2 * weight for nodes, weight in law.items())


def drawn_size(events, seed, chance, mean_period, draw, directed=False, latent=0):
    """One run on impulses at different times, with a random onset and an exponential recovery."""
    onset = draw.uniform(events[0][2], events[-1][2])
    ill = {seed: (onset, onset + draw.expovariate(1 / mean_period))}
    for a, b, time, _ in events:
        for u, v in [(a, b)] if directed else [(a, b), (b, a)]:
            if u in ill and v not in ill and ill[u][0] < time <= ill[u][1] and draw.random() < chance:
                ill[v] = time + latent, time + latent + draw.expovariate(1 / mean_period)
    return len(ill)
