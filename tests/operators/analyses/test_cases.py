"""Traces within some hops, and from many cases."""

import json
import math
from collections import Counter
from decimal import Decimal

import naive
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kit import command, json_lines, write_log
from logs import any_rules, random_log, small_logs
from timereach.operators import InputError, TemporalStore, TimereachWarning, trace
from timereach.stream._reading import ReadOptions, read_cases

hop_limits = st.sampled_from([None, None, 1, 2, 3])
times = st.lists(st.none() | st.integers(-1, 13), min_size=1, max_size=3)


def cases_of(log, times):
    return {event[0]: time for event, time in zip(log[::-3], times, strict=False)}


def within(paths, most):
    return [path for path in paths if most is None or path[1] <= most]


@settings(max_examples=400)
@given(small_logs(), any_rules(), hop_limits, times, st.sampled_from([math.inf, 9]))
def test_forwards(log, rule, most, times, until):
    cases, used = cases_of(log, times), naive.within(log, rule["intervals"], until=until)
    each = [within(naive.paths(used, seed, since=time, until=until, **rule), most) for seed, time in cases.items()]
    every = [path for paths in each for path in paths] + [
        (seed, 0, 0, -math.inf if t is None else t) for seed, t in cases.items()
    ]
    found = trace(log, cases=cases, max_hops=most, stop=None if until == math.inf else until, **rule)
    rows = {row["node"]: row for row in found.table().to_dicts()}
    assert rows.keys() == {path[0] for path in every}
    for node, row in rows.items():
        arrival, hops = min((path[3], path[1]) for path in every if path[0] == node)
        assert row["arrival"] == (None if arrival == -math.inf else arrival)
        assert row["fewest_hops"] == min(path[1] for path in every if path[0] == node)
        assert row["hops"] == hops if most or rule.get("max_wait") else row["hops"] >= hops
        seed, *steps = found.path(node).to_dicts()
        events = [(step["via"], step["node"], step["event_time"], step["event_end"]) for step in steps]
        assert len(steps) == row["hops"] and all(
            e in log or (not rule["directed"] and (e[1], e[0], *e[2:]) in log) for e in events
        )
        along = naive.paths(events, seed["node"], since=cases[seed["node"]], **{**rule, "directed": True})
        assert not steps or (node, arrival) in [(path[0], path[3]) for path in along]
    shared = Counter(node for seed, paths in zip(cases, each, strict=True) for node in {seed, *(p[0] for p in paths)})
    assert dict(found.common()) == shared


@settings(max_examples=300)
@given(small_logs(), any_rules(), hop_limits, times)
def test_backwards(log, rule, most, times):
    cases = cases_of(log, times)

    def reaching(node, since=None):
        """Return (case, hops) for each path from the node that reaches a case in time."""
        paths = within(naive.paths(log, node, since=since, **rule), most)
        return [
            (v, hops)
            for v, hops, _, arrival in paths
            if v in cases and arrival < (math.inf if cases[v] is None else cases[v])
        ]

    found = trace(log, cases=cases, backward=True, max_hops=most, **rule)
    ways = {node: reaching(node) + [(node, 0)] * (node in cases) for event in log for node in event[:2]}
    fewest = {node: min(hops for _, hops in some) for node, some in ways.items() if some}
    assert dict(zip(found.table()["node"], found.table()["fewest_hops"], strict=True)) == fewest
    assert dict(found.common()) == {node: len(dict(some)) for node, some in ways.items() if some}
    for node, deadline, hops, *_ in found.table():
        if hops:  # half a tick either way decides
            assert reaching(node, deadline - 0.5) and not reaching(node, deadline + 0.5)


def test_a_waiting_limit_takes_no_detours():
    log = [("a", "b", 1), *(("b", "c", time) for time in range(2, 6)), ("b", "d", 6)]
    assert trace(log, "a", max_wait=100).path("d")["node"] == ["a", "b", "d"]


