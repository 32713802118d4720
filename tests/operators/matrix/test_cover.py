"""These tests compare replays that count with a cover with the naive definitions."""

import naive
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from logs import RULES, mixing, random_log, rules, small_logs
from timereach.operators import generate, reach, snapshots
from timereach.operators._matrix.replay import counting, cover
from timereach.operators._model import as_events, concatenate
from tiny import tiny_live, tiny_replay

widths = st.sampled_from([1, 2, 3, 2048])


def check(result, expected):
    sources = {node: sum(node in members for members in expected.values()) for node in expected}
    assert set(result.table()) == {(node, len(members), sources[node]) for node, members in expected.items()}


@settings(max_examples=600)
@given(small_logs(), rules, widths, st.integers(0, 1))
def test_every_reading_and_direction(log, rule, width, plan):
    with tiny_replay(width, plan=plan):
        check(reach(log, **rule), naive.components(log, **rule))


@settings(max_examples=200)
@given(small_logs(), st.booleans(), st.sampled_from(["start", "travel"]), st.integers(1, 9), widths)
def test_with_a_waiting_limit(log, directed, intervals, max_wait, width):
    rule = {"directed": directed, "intervals": intervals, "max_wait": max_wait}
    with tiny_replay(width):
        check(reach(log, **rule), naive.components(log, **rule))


@given(small_logs(), rules, st.integers(2, 7), st.sampled_from([None, 5]), st.booleans(), widths)
def test_snapshots_and_windows(log, rule, every, window, live, width):
    with tiny_replay(width, live), tiny_live():
        found = list(map(naive.brief, snapshots(log, every, window=window, **rule)))
    assert found == naive.snapshots(log, every, window or np.inf, **rule)


@pytest.mark.parametrize("rule", RULES, ids=str)
def test_full_blocks_equal_the_sweep(rule):
    log = random_log(4, nodes=7000, events=24_000, span=3000, longest=9)
    swept = list(reach(log, **rule).table())
    with tiny_replay(2048):
        assert list(reach(log, **rule).table()) == swept


@pytest.fixture
def ways(monkeypatch):
    """Record the name of each way of counting that a replay takes."""
    taken = []
    for place, name in (
        (cover.CoverPlan, "count"),
        (counting, "sweep_forwards"),
        (counting, "sweep_at_cuts"),
        (counting, "_count_live"),
    ):
        way = getattr(place, name)
        monkeypatch.setattr(place, name, lambda *a, name=name, way=way: taken.append(name) or way(*a))
    return taken


def test_the_cheapest_way_that_fits_is_taken(ways):
    log = generate(150_000, 300_000, model="heavy-tailed")
    assert reach(generate(2000, 20_000)) and ways == ["sweep_forwards"]
    assert reach(log).snapshot() == reach(log, memory="32MB").snapshot()
    assert ways[1] == "count" and "count" not in ways[2:]


def test_a_few_nodes_that_talk_among_themselves_all_the_time_do_not_get_the_spine(ways, monkeypatch):
    log = generate(150_000, 600_000, model="heavy-tailed")
    beats = [(f"server {k % 3}", f"server {(k + 1) % 3}", 30 * k) for k in range(200_000)]
    costs = []
    monkeypatch.setattr(cover.CoverPlan, "fits", lambda plan, _: costs.append(plan.cost) or True)
    result = reach(concatenate([log, as_events(beats)]), directed=True)
    assert ways == ["count"] and costs[-1] < 15 * 800_000
    assert sorted(result.table()) == sorted(
        [*reach(log, directed=True).table(), *((f"server {k}", 3, 3) for k in range(3))]
    )


def test_snapshots_go_on_another_way_when_the_live_matrix_outgrows_its_share(ways, monkeypatch):
    log = mixing(9000, 60_000)
    expected = list(snapshots(log, 50_000))
    monkeypatch.setattr(counting, "LIVE_COST", 0)
    ways.clear()
    assert list(snapshots(log, 50_000, memory="8MB")) == expected
    assert ways[:2] == ["_count_live", "sweep_at_cuts"]


@given(st.lists(small_logs(), min_size=2, max_size=5), rules)
def test_islands_are_counted_apart(logs, rule):
    log = [(f"{k} {u}", f"{k} {v}", start, end) for k, own in enumerate(logs) for u, v, start, end in own]
    with tiny_replay(), pytest.MonkeyPatch.context() as patch:
        patch.setattr(counting, "_WORTH_SPLITTING", 1e12)  # the cost of planning is below 0
        patch.setattr("timereach.operators._matrix.replay.islands.FEWEST_NODES", 3)
        table = reach(log, **rule).table()
    members = naive.components(log, **rule)
    assert {row[0]: row[1:] for row in table} == {
        node: (len(own), sum(node in other for other in members.values())) for node, own in members.items()
    }
