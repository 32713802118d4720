import math

import naive
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kit import command, json_lines
from logs import rules, small_logs
from timereach.operators import InputError, trace

CHAIN = "source,target,time\na,b,1\nb,c,2\nc,d,2\nx,c,0\n"


@settings(max_examples=200)
@given(small_logs(), rules, st.none() | st.integers(0, 12), st.integers(1, 2))
def test_arrivals_and_paths(log, rule, stop, count):
    seeds, until = {event[0] for event in log[:count]}, math.inf if stop is None else stop
    used = naive.within(log, rule["intervals"], until=until)
    expected = naive.arrivals(used, seeds, until=until, **rule)
    found = trace(log, seeds, stop=stop, **rule)
    assert {row[0]: -math.inf if row[1] is None else row[1] for row in found.table()} == expected
    for node in expected:
        seed, *steps = found.path(node)
        events = [(via, reached, start, end) for reached, _, _, via, start, end, _ in steps]
        assert all(e in log or (not rule["directed"] and (e[1], e[0], *e[2:]) in log) for e in events)
        assert naive.arrivals(events, [seed[0]], True, rule["intervals"])[node] == expected[node]
    sources = {node for node, members in naive.components(log, until=until, **rule).items() if members & seeds}
    assert set(trace(log, seeds, backward=True, stop=stop, **rule).table()["node"]) == sources | seeds


def test_backward_deadlines_and_a_missing_path():
    log = [("a", "b", 1), ("a", "b", 3), ("b", "c", 4), ("a", "b", 5)]
    path = trace(log, "c", backward=True, directed=True).path("a")
    assert [row[:4] for row in path] == [("a", 3, 2, "b"), ("b", 4, 1, "c"), ("c", None, 0, "")]
    with pytest.raises(InputError, match="No time-respecting path"):
        trace(log, "c", directed=True).path("a")


def test_trace_command():
    rows = json_lines(command("trace", "-", "a", "--path", "c", "--format", "jsonl", stdin=CHAIN).stdout)
    assert [(row["node"], row["arrival"], row["via"]) for row in rows] == [
        ("a", None, None),
        ("b", 1, "a"),
        ("c", 2, "b"),
    ]
    assert "'nobody'" in command("trace", "-", "nobody", stdin=CHAIN, code=1).stderr


@pytest.mark.parametrize(
    ("words", "lines"),
    [
        ("--from 1 --to 2", ["source,target,time,end", "a,b,1,1"]),
        ("--targets c --directed --at 2", ["source,target,time,end", "b,c,2,2"]),
        ("neighbors c", ["node", "b", "d", "x"]),
        ("has-edge b a --directed", ["active", "false"]),
        ("next-activation b c --at 0", ["time", "2"]),
        ("changed-edges --from 2", ["source,target", "b,c", "c,d"]),
    ],
)
def test_query_command(words, lines):
    assert command("query", "-", *words.split(), "--format", "csv", stdin=CHAIN).stdout.splitlines() == lines


def test_query_command_refusals():
    assert "is after to" in command("query", "-", "--from", 5, "--to", 1, stdin=CHAIN, code=2).stderr
    assert "takes 2 nodes" in command("query", "-", "has-edge", "a", stdin=CHAIN, code=2).stderr
