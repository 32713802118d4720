"""Options that say what a row means."""

import csv
import json
import operator
import re

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from kit import command, json_lines, service, stop
from pyarrow import parquet
from timereach.operators import InputError, TimereachWarning, UsageError
from timereach.operators._runtime import Texts
from timereach.stream import read_events
from timereach.stream._reading.formats.fields import BETWEEN_ITEMS
from timereach.stream._reading.formats.jsonlines import split_json
from timereach.stream._reading.rows.ids import as_pairs

INF = float("inf")
ROWS = [
    {"source": "Ann", "target": "bob; EVE;;kim", "time": 1, "end": 4, "result": "ok", "bytes": 10},
    {"source": "bob", "target": "eve", "time": 2, "end": None, "result": "ok", "bytes": 7.5},
    {"source": "eve", "target": None, "time": 3, "end": 3, "result": "failed", "bytes": 99},
    {"source": "KIM", "target": "ann", "time": 4, "end": 6, "result": "ok", "bytes": 99},
    {"source": "eve", "target": "bob", "time": 5, "end": 6, "result": "ok", "bytes": 2},
    {"source": "eve", "target": "ann", "time": 6, "end": 6, "result": None, "bytes": 50},
]
OPTIONS = {"where": ["result=ok", "bytes>=7.5"], "without": "kim", "split": ";"}
OPTIONS |= {"fold_case": True, "bipartite": True, "open_ends": True}
FLAGS = "--where result=ok --where bytes>=7.5 --without kim --split ; --fold-case --bipartite --open-ends"
EVENTS = [("source:ann", "target:bob", 1, 4), ("source:ann", "target:eve", 1, 4), ("source:bob", "target:eve", 2, INF)]
TAKEN_OUT = "3 rows left out by --where, 1 row left out by --without, 1 listed id left out by --without"


def written(path):
    if path.suffix == ".parquet":
        parquet.write_table(pa.Table.from_pylist(ROWS), path)
    elif path.suffix == ".csv":
        with open(path, "w", newline="") as file:
            csv.writer(file).writerows([ROWS[0], *(row.values() for row in ROWS)])
    elif path.suffix == ".xlsx":
        pd.DataFrame(ROWS).to_excel(path, index=False)
    else:
        path.write_text(json.dumps(ROWS) if path.suffix == ".json" else "".join(json.dumps(row) + "\n" for row in ROWS))
    return path


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", [".csv", ".jsonl", ".json", ".parquet", ".xlsx", list, pd.DataFrame, pl.DataFrame])
def test_in_every_format(form, tmp_path):
    data = written(tmp_path / f"log{form}") if isinstance(form, str) else form(ROWS)
    assert list(read_events(data, strict=True, **OPTIONS)) == EVENTS


def test_the_note_says_what_each_took_out(tmp_path):
    said = command("replay", written(tmp_path / "log.csv"), *FLAGS.split()).stderr
    assert f"3 events, {TAKEN_OUT}" in said and "warning" not in said
    assert (
        "6 rows left out by --where" in command("replay", tmp_path / "log.csv", "--where", "result=OK", code=1).stderr
    )


@pytest.mark.parametrize("source", ["file", "pipe", "kafka", "posts"])
def test_from_every_live_source(source, broker, tmp_path):
    state, log = tmp_path / "state", written(tmp_path / "log.jsonl")
    if source == "posts":
        with service("--state", state, *FLAGS.split()) as served:
            receipt = served.post(ROWS)
            assert (receipt["accepted"], receipt["invalid"], receipt["left_out"]) == (3, 0, 5)
            said = stop(served.process)
        refused = command("run", "--http", "127.0.0.1:0", "--state", state, code=2)
        assert "'where': ['bytes>=7.5', 'result=ok']" in refused.stderr
    elif source == "kafka":
        (topic,), _ = broker.topics(1)
        broker.send(topic, map(json.dumps, ROWS))
        state = tmp_path / "events.jsonl"
        said = command("query", broker.url(topic), *FLAGS.split(), "--out", state).stderr
    else:
        said = command(
            "run", "-" if source == "pipe" else log, "--state", state, *FLAGS.split(), stdin=log.read_text()
        ).stderr
        assert not json_lines(state / "rejects.jsonl")
    assert list(read_events(state)) == EVENTS and TAKEN_OUT in said


def test_a_checkpoint_remembers_them(tmp_path):
    words = "run", written(tmp_path / "log.csv"), "--state", tmp_path / "state", *FLAGS.split()
    command(*words)
    with open(tmp_path / "log.csv", "a") as file:
        file.write("kim,bob,7,7,ok,10\nEve,bob,8,8,ok,10\neve,bob,9,9,failed,10\n")
    assert "4 events" in command(*words).stdout
    assert "other settings" in command(*words[:-1], code=2).stderr
    assert "cannot be applied" in command("replay", tmp_path / "state", "--without", "bob", code=2).stderr


