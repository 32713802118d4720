"""Write events for other tools: GraphML, GEXF and Matrix Market."""

from __future__ import annotations

import math
import re
import warnings
from collections import defaultdict
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import SubElement

from ...operators._base import InputError, TimereachWarning, optional_module
from ...operators._graphs import MOST_OBJECTS, TimeVaryingGraph, refuse_beyond, to_periods
from ...operators._model import Events, compacted, in_time_order
from ...operators._time import NEVER, Duration
from .._base import replacing
from .tables import save_table

GRAPH_FORMATS = (".graphml", ".gexf", ".mtx")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def as_snapshots(events: Events, every: Duration, directed: bool) -> Events:
    """One event for each edge in each period that it overlaps, lasting that period."""
    edges = to_periods(compacted(events), every, directed)
    edges = edges if directed else edges.take(edges.source <= edges.target)
    ends = (edges.source.astype("int32"), edges.target.astype("int32"))
    times = edges.instants
    return in_time_order(Events(*ends, times[edges.departure], times[edges.departure + 1], edges.nodes, edges.clock))


def save_matrix(events: Events, path: str, kind: str, every: Duration | None, directed: bool) -> Path:
    """Over the temporal nodes in use, which go to a file beside it. Returns that file."""
    from scipy.io import mmwrite

    with warnings.catch_warnings(action="ignore", category=TimereachWarning):  # periods were asked for
        graph = TimeVaryingGraph.from_events(events, "snapshots" if every else "mixed", directed=directed, every=every)
    labels = Path(path).with_suffix(".nodes.csv")
    save_table(graph.temporal_nodes(used_only=True), str(labels))
    matrix = getattr(graph, f"{kind}_matrix")(used_only=True)
    matrix.sum_duplicates()
    with replacing(path) as file:
        mmwrite(file, matrix, symmetry="general")
    return labels


def save_graph(events: Events, path: str, directed: bool) -> None:
    networkx = optional_module("networkx", "graphs")
    events = compacted(events)
    refuse_beyond(MOST_OBJECTS, len(events), "edges", "Take a shorter slice, or write .parquet or .mtx.")
    for node in filter(_NOT_IN_XML.search, events.nodes):
        raise InputError(f"The id {node!r} holds a control character, which XML cannot. Write .csv or .parquet.")
    with replacing(path) as file:
        if Path(path).suffix.lower() == ".graphml":
            graph = networkx.MultiDiGraph() if directed else networkx.MultiGraph()
            graph.graph |= {} if events.clock.dates else {"time_unit": events.clock.unit}
            is_whole = not (events.clock.decimals or events.clock.dates or (events.end == NEVER).any())
            spell = int if is_whole else str  # a double would round decimals
            graph.add_edges_from(
                (u, v, k, {"time": spell(a), "end": spell(b)}) for k, (u, v, a, b) in enumerate(events)
            )
            networkx.write_graphml(graph, file)
        else:
            _write_gexf(networkx, events, directed, file)


def _write_gexf(networkx: Any, events: Events, directed: bool, file: Any) -> None:
    """An edge has a spell for each of its events, as Gephi's timeline wants."""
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
