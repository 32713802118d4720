import math

import naive
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from kit import command, json_lines, write_log
from logs import random_log, reach_of, small_logs, split
from timereach.operators import ReachTracker, event_reach, generate, reach, snapshots, trace

rules = st.fixed_dictionaries(
    {"directed": st.booleans(), "intervals": st.sampled_from(["start", "travel"]), "max_wait": st.integers(1, 12)}
)


def test_the_limit_is_inclusive_and_a_later_arrival_may_lead_further():
    log = [("a", "b", 0), ("a", "b", 10), ("b", "c", 13), ("c", "d", 17)]
    assert reach(log, directed=True, max_wait=3).out_component("a") == {"a", "b", "c"}
    assert trace(log, "a", directed=True, max_wait=3).path("c")["arrival"] == [None, 10, 13]


@settings(max_examples=200)
@given(small_logs(), rules)
def test_reach_and_members(log, rule):
    expected, result = naive.components(log, **rule), reach(log, **rule)
    assert reach_of(result) == reach_of(reach(log, method="sampled", **rule)) == naive.sizes(log, **rule)
    node = log[0][0]
    assert result.in_component(node) == {u for u in expected if node in expected[u]}
    assert abs(reach(log, method="hll", **rule)[node] - len(expected[node])) <= 1


@settings(max_examples=50)
@given(small_logs(), rules, st.none() | st.integers(3, 20), st.integers(0, 99))
def test_snapshots(log, rule, window, seed):
    replayed, tracker = list(snapshots(log, 6, window=window, **rule)), ReachTracker(every=6, window=window, **rule)
    assert [naive.brief(snapshot) for snapshot in replayed] == naive.snapshots(log, 6, window or math.inf, **rule)
    assert [snapshot for batch in split(log, seed) for snapshot in tracker.update(batch)] == replayed[:-1]


@given(small_logs(), rules)
def test_trace(log, rule):
    seed = log[0][0]
    found = trace(log, seed, **rule)
    assert {row[0]: -math.inf if row[1] is None else row[1] for row in found.table()} == naive.waiting_arrivals(
        log, [seed], **rule
    )
    steps = list(found.path(found.table()["node"][-1]))[1:]
    assert all(0 < b[4] - a[1] <= rule["max_wait"] and b[3] == a[0] for a, b in zip(steps, steps[1:], strict=False))
    sources = {node for node, members in naive.components(log, **rule).items() if seed in members}
    assert set(trace(log, seed, backward=True, **rule).table()["node"]) == sources


@given(small_logs(), rules)
def test_event_graph(log, rule):
    table = event_reach(log, **rule)
    assert sorted(table) == naive.event_components(log, **rule)
    assert table[0][4] == max(table["events"])


def test_event_graph_estimates():
    log = generate(400, 6000, model="heavy-tailed")
    exact, estimated = (
        np.array(sorted(event_reach(log, max_wait=300, method=m)))[:, 4:].astype(int) for m in ("exact", "hll")
    )
    assert exact.max() > 1000 and np.mean(np.abs(estimated - exact) <= np.maximum(1, 0.1 * exact)) > 0.97


def test_event_sizes_live_come_from_the_store(tmp_path):
    log = random_log(2, events=40, span=40)
    done = command("run", write_log(tmp_path / "log.csv", log), "--max-wait", 4, "--event-sizes", tmp_path / "e.jsonl")
    assert sorted(tuple(row.values()) for row in json_lines(tmp_path / "e.jsonl")) == naive.event_components(
        log, 4, False, "start"
    )
    assert "largest out-component" in done.stdout
