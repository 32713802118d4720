import re
import runpy
import warnings
from collections import Counter

import naive
import networkx as nx
import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st
from kit import command
from logs import reach_of, small_logs
from places import ROOT
from timereach.operators import MemoryLimitError, TemporalStore, TimereachWarning, TimeVaryingGraph, generate, reach

SPATIAL = [(0, 3, 0), (1, 2, 1), (0, 1, 2), (2, 3, 2)]
EXAMPLE = TimeVaryingGraph(
    [(a, t, b, t) for u, v, t in SPATIAL for a, b in ((u, v), (v, u))]
    + [(u, t, u, t + 1) for u in range(4) for t in (0, 1)]
)
any_edges = st.lists(st.tuples(*[st.integers(0, 5)] * 4), max_size=20)
lossless = pytest.mark.filterwarnings("error::timereach.operators.TimereachWarning")


def warned(convert):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return convert(), " ".join(str(warning.message) for warning in caught)


def test_the_shape_of_the_paper_s_example():
    assert Counter(EXAMPLE.edges()["kind"]) == {"spatial": 8, "temporal": 8}
    blocks = EXAMPLE.adjacency_matrix().toarray().reshape(3, 4, 3, 4).swapaxes(1, 2)
    for a, b in np.ndindex(3, 3):
        pairs = {(u, v) for x, y, t in SPATIAL if t == a == b for u, v in ((x, y), (y, x))}
        assert set(zip(*blocks[a, b].nonzero(), strict=True)) == pairs | {(u, u) for u in range(4) if b == a + 1}
    incidence = EXAMPLE.incidence_matrix().toarray()
    assert incidence.shape == (12, 16) and Counter(incidence.ravel().tolist()) == {0: 160, 1: 16, -1: 16}
    assert incidence[:, 8].tolist() == [-1, 0, 0, 0, 1] + [0] * 7


def test_classes_and_weights():
    graph = TimeVaryingGraph(
        [("a", 1, "a", 1), ("a", 1, "b", 1, 2.5), ("a", 2, "a", 1), ("a", 1, "b", 2)], nodes="z", instants=[9]
    )
    assert [row[-2:] for row in graph.edges()] == [
        ("self-loop", ""),
        ("spatial", ""),
        ("temporal", "regressive"),
        ("mixed", "progressive"),
    ]
    assert graph.adjacency_matrix().shape == (9, 9) and graph.adjacency_matrix(used_only=True).toarray()[
        0
    ].tolist() == [1, 2.5, 0, 1]
    assert "1 edges, 4 weights, 1 nodes without an edge, 1 instants" in warned(graph.to_events)[1]


@given(any_edges, st.booleans())
def test_matrices_and_reach_agree_with_the_static_graph(edges, used_only):
    graph = TimeVaryingGraph(edges, nodes=["alone"])
    static = nx.MultiDiGraph([((str(u), a), (str(v), b)) for u, a, v, b in edges])
    labels = list(graph.temporal_nodes(used_only))
    assert sorted(graph.to_networkx(used_only).edges()) == sorted(static.edges())
    assert graph.adjacency_matrix(used_only).toarray().tolist() == [
        [static.number_of_edges(a, b) for b in labels] for a in labels
    ]
    expected = {node: {node} for node in graph.nodes}
    for start in static:
        reached = nx.descendants(static, start) | {start}
        assert set(graph.reachable(*start)) == reached
        expected[start[0]] |= {node for node, _ in reached}
    assert reach_of(graph.reach()) == {node: len(members) for node, members in expected.items()}


@given(any_edges)
def test_waiting_round_the_cycle_makes_time_irrelevant(edges):
    graph, flat = (
        TimeVaryingGraph(edges).with_waiting(cyclic=True),
        nx.DiGraph([(str(u), str(v)) for u, _, v, _ in edges]),
    )
    assert reach_of(graph.reach()) == {node: len(nx.descendants(flat, node) | {node}) for node in flat}
    assert len(graph.with_waiting(cyclic=True)) == len(graph)


@given(small_logs(), st.booleans(), st.sampled_from([("trips", "travel"), ("steps", "start")]))
def test_reach_in_the_model_equals_the_readings(log, directed, pair):
    graph, _ = warned(lambda: TimeVaryingGraph.from_events(log, pair[0], directed=directed))
    assert reach_of(graph.reach()) == naive.sizes(log, directed=directed, intervals=pair[1])


def canonical(events, directed):
    return sorted((*(event[:2] if directed else sorted(event[:2])), *event[2:]) for event in events)


@given(small_logs(), st.booleans(), st.sampled_from(["mixed", "snapshots", "connected", "contacts", "steps", "trips"]))
def test_a_round_trip_is_exact_or_says_that_it_is_not(log, directed, form):
    graph, said = warned(lambda: TimeVaryingGraph.from_events(TemporalStore(log, directed=directed), form))
    back, _ = warned(lambda: graph.to_events(form, directed=directed))
    assert (canonical(back, directed) == canonical(log, directed)) == (not said)
    assert not said or form != "mixed"


