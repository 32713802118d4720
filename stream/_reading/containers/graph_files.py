"""This module turns graphs whose edges have times into rows: GEXF, GraphML, and Gephi's tables with a `timeset`.

A timeset is written as `<[1, 2]; [5, 7)>` for intervals, or as `<[1, 2, 3]>` for timestamps. Each pair of brackets in
it is called a group here.
"""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.parsers import expat

from ....operators._base import InputError
from ..detection import normalised_name
from ..options import TIME_UNITS

_GRAPH = re.compile(
    r"\s*(<\?xml|<!).*?<(\w+:)?(gexf|graphml)\b|\s*<(gexf|graphml)\b|\s*<\?xml[^>]*>\s*<!DOCTYPE", re.DOTALL
)
_TIMESETS = ("timeset", "timeinterval")
_OWN_TIMES = ("time", "timestamp", "start", "date", "t")
_GROUP = re.compile(r"[\[(]([^\[\]()]*)[\])]")
_UNIT = re.compile(r"time[_ ]unit:? (\w+)")
_BOUNDS = {"start": "time", "startopen": "time", "timestamp": "time", "end": "end", "endopen": "end"}
_UNENDING = "Inf"


class GraphRows(NamedTuple):
    rows: list[list[Any]]  # the first is the header
    directed: bool = False
    time_unit: str | None = None


def is_graph(head: str) -> bool:
    """Return whether a text begins as GEXF or GraphML."""
    return bool(_GRAPH.match(head))


def has_timeset(head: str) -> bool:
    """Return whether a text begins as a table whose only times are in a timeset column."""
    names = set(map(normalised_name, re.split(r"[,;\t]", head.partition("\n")[0])))
    return not names.isdisjoint(_TIMESETS) and names.isdisjoint(_OWN_TIMES) and bool(re.search(r"<[\[(]", head))


def timeset_rows(whole: bytes, name: str) -> GraphRows:
    """Return a row for each interval or timestamp in a table's timeset column."""
    text = whole.decode(errors="replace")
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    header, *rows = (row for row in csv.reader(io.StringIO(text, newline=""), delimiter=delimiter) if row)
    at = next((k for k, title in enumerate(header) if normalised_name(title) in _TIMESETS), None)
    if at is None:
        raise InputError(f"{name} has a timeset that is no column of its own. Mend its header's quotes and separators.")
    sets = [_groups(row[at] if at < len(row) else "") for row in rows]
    # Two timestamps look like an interval. So only a group of another length shows that the column holds timestamps.
    are_timestamps = any(len(group) != 2 for groups in sets for group in groups)
    expanded = [[*header[:at], "start", "end", *header[at + 1 :]]]
    for row, groups in zip(rows, sets, strict=True):
        expanded += [
            [*row[:at], *interval, *row[at + 1 :]] for interval in _intervals(groups, are_timestamps) or [("", "")]
        ]
    return GraphRows(expanded)


def _groups(timeset: str) -> list[list[str]]:
    """Return the times in each pair of brackets of a timeset."""
    return [[time.strip(' "') for time in group.split(",")] for group in _GROUP.findall(timeset)]


def _intervals(groups: list[list[str]], are_timestamps: bool) -> list[tuple[str, ...]]:
    """Return a (start, end) for each group, or for each single time if the groups hold timestamps."""
    return [(time, time) for times in groups for time in times] if are_timestamps else list(map(tuple, groups))


def graph_rows(document: bytes, name: str) -> GraphRows:
    """Return a row for each interval or timestamp of each edge in a GEXF or GraphML document."""
    reader = _GraphReader(name)
    parser = expat.ParserCreate("utf-8", namespace_separator=" ")
    parser.StartElementHandler = reader.enter
    parser.EndElementHandler = reader.leave
    parser.CharacterDataHandler = reader.texts.append
    parser.EntityDeclHandler = reader.refuse_entity
    try:
        parser.Parse(document, True)
    except (expat.ExpatError, ValueError, LookupError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{name} is not whole XML ({error}). Export it again.") from None
    names = list(dict.fromkeys(["source", "target", *(key for edge in reader.edges for key in edge)]))
    if reader.edges and len(names) == 2:
        raise InputError(f"The edges of {name} have no times. Export it as a dynamic graph.")
    rows = [names, *([edge.get(key) for key in names] for edge in reader.edges)]
    return GraphRows(rows, reader.directed, reader.unit if reader.unit in TIME_UNITS else None)


class _GraphReader:
    """The XML handlers that collect a graph's edges. Each edge's own attributes become further columns."""

    def __init__(self, name: str) -> None:
        self.edges: list[dict[str, str]] = []
        self.texts: list[str] = []
        self.directed = False
        self.unit: str | None = None
        self._name = name
        self._titles: dict[str, str] = {}  # the title of each declared attribute, by its id
        self._class = "edge"  # whether the attributes now being declared belong to edges or to nodes
        self._edge: dict[str, str] | None = None
        self._own_times: list[dict[str, str]] = []  # the times among the edge's own XML attributes
        self._spells: list[dict[str, str]] = []  # the times of its `spell` elements, which take precedence
        self._key = ""  # the column of the GraphML `data` element being read

    def refuse_entity(self, *_: Any) -> None:
        raise InputError(f"{self._name} declares XML entities, which are not expanded. Export it without them.")

    def enter(self, tag: str, attributes: dict[str, str]) -> None:
        self.texts.clear()
        match tag.rpartition(" ")[2]:
            case "graph":
                self.directed = "directed" in (attributes.get("defaultedgetype"), attributes.get("edgedefault"))
            case "attributes":
                self._class = attributes.get("class", "edge")
            case "attribute" | "key" if self._class == "edge":
                self._titles[attributes.get("id", "")] = attributes.get("title", attributes.get("attr.name", ""))
            case "edge":
                self._edge = {
                    key: attributes[key] for key in ("source", "target", "label", "kind", "weight") if key in attributes
                }
                self._own_times = list(_times(attributes))
                self._spells = []
            case "spell" | "slice":
                self._spells += _times(attributes)
            case "attvalue" if self._edge is not None:
                key = attributes.get("for", "")
                self._edge.setdefault(self._titles.get(key) or key, attributes.get("value", ""))
            case "data":
                self._key = self._titles.get(key := attributes.get("key", "")) or key

    def leave(self, tag: str) -> None:
        text = "".join(self.texts)
        match tag.rpartition(" ")[2]:
            case "edge" if self._edge is not None:
                self.edges += [self._edge | times for times in self._spells or self._own_times or [{}]]
                self._edge = None
            case "data" if self._edge is not None:
                self._edge.setdefault(self._key, text)
            case "data" if self._key == "time_unit":
                self.unit = text
            case "keywords" if found := _UNIT.search(text):
                self.unit = found[1]


def _times(attributes: dict[str, str]) -> Iterator[dict[str, str]]:
    """Yield the time and the end of each interval in an element's attributes. In GEXF, a start alone never ends."""
    for key in ("intervals", "timestamps"):
        for interval in _intervals(_groups(attributes.get(key, "")), key == "timestamps"):
            yield dict(zip(("time", "end"), interval, strict=False))
    if bounds := {role: attributes[key] for key, role in _BOUNDS.items() if key in attributes}:
        yield {"end": attributes.get("timestamp", _UNENDING)} | bounds