def test_a_case_spreads_from_its_very_time_and_may_have_been_reached_before():
    log = [("a", "x", 4), ("a", "b", 5), ("b", "c", 6)]
    assert list(trace(log, cases={"a": 5, "b": 9}, directed=True).table())[:2] == [
        ("a", 5, 0, "", None, None, 0),
        ("b", 5, 1, "a", 5, 5, 0),
    ]
    assert trace(log, cases={"a": 4.5}, directed=True).table()["arrival"] == [Decimal("4.5"), 5, 6]


def test_an_unknown_case_is_named_and_the_others_go_on():
    log, cases = (
        [("a", "b", "2024-01-02")],
        pd.DataFrame({"node": ["a", "zed"], "time": pd.to_datetime(["2024-01-01", None])}),
    )
    for data in (log, TemporalStore(log)):
        with pytest.warns(TimereachWarning, match="1 case is not in the log: 'zed'"):
            assert trace(data, cases=cases).to_pandas()["node"].tolist() == ["a", "b"]
    with pytest.raises(InputError, match="None of the cases"):
        trace(log, cases={"zed": None})


@pytest.mark.parametrize(
    "text",
    [
        "node,time\nann lee,2024-03-14\n@bob,\n",
        "\ufeffLine list\r\n\r\nOnset date;Age;Patient\r\n14.03.2024;31;ann lee\r\nNA;40;'@bob\r\n",
        "ann lee\t2024-03-14\n@bob\t\n",
        '"ann lee" 2024-03-14\n@bob\n',
        json.dumps([{"node": "ann lee", "time": "2024-03-14"}, {"node": "@bob"}]),
    ],
)
def test_a_file_of_cases_is_read_leniently(text, tmp_path):
    (path := tmp_path / "cases").write_text(text)
    assert read_cases(str(path), ReadOptions(), pytest.fail) == [("ann lee", "2024-03-14T00:00:00"), ("@bob", None)]


def test_other_files_of_cases(tmp_path):
    frame, said = pd.DataFrame({"node": [7, 8, 9], "time": ["5", "soon", None]}), []
    frame.to_excel(tmp_path / "cases.xlsx", index=False)
    frame.to_parquet(tmp_path / "cases.parquet")
    for name in ("cases.xlsx", "cases.parquet"):
        assert read_cases(str(tmp_path / name), ReadOptions(), said.append) == [("7", 5), ("9", None)]
    assert len(said) == 2 and "'8' is left out" in said[0]
    (tmp_path / "ids").write_text("ann lee\nbob\n")
    assert read_cases(str(tmp_path / "ids"), ReadOptions(), pytest.fail) == [("ann lee", None), ("bob", None)]
    (tmp_path / "wide").write_text("a,1,2\n")
    with pytest.raises(InputError, match="Call those columns node and time"):
        read_cases(str(tmp_path / "wide"), ReadOptions(), pytest.fail)


def test_the_command_finds_a_common_source(tmp_path):
    log = write_log(
        tmp_path / "log.csv", [("well", "a", 1), ("well", "b", 2), ("x", "a", 1), ("late", "b", 8)], "from,to,time"
    )
    (cases := tmp_path / "cases.csv").write_text("node,time\na,5\nb,5\nnobody,5\n")
    done = command("trace", log, "--cases", cases, "--backward", "--common", "--directed", "--format", "jsonl")
    assert [tuple(row.values()) for row in json_lines(done.stdout)] == [("well", 2), ("a", 1), ("b", 1), ("x", 1)]
    assert "'nobody'" in done.stderr
    assert "somewhere to begin" in command("trace", log, code=2).stderr
    assert "Give one of them" in command("trace", log, "a", "--common", "--path", "b", code=2).stderr


@pytest.mark.parametrize(("nodes", "flags"), [(9, ["--backward"]), (400, ["--max-hops", 3]), (9, ["--max-hops", 0])])
def test_a_plot_of_the_tree(nodes, flags, tmp_path):
    log = write_log(tmp_path / "log.csv", random_log(1, nodes, 9 * nodes, 500))
    command("trace", log, "n1", *flags, "--plot", tmp_path / "tree.svg")
    assert "n1" in (tmp_path / "tree.svg").read_text()
