"""These tests run one suite for every method, and check each method's own promise."""

import hashlib
import math

import mmh3
import naive
import numpy as np
import pytest
from datasketch import HyperLogLogPlusPlus
from hypothesis import given, settings
from hypothesis import strategies as st
from kit import command, json_lines, write_log
from logs import random_log, reach_of, rules, small_logs, split
from timereach.operators import (
    Hashed,
    HyperLogLog,
    MemoryLimitError,
    ReachTracker,
    Sampled,
    UsageError,
    generate,
    reach,
    snapshots,
)

METHODS = ["exact", HyperLogLog(7, seed=3), Hashed(3, 5, seed=3), Sampled(4, seed=3)]


def key(node, seed=0):
    return mmh3.hash64(node.encode() if isinstance(node, str) else node, seed * 2654435761 % 2**32, signed=False)[0]


@pytest.mark.parametrize("method", METHODS, ids=str)
@settings(max_examples=50)
@given(log=small_logs(), rule=rules, window=st.none() | st.integers(2, 9), seed=st.integers(0, 99))
def test_every_method_gives_the_same_snapshots_either_way(method, log, rule, window, seed):
    options = {"method": method, "watch": ["n1", "nobody"], "window": window, **rule}
    replayed = list(snapshots(log[::-1], 4, **options))
    tracker, streamed = ReachTracker(every=4, **options), []
    for batch in split(log, seed):
        streamed += tracker.update(batch)
        last = {**tracker.result().snapshot(), "final": True}
    assert [*streamed, last] == replayed
    expected = naive.snapshots(log, 4, window or math.inf, **rule)
    assert [naive.brief(snapshot)[:4] for snapshot in replayed] == [brief[:4] for brief in expected]
    assert all(("estimate" in snapshot) == (method != "exact") for snapshot in replayed)
    for snapshot in replayed[:-1]:
        span = {"since": snapshot["time"] - (window or math.inf), "until": snapshot["time"]}
        members = sorted(naive.components(log, **span, **rule).get("n1", []))
        unseen = {"node": "nobody", "reach": 0, "members": []}
        assert snapshot["watch"] == [{"node": "n1", "reach": len(members), "members": members}, unseen]


@settings(max_examples=40)
@given(small_logs(), rules, st.sampled_from([4, 6, 9]))
def test_registers_are_those_of_datasketch(log, rule, precision):
    def sketch(members):
        theirs = HyperLogLogPlusPlus(precision, hashfunc=key)
        for node in members:
            theirs.update(node)
        return theirs.reg.tolist()

    expected, result = naive.components(log, **rule), reach(log, method=HyperLogLog(precision), **rule)
    tracker = ReachTracker(method=HyperLogLog(precision), retain=0, **rule)
    tracker.update(log)
    for node, members in expected.items():
        assert result.sketch(node).reg.tolist() == sketch(members)
        assert tracker.result().sketch(node, inward=True).reg.tolist() == sketch(
            u for u in expected if node in expected[u]
        )
    mine = result.sketch(node)
    mine.update(b"stranger")
    assert mine.reg.tolist() == sketch([*members, "stranger"]) and mine.count() > 0


def test_hll_without_history_streams_the_mean_alone():
    log, tracker = generate(300, 3000), ReachTracker(method="hll", retain=0)
    tracker.update(log)
    snapshot, whole = tracker.result().snapshot(), reach(log, method="hll")
    assert snapshot["mean"] == whole.mean and snapshot["max"] is snapshot["top"] is snapshot["quantiles"] is None
    with pytest.raises(UsageError, match="does not hold the reach"):
        tracker.result()[next(iter(log))[0]]


def test_hll_is_unbiased_at_every_size_and_within_its_error():
    chain, errors = [(k, k + 1, k) for k in range(3999)], []
    sizes = np.array([1, 10, 60, 250, 500, 640, 800, 1300, 2500])
    for seed in range(60):
        result = reach(chain, directed=True, method=HyperLogLog(8, seed))
        errors.append([result[4000 - size] / size - 1 for size in sizes])
    assert (np.abs(np.mean(errors, axis=0)) < 0.02 + 0.5 / sizes).all()  # estimates are rounded to whole nodes
    assert np.std(errors, axis=0).max() < 1.25 * result.snapshot()["estimate"]["relative_standard_error"]


def naive_hashed(log, method, **rule):
    prime, drawn = 2**61 - 1, hashlib.shake_256(b"%d" % method.seed).digest(32 * method.hashes)
    numbers = [int.from_bytes(drawn[at : at + 8], "little") for at in range(0, len(drawn), 8)]
    nodes = {node for event in log for node in event[:2]}
    fused = {node: set(nodes) for node in nodes}
    for a, b, c, d in zip(*[iter(numbers)] * 4, strict=True):
        keys = {node: key(node, method.seed) for node in nodes}
        image = {node: str((a * x**3 + b * x**2 + c * x + d) % prime % method.supernodes) for node, x in keys.items()}
        small = naive.components([(image[u], image[v], *times) for u, v, *times in log], **rule)
        fused = {u: {v for v in fused[u] if image[v] in small[image[u]]} for u in nodes}
    return fused


