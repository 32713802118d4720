"""This module writes events in the graph formats of other tools: GraphML, GEXF and Matrix Market."""

from __future__ import annotations

import math
import re
import warnings
from collections import defaultdict
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import SubElement

from ...operators._base import InputError, TimereachWarning, optional_module
from ...operators._graphs import MOST_OBJECTS, TimeVaryingGraph, check_size, to_periods
from ...operators._model import Events, compacted, in_time_order
from ...operators._time import NEVER, Duration
from .._base import atomic_write
from .tables import save_table

GRAPH_FORMATS = (".graphml", ".gexf", ".mtx")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def as_snapshots(events: Events, every: Duration, directed: bool) -> Events:
    """Return one event for each edge in each period of length `every` that it overlaps. Each lasts its whole period."""
    edges = to_periods(compacted(events), every, directed)
    edges = edges if directed else edges.take(edges.source <= edges.target)
    ends = (edges.source.astype("int32"), edges.target.astype("int32"))
    times = edges.instants
    return in_time_order(Events(*ends, times[edges.departure], times[edges.departure + 1], edges.nodes, edges.clock))


def save_matrix(events: Events, path: str, kind: str, every: Duration | None, directed: bool) -> Path:
    """Write the `adjacency` or `incidence` matrix of the events' time-varying graph, in the Matrix Market format.

    A row is a temporal node: a node at one time. Only those in use get a row. They are listed in a CSV file beside the
    matrix, whose path is returned.
    """
    from scipy.io import mmwrite

    with warnings.catch_warnings(action="ignore", category=TimereachWarning):  # periods were asked for
        graph = TimeVaryingGraph.from_events(events, "snapshots" if every else "mixed", directed=directed, every=every)
    nodes_path = Path(path).with_suffix(".nodes.csv")
    save_table(graph.temporal_nodes(used_only=True), str(nodes_path))
    matrix = getattr(graph, f"{kind}_matrix")(used_only=True)
    matrix.sum_duplicates()
    with atomic_write(path) as file:
        mmwrite(file, matrix, symmetry="general")
    return nodes_path


def save_graph(events: Events, path: str, directed: bool) -> None:
    """Write the events as GraphML if the path ends in `.graphml`, and else as GEXF."""
    networkx = optional_module("networkx", "graphs")
    events = compacted(events)
    check_size(MOST_OBJECTS, len(events), "edges", "Take a shorter slice, or write .parquet or .mtx.")
    for node in filter(_NOT_IN_XML.search, events.nodes):
        raise InputError(f"The id {node!r} holds a control character, which XML cannot. Write .csv or .parquet.")
    with atomic_write(path) as file:
        if Path(path).suffix.lower() == ".graphml":
            graph = networkx.MultiDiGraph() if directed else networkx.MultiGraph()
            graph.graph |= {} if events.clock.dates else {"time_unit": events.clock.unit}
            is_whole = not (events.clock.decimals or events.clock.dates or (events.end == NEVER).any())
            format_time = int if is_whole else str  # a double would round decimals
            graph.add_edges_from(
                (u, v, k, {"time": format_time(a), "end": format_time(b)}) for k, (u, v, a, b) in enumerate(events)
            )
            networkx.write_graphml(graph, file)
        else:
            _write_gexf(networkx, events, directed, file)


def _write_gexf(networkx: Any, events: Events, directed: bool, file: Any) -> None:
    """Write one edge for each pair of nodes, with a GEXF `spell` for each of its events, as Gephi's timeline needs."""
    spells = defaultdict(list)
    for u, v, start, end in events:
        spells[(u, v) if directed else tuple(sorted((u, v)))].append(
            (str(start), "Infinity" if end == math.inf else str(end))
        )
    graph = (networkx.DiGraph if directed else networkx.Graph)(mode="dynamic")
    graph.add_edges_from((u, v, {"spells": times, "weight": len(times)}) for (u, v), times in spells.items())
    writer = networkx.readwrite.gexf.GEXFWriter(graph)
    writer.graph_element.set("timeformat", "date" if events.clock.dates else "double")  # NetworkX lacks dateTime
    if not events.clock.dates:
        meta = next(element for element in writer.xml if element.tag == "meta")
        SubElement(meta, "keywords").text = f"time unit: {events.clock.unit}"
    writer.write(file)
