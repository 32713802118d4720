"""Graphs whose edges have times, as rows: GEXF, GraphML, and Gephi's tables with a `timeset`."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.parsers import expat

from ....operators._base import InputError
from ..detection import plain
from ..options import TIME_UNITS

_GRAPH = re.compile(
    r"\s*(<\?xml|<!).*?<(\w+:)?(gexf|graphml)\b|\s*<(gexf|graphml)\b|\s*<\?xml[^>]*>\s*<!DOCTYPE", re.DOTALL
)
_TIMESETS = ("timeset", "timeinterval")
_OWN_TIMES = ("time", "timestamp", "start", "date", "t")
_STRETCH = re.compile(r"[\[(]([^\[\]()]*)[\])]")
_UNIT = re.compile(r"time[_ ]unit:? (\w+)")
_BOUNDS = {"start": "time", "startopen": "time", "timestamp": "time", "end": "end", "endopen": "end"}
_UNENDING = "Inf"


class GraphRows(NamedTuple):
    rows: list[list[Any]]  # the first is the header
    directed: bool = False
    time_unit: str | None = None


def is_graph(head: str) -> bool:
    return bool(_GRAPH.match(head))


def has_timeset(head: str) -> bool:
    names = set(map(plain, re.split(r"[,;\t]", head.partition("\n")[0])))
    return not names.isdisjoint(_TIMESETS) and names.isdisjoint(_OWN_TIMES) and bool(re.search(r"<[\[(]", head))


def timeset_rows(whole: bytes, name: str) -> GraphRows:
    """A row for each interval or timestamp."""
    text = whole.decode(errors="replace")
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    header, *rows = (row for row in csv.reader(io.StringIO(text, newline=""), delimiter=delimiter) if row)
    at = next((k for k, title in enumerate(header) if plain(title) in _TIMESETS), None)
    if at is None:
        raise InputError(f"{name} has a timeset that is no column of its own. Mend its header's quotes and separators.")
    sets = [_stretches(row[at] if at < len(row) else "") for row in rows]
    # Gephi writes timestamps as one list in brackets, so only a set of another length shows that they are none.
    are_stamps = any(len(stretch) != 2 for stretches in sets for stretch in stretches)
    spelled = [[*header[:at], "start", "end", *header[at + 1 :]]]
    for row, stretches in zip(rows, sets, strict=True):
        spelled += [[*row[:at], *spell, *row[at + 1 :]] for spell in _spells(stretches, are_stamps) or [("", "")]]
    return GraphRows(spelled)


def _stretches(timeset: str) -> list[list[str]]:
    return [[time.strip(' "') for time in stretch.split(",")] for stretch in _STRETCH.findall(timeset)]


def _spells(stretches: list[list[str]], are_stamps: bool) -> list[tuple[str, ...]]:
    return [(time, time) for times in stretches for time in times] if are_stamps else list(map(tuple, stretches))


def graph_rows(document: bytes, name: str) -> GraphRows:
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
    """Each edge's own attributes become further columns."""

    def __init__(self, name: str) -> None:
        self.edges: list[dict[str, str]] = []
        self.texts: list[str] = []
        self.directed = False
        self.unit: str | None = None
        self._name = name
        self._titles: dict[str, str] = {}  # of the attributes, by their ids
        self._class = "edge"  # of those that are being declared
        self._edge: dict[str, str] | None = None
        self._own: list[dict[str, str]] = []  # the edge's times
        self._spells: list[dict[str, str]] = []
        self._key = ""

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
                self._own = list(_times(attributes))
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
                self.edges += [self._edge | times for times in self._spells or self._own or [{}]]
                self._edge = None
            case "data" if self._edge is not None:
                self._edge.setdefault(self._key, text)
            case "data" if self._key == "time_unit":
                self.unit = text
            case "keywords" if found := _UNIT.search(text):
                self.unit = found[1]


def _times(attributes: dict[str, str]) -> Iterator[dict[str, str]]:
    """In GEXF, what has a start and no end goes on for ever."""
    for key in ("intervals", "timestamps"):
        for spell in _spells(_stretches(attributes.get(key, "")), key == "timestamps"):
            yield dict(zip(("time", "end"), spell, strict=False))
    if bounds := {role: attributes[key] for key, role in _BOUNDS.items() if key in attributes}:
        yield {"end": attributes.get("timestamp", _UNENDING)} | bounds