@settings(max_examples=60)
@given(small_logs(), rules, st.builds(Hashed, st.integers(1, 4), st.integers(2, 30), st.integers(0, 2**32 - 1)))
def test_hashed_is_the_intersection_and_never_below_the_truth(log, rule, method):
    expected, truth, result = (
        naive_hashed(log, method, **rule),
        naive.components(log, **rule),
        reach(log, method=method, **rule),
    )
    assert reach_of(result) == {node: len(members) for node, members in expected.items()}
    for node in truth:
        assert truth[node] <= result.out_component(node) == expected[node]
        assert result.in_component(node) == {u for u in expected if node in expected[u]}
        assert result.in_reach(node) == len(result.in_component(node))


def test_hashed_over_many_blocks_side_by_side_or_one_after_another():
    log, method = generate(5000, 9000, model="heavy-tailed"), Hashed(6, 2500)
    result, exact = reach(log, method=method), reach_of(reach(log))
    assert list(reach(log, method=method, memory="2MB").table()) == list(result.table())
    assert all(size >= exact[node] for node, size in reach_of(result).items())
    assert all(len(result.out_component(node)) == result[node] for node in list(exact)[::500])


def test_the_sample_is_the_smallest_hashes_through_many_replacements():
    log, method = random_log(1, nodes=9000, events=9000, span=3000), Sampled(500, seed=1)
    tracker = ReachTracker(method=method, intervals="travel")
    for at in range(0, 9000, 450):
        tracker.update(log[at : at + 450])
    exact = reach_of(reach(log, intervals="travel"))
    expected = {node: exact[node] for node in sorted(exact, key=lambda node: key(node, 1))[:500]}
    assert reach_of(tracker.result()) == reach_of(reach(log, method=method, intervals="travel")) == expected


def test_the_sample_s_bounds_hold_as_often_as_they_claim():
    log = generate(3000, 20_000, model="heavy-tailed")
    exact, means, bands = np.sort(list(reach_of(reach(log)).values())), 0, 0
    for seed in range(100):
        result = reach(log, method=Sampled(200, seed))
        estimate, sample = result.snapshot()["estimate"], np.sort(result.table()["reach"])
        means += estimate["mean_low"] <= exact.mean() <= estimate["mean_high"]
        gap = np.abs(sample.searchsorted(exact, "right") / 200 - exact.searchsorted(exact, "right") / len(exact)).max()
        bands += gap <= estimate["cdf_error"]
    assert 89 <= means < 100 and bands >= 90


@pytest.mark.parametrize(
    ("make", "error", "says"),
    [
        (lambda: HyperLogLog(3), UsageError, "from 4 to 16"),
        (lambda: ReachTracker(method="guess"), UsageError, "exact, hll"),
        (lambda: ReachTracker(method="hashed", max_wait=5), UsageError, "Use method='exact'"),
        (lambda: ReachTracker(intervals="contact", max_wait=5), UsageError, "intervals='start' or travel"),
        (lambda: ReachTracker(max_wait=5, retain=9), UsageError, "whole history"),
        (lambda: ReachTracker(method="hashed", memory="1MB"), MemoryLimitError, "lower supernodes"),
    ],
)
def test_refusals(make, error, says):
    with pytest.raises(error, match=says):
        make()


def test_a_seed_gives_the_same_answer_in_another_process(tmp_path):
    log = random_log(3, nodes=90, events=200, span=90)
    (tmp_path / "watch.txt").write_text("n1\n\nn2\n")
    flags = "--method", "sampled", "--sample", 9, "--seed", 5, "--watch-file", tmp_path / "watch.txt", "--every", 30
    done = command("run", write_log(tmp_path / "log.csv", log), *flags, env={"TIMEREACH_THREADS": "1"})
    assert json_lines(done.stdout) == list(snapshots(log, 30, method=Sampled(9, 5), watch=["n1", "n2"]))
    assert "use --method hll" in command("replay", "-", "--precision", 8, code=2).stderr


def test_compare(tmp_path):
    from scipy.stats import wasserstein_distance

    log = random_log(3, nodes=300, events=600, span=900)
    flags = "--sample", 50, "--format", "jsonl", "--plot", tmp_path / "plot.svg"
    rows = {
        row["method"]: row
        for row in json_lines(command("compare", write_log(tmp_path / "log.csv", log), *flags).stdout)
    }
    exact, hashed = (reach(log, method=method).table()["reach"] for method in ("exact", "hashed"))
    assert rows["hashed"]["emd_over_n"] == pytest.approx(wasserstein_distance(exact, hashed) / len(exact), abs=1e-4)
    assert rows["exact"]["mean_error_percent"] == 0 < rows["hashed"]["mean_error_percent"] and len(rows) == 4
    assert "<svg" in (tmp_path / "plot.svg").read_text()


def test_more_watched_nodes_than_a_block_has_columns():
    log = random_log(3, nodes=900, events=1500, span=300)
    watched = [f"n{k}" for k in range(700)]
    exact, found = reach(log, intervals="travel"), reach(log, intervals="travel", method=Sampled(2), watch=watched)
    for entry in found.snapshot()["watch"]:
        members = exact.out_component(entry["node"]) if entry["node"] in exact else set()
        assert (entry["reach"], set(entry["members"])) == (len(members), members)
