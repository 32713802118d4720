"""Each analysis of a log gives the naive answer under every reading and rule, or refuses with a reason."""

import math
from collections import Counter

import naive
import naive_outbreaks
import pytest
from grid import IN_BOTH_CASES, KINDS, METHODS, cases
from logs import reach_of
from timereach.operators import TemporalStore, UsageError, distances, outbreak, reach, snapshots, trace
from timereach.stream import open_archive, pack

pytestmark = [IN_BOTH_CASES, pytest.mark.parametrize("kind", KINDS)]
HOP_LIMITS = [None, None, 1, 2]


def refusal(case, method, max_hops):
    if max_hops and method != "exact":
        return "no count of hops.* with the exact method"
    return "waiting limit.* Use method=" if method == "hashed" and "max_wait" in case.rule else None


def held_somehow(case, folder):
    """The log as it is read, in a store, or in an archive."""
    events = case.read(folder)
    form = case.draw.choice(["events", "events", "store", "archive"])
    if form == "archive":
        pack(events, path := folder / f"{case.draw.random()}.tra")
        return open_archive(path)
    return TemporalStore(events) if form == "store" else events


def test_reach(kind, tmp_path):
    for case in cases("reach", kind, 60):
        method = case.draw.choice(["exact", *METHODS])
        max_hops = case.draw.choice(HOP_LIMITS)
        expected = case.components(max_hops=max_hops, **case.span)
        watched = min(expected)
        settings = {"method": METHODS[method], "max_hops": max_hops, "watch": [watched], **case.rule, **case.bounds}
        if reason := refusal(case, method, max_hops):
            with pytest.raises(UsageError, match=reason):
                reach(case.read(tmp_path), **settings)
            continue
        found = reach(held_somehow(case, tmp_path), **settings)
        assert reach_of(found) == {node: len(members) for node, members in expected.items()}, (settings, case)
        assert found.out_component(watched) == expected[watched], (settings, case)


def test_snapshots(kind, tmp_path):
    for case in cases("snapshots", kind, 40):
        method = case.draw.choice(["exact", *METHODS])
        max_hops = case.draw.choice(HOP_LIMITS)
        window = case.draw.choice([None, 9])
        settings = {"method": METHODS[method], "max_hops": max_hops, "window": window, **case.rule}
        if reason := refusal(case, method, max_hops):
            with pytest.raises(UsageError, match=reason):
                snapshots(case.read(tmp_path), 6, **settings)
            continue
        starts = [record[2] for record in (case.links() if kind == "moves" else case.records())]
        length = window or math.inf
        times = [time for time in range(min(starts) + 1, max(starts) + 1) if time % 6 == 0]
        spans = [{"since": time - length, "until": time} for time in times] + [{"since": max(starts) - length + 0.5}]
        found = [naive.brief(snapshot) for snapshot in snapshots(held_somehow(case, tmp_path), 6, **settings)]
        assert [brief[0] for brief in found] == [*times, max(starts)], (settings, case)
        expected = [case.summary(max_hops=max_hops, **span) for span in spans]
        assert [brief[3:] for brief in found] == expected, (settings, case)


def test_distances(kind, tmp_path):
    for case in cases("distances", kind, 40):
        expected = naive.distances(case.links(), **case.span, **case.naive_rule)
        if case.rule["intervals"] == "contact":
            expected = {pair: (hops, None) for pair, (hops, _) in expected.items()}
        found = distances(held_somehow(case, tmp_path), pairs=True, **case.rule, **case.bounds)
        assert {row[:2]: row[2:] for row in found} == expected, case


def test_traces_from_cases(kind, tmp_path):
    for case in cases("trace", kind, 80):
        links = case.links(**case.span)
        nodes = sorted(case.nodes(**case.span))
        seeds = {node: case.draw.choice([None, 4, 9, 14]) for node in case.draw.choices(nodes, k=2)}
        settings = {"backward": case.draw.random() < 0.5, "max_hops": case.draw.choice(HOP_LIMITS)}
        hops = {(seed, seed): 0 for seed in seeds}  # the fewest, between a node and a seed
        for first in nodes if settings["backward"] else seeds:
            since = None if settings["backward"] else seeds[first]
            paths = naive.paths(links, first, since=since, until=case.span["until"], **case.naive_rule)
            for last, count, _, arrival in paths:
                if settings["backward"] and not (last in seeds and arrival < (seeds[last] or math.inf)):
                    continue
                pair = (first, last) if settings["backward"] else (last, first)
                if count <= (settings["max_hops"] or math.inf):
                    hops[pair] = min(count, hops.get(pair, count))
        found = trace(held_somehow(case, tmp_path), cases=seeds, **settings, **case.rule, **case.bounds)
        fewest = {node: min(hops[pair] for pair in hops if pair[0] == node) for node, _ in hops}
        assert {row["node"]: row["fewest_hops"] for row in found.table().to_dicts()} == fewest, (seeds, settings, case)
        assert dict(found.common()) == Counter(node for node, _ in hops), (seeds, settings, case)


def test_certain_outbreaks(kind, tmp_path):
    for case in cases("outbreak", kind, 40):
        course = case.draw.choice([{}, {"infectious": 4}, {"latent": 2}, {"latent": 1, "infectious": 3}])
        settings = {"chance": 1, "runs": 2, **case.rule, **case.bounds}
        log = held_somehow(case, tmp_path)
        if "max_wait" in case.rule:
            with pytest.raises(UsageError, match="infectious"):
                outbreak(log, **settings)
            continue
        sizes = {node: len(members) for node, members in case.components(**case.span).items()}
        assert reach_of(outbreak(log, **settings)) == sizes, case
        seed = case.draw.choice(sorted(sizes))
        links = case.links(**case.span)
        until = case.span["until"]
        infected = naive_outbreaks.infected(links, {seed: 6}, until=until, **case.naive_rule, **course)
        table = outbreak(log, seed, onset=6, **course, **settings).table()
        assert {node for node, risk in table if risk} == set(infected), (seed, course, case)