@lossless
@given(small_logs(), st.booleans(), st.sampled_from(["snapshots", "connected", "contacts", "steps", "trips"]))
def test_each_family_round_trips_what_it_can_hold(log, directed, form):
    distinct = {frozenset(event[:2]): event for event in log if event[0] != event[1]}.values()
    fitting = [(u, v, start, start if form in ("contacts", "steps") else end + 1) for u, v, start, end in distinct]
    graph = TimeVaryingGraph.from_events(fitting, form, directed=directed)
    assert canonical(graph.to_events(form, directed=directed), directed) == canonical(fitting, directed)
    kinds = {"snapshots": {"spatial"}, "steps": {"mixed", "temporal"}, "trips": {"mixed", "temporal"}}
    assert set(graph.edges()["kind"]) <= kinds.get(form, {"spatial", "temporal"})


@lossless
@given(st.lists(st.lists(st.tuples(*[st.sampled_from("abcd")] * 2), max_size=5), min_size=1, max_size=4), st.booleans())
def test_snapshot_sequences_round_trip(sequence, directed):
    graphs = {10 * time: nx.empty_graph("abcd", nx.DiGraph if directed else nx.Graph) for time in range(len(sequence))}
    for graph, edges in zip(graphs.values(), sequence, strict=True):
        graph.add_edges_from(edges, weight=2.0)
    back = TimeVaryingGraph.from_snapshots(graphs).to_snapshots(directed)
    assert back.keys() == graphs.keys() and all(nx.utils.graphs_equal(back[time], graphs[time]) for time in graphs)


def test_snapshots_of_a_fixed_length_and_graphs_as_events():
    with pytest.warns(TimereachWarning, match="1 of 2 events cannot be recovered"):
        graph = TimeVaryingGraph.from_events(
            [("a", "b", 0, 20), ("b", "c", 13, 13)], "snapshots", directed=True, every=10
        )
    assert {time: list(g.edges) for time, g in graph.to_snapshots().items()} == {
        0: [("a", "b")],
        10: [("a", "b"), ("b", "c")],
        20: [],
    }
    assert reach_of(reach([nx.DiGraph([(1, 2), (2, 3)]), nx.DiGraph([(3, 4)])])) == {"1": 2, "2": 3, "3": 2, "4": 1}


def test_large_forms_are_refused_with_their_size():
    graph = TimeVaryingGraph.from_events(generate(20_000, 30_000))
    assert graph.adjacency_matrix().shape[0] == len(graph.nodes) * len(graph.instants) > 10**8
    for expand in (graph.temporal_nodes, graph.to_networkx, graph.to_snapshots):
        with pytest.raises(MemoryLimitError, match=r"make \d{3},\d{3},\d{3} "):
            expand()
    with pytest.raises(MemoryLimitError, match="150,000,000 edges"):
        TimeVaryingGraph.from_events([(k, k + 1, k, k + 10_000) for k in range(15_000)], "snapshots", directed=True)


def test_exports(tmp_path):
    log = "source,target,time,end\na,<b>,1,12\n<b>,c,15,15\na,<b>,30,31\n"
    for name, *flags in (
        ["s.graphml", "--to", 20],
        ["s.gexf", "--every", 10],
        ["a.mtx"],
        ["i.mtx", "--matrix", "incidence"],
    ):
        command("query", "-", "--directed", "--out", tmp_path / name, *flags, stdin=log)
    assert list(nx.read_graphml(tmp_path / "s.graphml").edges(data="end")) == [("a", "<b>", 12), ("<b>", "c", 15)]
    dynamic = nx.read_gexf(tmp_path / "s.gexf")
    assert dynamic.graph["mode"] == "dynamic" and dynamic["a"]["<b>"]["spells"] == [(0, 10), (10, 20), (30, 40)]
    labels = (tmp_path / "a.nodes.csv").read_text().split()[1:]
    assert [(labels[a], labels[b]) for a, b in zip(*scipy.io.mmread(tmp_path / "a.mtx").nonzero(), strict=True)][0] == (
        "a,1",
        "<b>,12",
    )
    assert scipy.io.mmread(tmp_path / "i.mtx").shape == (6, 3)


def test_examples(capsys):
    for name in ("timetable", "daily_betweenness"):
        runpy.run_path(ROOT / "examples" / f"{name}.py")
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].endswith("reaches Bergen, Oslo") and lines[1].endswith("Bergen, Oslo, Svalbard, Tromsø")
    assert len(lines) == 6 and all(re.search(r"betweenness, 0\.\d+", line) for line in lines[2:])