@pytest.mark.filterwarnings("ignore:Skipped 1 row")
@pytest.mark.parametrize(
    ("test", "values", "kept"),
    [
        ("x=4624", ["4624", "4624.0", "04624", "46240", ""], [0, 1]),
        ("x=007", ["7", "007"], [1]),
        ("x!=a", ["a", "b", ""], [1]),
        ("x=", ["a", ""], [1]),
        ("x=a=b", ["a=b", "a"], [0]),
        ("x>1e20", ["100000000000000000000000", "5", "many"], [0]),
        ("x<10", ["9", "10", "100", "-1.5", "n/a"], [0, 3]),
        ("x>=2024-03-01", ["2024-02-29T23:59", "2024-03-01", "Mar 2, 2024", "soon"], [1, 2]),
        ("x<9:30", ["09:29:59", "10:00"], [0]),
        ("x>b", ["a", "b", "c"], [2]),
        ("x=true", [True, False, "TRUE", None], [0, 2]),
    ],
)
def test_what_a_test_means(test, values, kept, tmp_path):
    rows = [{"source": "a", "target": "b", "time": k, "x": value} for k, value in enumerate(values)]
    (path := tmp_path / "log.jsonl").write_text("\n".join(map(json.dumps, rows)))
    assert (
        [event[2] for event in read_events(rows, where=test)] == kept == [e[2] for e in read_events(path, where=test)]
    )


@given(
    st.lists(st.decimals(-3, 3, places=1), min_size=1),
    st.decimals(-3, 3, places=2),
    st.sampled_from(["lt", "le", "gt", "ge", "eq", "ne"]),
)
def test_numbers_are_compared_exactly(values, limit, name):
    sign = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=", "ne": "!="}[name]
    rows = [("a", "b", k, value) for k, value in enumerate([*values, limit, limit - 1, limit + 1])]
    events = read_events(rows, source=1, where=f"4{sign}{limit}")
    assert [event[2] for event in events] == [row[2] for row in rows if getattr(operator, name)(row[3], limit)]


def test_a_wrong_test_is_refused(tmp_path):
    with pytest.raises(UsageError, match="is no test"):
        read_events(ROWS, where="result")
    with pytest.raises(InputError, match="no column is named 'reslt'"):
        read_events(written(tmp_path / "log.csv"), where="reslt=ok")


@given(st.lists(st.text("ab ,;", max_size=9), min_size=1), st.sampled_from([",", ";;", ", ", ",;", " ", "ab"]))
def test_lists_are_split_as_by_a_pattern(targets, separator):
    pattern = {",;": "[,;]", ", ": ","}.get(separator, separator)
    ids, rows = as_pairs(Texts.of(text for target in targets for text in ("s", target)), separator, False)
    items = [[item.strip() for item in re.split(pattern, target.strip()) if item.strip()] or [""] for target in targets]
    assert list(zip(rows.tolist(), ids.tolist()[1::2], strict=True)) == [
        (k, i) for k, some in enumerate(items) for i in some
    ]


def test_a_quoted_name_is_not_split():
    events = read_events([("a", '"Doe, Jo" <jo@x>, kim@x', 1)], split=",")
    assert [event[1] for event in events] == ['"Doe, Jo" <jo@x>', "kim@x"]


scalars = st.integers(0, 99) | st.text('a"é\\', min_size=1, max_size=3)


@given(
    st.lists(scalars | st.none(), max_size=12),
    st.lists(st.fixed_dictionaries({"k": scalars}), max_size=12),
    st.integers(0, 11),
)
def test_json_lists_and_their_items(listed, objects, index):
    line = json.dumps({"r": objects, "to": listed, "deep": [listed]}).encode()
    fields, _ = split_json(line, ["to", f"r.{index}.k", f"deep.0.{index}"], ["to"])
    whole, item, deep = (fields.column(k).to_bytes()[0] for k in range(3))
    assert [part.decode() for part in whole.split(bytes([BETWEEN_ITEMS])) if part] == [
        str(v) for v in listed if v is not None
    ]
    assert item.decode() == (str(objects[index]["k"]) if index < len(objects) else "")
    assert deep.decode() == (str(listed[index]) if index < len(listed) and listed[index] is not None else "")


@pytest.mark.parametrize("form", [".jsonl", ".parquet", list, pd.DataFrame])
def test_lists_as_targets(form, tmp_path):
    rows = [
        {"from": "a", "to": ["b", "c"], "time": 1, "r": [{"id": "x"}]},
        {"from": "b", "to": ["d"], "time": 2, "r": []},
    ]
    data = tmp_path / f"log{form}" if isinstance(form, str) else form(rows)
    if form == ".parquet":
        parquet.write_table(pa.Table.from_pylist(rows), data)
    elif form == ".jsonl":
        data.write_text("\n".join(map(json.dumps, rows)))
    assert list(read_events(data)) == [("a", "b", 1, 1), ("a", "c", 1, 1), ("b", "d", 2, 2)]
    if form is not pd.DataFrame:
        with pytest.warns(TimereachWarning, match="missing field"):
            assert list(read_events(data, target="r.0.id")) == [("a", "x", 1, 1)]


def test_nodes_are_named_in_any_case_when_it_is_folded(tmp_path):
    (log := tmp_path / "log.csv").write_text("from,to,time\nÄnn,Bob,1\nBOB,eve,2\n")
    assert "eve" in command("trace", log, "äNN", "--fold-case", "--path", "EVE").stdout
