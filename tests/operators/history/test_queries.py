"""These tests run on every kind of temporal index."""

import naive
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from logs import LAYOUTS, random_log, small_logs
from timereach.operators import TemporalStore, UnknownNodeError, UsageError
from timereach.stream import open_archive, pack


@pytest.fixture(params=["store", *LAYOUTS, "edgelog reverse", "evelog reverse", "folder"])
def make(request, tmp_path):
    def index(log, directed):
        layout, _, reverse = request.param.partition(" ")
        if layout == "store":
            return TemporalStore(log, directed=directed)
        if layout == "folder":
            pack(log[::2], tmp_path / "even")
            pack(log[1::2], tmp_path / "odd", layout="cet")
            return open_archive(tmp_path, directed=directed)
        pack(log, tmp_path / "archive", layout=layout, reverse_index=bool(reverse))
        return open_archive(tmp_path / "archive", directed=directed)

    return index


def edges(table):
    return " ".join(u + v for u, v in table)


def test_table_1_of_brito_et_al(make):
    contacts = ["ab13", "ad23", "ad46", "bc36", "be35", "db06", "ed35"]
    index = make([tuple(contact) for contact in contacts], True)
    forms = [{"at": 2}, {"start": 2, "stop": 5}, {"start": 2, "stop": 5, "strong": True}]
    assert [index.has_edge("a", "d", **form) for form in forms] == [True, True, False]
    assert index.next_activation("b", "c", 2) == 3 and index.next_activation("a", "b", 2) is None
    assert [index.neighbors("d", **form) for form in forms] == [{"b"}] * 3
    assert [index.reverse_neighbors("d", **form) for form in forms] == [{"a"}, {"a", "e"}, set()]
    assert [edges(index.aggregate(**form)) for form in forms] == ["ab ad db", "ab ad bc be db ed", "db"]
    assert [edges(index.activated_edges(**form)) for form in forms[:2]] == ["ad", "ad bc be ed"]
    assert [edges(index.deactivated_edges(**form)) for form in forms[:2]] == ["", "ab ad"]
    assert [edges(index.changed_edges(**form)) for form in forms] == ["ad", "ab ad bc be ed", "ad"]


@settings(max_examples=40)
@given(log=small_logs(), directed=st.booleans(), since=st.integers(-3, 14), length=st.integers(0, 7), data=st.data())
def test_every_query_against_a_list(make, log, directed, since, length, data):
    index, until = make(log, directed), since + length
    assert len(index) == len(log) and sorted(index.slice()) == sorted(log)
    nodes = st.sampled_from(sorted({node for event in log for node in event[:2]}))
    sources, targets = (data.draw(st.none() | st.sets(nodes, max_size=3)) for _ in range(2))
    found = list(index.slice(since, until, sources=sources, targets=targets))
    assert sorted(found) == naive.time_slice(log, since, until, sources, targets, directed)
    assert [event[2] for event in found] == sorted(event[2] for event in found)
    assert sorted(index.slice(at=since)) == naive.time_slice(log, since, since + 1)
    assert sorted(index.slice(since + 0.5, until + 0.75)) == naive.time_slice(log, since + 0.5, until + 0.75)
    u, v = data.draw(nodes), data.draw(nodes)
    for (name, strong), expected in naive.edge_queries(log, since, until, directed).items():
        table = getattr(index, name)(since, until, **({"strong": True} if strong else {}))
        assert list(table) == sorted(expected)
        if name == "aggregate":
            both = expected if directed else expected | {(b, a) for a, b in expected}
            assert index.has_edge(u, v, since, until, strong=strong) == ((u, v) in both)
            assert index.neighbors(u, since, until, strong=strong) == {b for a, b in both if a == u}
            assert index.reverse_neighbors(u, since, until, strong=strong) == {a for a, b in both if b == u}
    starts = [e[2] for e in naive.time_slice(log, since, 999, {u}, {v}, directed) if e[2] >= since]
    assert index.next_activation(u, v, since) == min(starts, default=None)


def test_sparse_nanoseconds_duplicates_and_overlaps(make):
    now = 1_700_000_000_000_000_000
    log = [("a", "b", -now, now), ("a", "b", 5, now + 9), ("a", "b", 5, now + 9), ("b", "b", now + 1, now + 1)]
    index = make(log, True)
    assert sorted(index.slice()) == log
    assert len(index.slice(at=now + 1)) == 3 and len(index.slice(at=now + 2)) == 2
    assert index.has_edge("a", "b", 0, now + 9, strong=True) and not index.has_edge("a", "b", 0, now + 10, strong=True)


def test_bad_questions(make):
    index = make([("a", "b", "2024-03-01T10:00")], False)
    assert index.neighbors("b", "2024-03-01", "2024-03-02") == {"a"}
    with pytest.raises(UnknownNodeError, match="'z'"):
        index.neighbors("z")
    with pytest.raises(UsageError, match="is after to"):
        index.slice("2024-03-02", "2024-03-01")
    with pytest.raises(UsageError, match="ISO 8601"):
        index.slice(5)


@pytest.mark.parametrize("longest", [0, 300])
def test_across_blocks_and_pages(make, longest):
    log = random_log(1, nodes=700, events=9000, span=5000, longest=longest)
    index, some = make(log, True), {f"n{k}" for k in range(0, 700, 9)}
    assert sorted(index.slice()) == sorted(log)
    for ends in ({}, {"sources": some}, {"targets": some}, {"sources": some, "targets": some}):
        assert sorted(index.slice(2000, 2900, **ends)) == naive.time_slice(log, 2000, 2900, **ends)
