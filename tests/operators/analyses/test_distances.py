"""Fewest hops, fastest durations, and reach within some hops."""

import csv
import math
from collections import namedtuple
from decimal import Decimal

import naive
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kit import command, json_lines, write_log
from logs import any_rules, random_log, reach_of, small_logs, tied_rules
from pyarrow import parquet
from timereach.operators import MemoryLimitError, UsageError, distances, reach, snapshots
from timereach.stream._cli import main

bounds = st.sampled_from([(None, None), (None, None), (2, None), (1, 9)])


def span(interval):
    return {"since": -math.inf if interval[0] is None else interval[0], "until": interval[1] or math.inf}


def pairs_of(table):
    return {(source, target): (hops, duration) for source, target, hops, duration in table}


def expected_pairs(log, interval, rule):
    found = naive.distances(log, **span(interval), **rule)
    return {
        pair: (hops, None if rule["intervals"] == "contact" else duration) for pair, (hops, duration) in found.items()
    }


def test_the_shortest_path_is_neither_the_earliest_nor_the_fastest():
    log = [("a", "b", 1), ("b", "c", 2), ("c", "z", 3), ("a", "d", 5), ("d", "z", 6), ("a", "z", 7, 12)]
    assert pairs_of(distances(log, directed=True, intervals="travel", pairs=True))["a", "z"] == (1, 1)
    assert distances(log, directed=True)[-1] == ("z", 1, 0.0, None, None)


@settings(max_examples=400)
@given(small_logs(), any_rules(), bounds)
def test_pairs_and_their_means(log, rule, interval):
    expected = expected_pairs(log, interval, rule)
    assert pairs_of(distances(log, pairs=True, start=interval[0], stop=interval[1], **rule)) == expected
    for node, size, closeness, hops, duration in distances(log, start=interval[0], stop=interval[1], **rule):
        own = [value for pair, value in expected.items() if pair[0] == node]
        assert size == len(own) + 1 and closeness == pytest.approx(sum(1 / value[0] for value in own))
        assert hops == (pytest.approx(sum(value[0] for value in own) / len(own)) if own else None)
        timed = own and rule["intervals"] != "contact"
        assert duration == (pytest.approx(sum(value[1] for value in own) / len(own)) if timed else None)


@settings(max_examples=12)
@given(st.integers(0, 99), tied_rules, st.sampled_from([1, 10**15 + 7]))
def test_several_blocks_and_times_that_need_wide_lanes(seed, rule, scale):
    log = [
        (u, v, start * scale + start % 2, end * scale + end % 2) for u, v, start, end in random_log(seed, 150, 220, 40)
    ]
    assert pairs_of(distances(log, pairs=True, **rule)) == expected_pairs(log, (None, None), rule)


@pytest.mark.parametrize("ties", ["strict", "chain"])
def test_a_path_of_more_hops_than_a_byte_counts_behind_later_shortcuts(ties):
    log = [(k, k + 1, k * (ties == "strict")) for k in range(300)] + [(0, k, 1000) for k in range(1, 300)]
    assert pairs_of(distances(log, directed=True, ties=ties, pairs=True))["0", "300"][0] == 300
    assert [reach(log[:300], directed=True, ties=ties, max_hops=hops)[0] for hops in (253, 254, 255, 290)] == [
        254,
        255,
        256,
        291,
    ]


def test_durations_keep_the_log_s_decimals():
    assert list(distances([("a", "b", 0.5, 0.75)], directed=True, intervals="travel", pairs=True)) == [
        ("a", "b", 1, Decimal("0.25"))
    ]


@settings(max_examples=200)
@given(small_logs(), any_rules(), bounds, st.integers(0, 3))
def test_reach_within_hops(log, rule, interval, most):
    near = [pair for pair, (hops, _) in expected_pairs(log, interval, rule).items() if hops <= most]
    result = reach(log, max_hops=most, start=interval[0], stop=interval[1], watch=["n0"], **rule)
    for node, size, in_reach in result.table():
        outward, inward = ({node} | {pair[1 - side] for pair in near if pair[side] == node} for side in (0, 1))
        assert (size, in_reach) == (len(outward), len(inward))
        assert (result.out_component(node), result.in_component(node)) == (outward, inward)
    assert result.snapshot()["watch"][0]["reach"] == reach_of(result).get("n0", 0)


def test_snapshots_within_hops_and_other_methods():
    log = [(k, k + 1, k) for k in range(9)]
    assert [s["max"] for s in snapshots(log, 2, max_hops=4, directed=True)] == [3, 5, 5, 5, 5]
    with pytest.raises(UsageError, match="keeps no count of hops"):
        reach(log, max_hops=1, method="hll")
    with pytest.raises(UsageError, match="max_hops"):
        reach(log, max_hops=-1)


@pytest.mark.parametrize("kind", ["csv", "jsonl", "parquet"])
def test_the_command_writes_pairs_and_a_plot(kind, tmp_path):
    log, pairs = random_log(2, 200, 700, 300), tmp_path / f"pairs.{kind}"
    words = "distances", write_log(tmp_path / "log.csv", log), "--directed", "--format", "jsonl"
    done = command(*words, "--pairs", pairs, "--plot", tmp_path / "plot.svg")
    assert json_lines(done.stdout) == distances(log, directed=True).to_dicts()
    read = {"csv": lambda: csv.DictReader(pairs.read_text().splitlines()), "jsonl": lambda: json_lines(pairs)}
    rows = read.get(kind, lambda: parquet.read_table(pairs).to_pylist())()
    written = {(row["source"], row["target"]): (int(row["hops"]), int(row["duration"])) for row in rows}
    assert written == pairs_of(distances(log, directed=True, pairs=True))
    assert (tmp_path / "plot.svg").stat().st_size > 10_000


def test_too_many_pairs_are_refused_first(tmp_path, monkeypatch, capsys):
    log = [(k, k + 1, k) for k in range(300)]
    monkeypatch.setattr("shutil.disk_usage", lambda _: namedtuple("Usage", "free")(100_000))
    monkeypatch.setattr("timereach.operators._analyses.DistanceAnalysis.run", None)
    path = write_log(tmp_path / "log.csv", log, "source,target,time")
    assert main(["distances", str(path), "--directed", "--pairs", str(tmp_path / "pairs.csv")]) == 1
    assert "45,150 pairs would take" in capsys.readouterr().err and not (tmp_path / "pairs.csv").exists()
    with pytest.raises(MemoryLimitError, match="45,150 pairs"):
        distances(log, directed=True, pairs=True, memory="2MB")


def test_the_summary_says_when_most_nodes_tie(tmp_path):
    log = write_log(tmp_path / "log.csv", random_log(1, nodes=20, events=400, span=400))
    assert "20 of 20 nodes tie at a reach of 20" in command("replay", log).stdout
    assert " tie " not in command("replay", log, "--max-hops", 1).stdout
