"""Spreadsheets, JSON documents and graphs, rewritten as lines so that they are read like any other text."""

from __future__ import annotations

import codecs
import csv
import io
import re
import warnings
from collections.abc import Iterable, Iterator
from datetime import timedelta
from typing import IO, Any, NamedTuple

import msgspec

from ....operators._base import InputError
from .graph_files import graph_rows, has_timeset, is_graph, timeset_rows
from .streams import cut_off
from .text import TextInput, encoding_of

_OPENING = re.compile(r'\s*(\[\s*([\[{\]]|"[^"\n]*"\s*,|-?\d+\s*,)|\{\s*\n|\{\s*"[^"\n]*"\s*:\s*\[\s*[\[{])')
_LIST_KEYS = "events", "edges", "links", "data", "records", "rows", "items"
_HEAD = 4096
_GUARDED = re.compile(r"'+[=@+-]")


class Lines(NamedTuple):
    """A document's records, one on each line."""

    file: IO[bytes]
    unit: str  # what those lines count
    time_unit: str | None = None


def is_document(head: bytes) -> bool:
    """Whether it begins as a JSON array or an object around one, or as a graph."""
    opening = _opening(head)
    return bool(_OPENING.match(opening)) or is_graph(opening) or has_timeset(opening)


def _opening(text: bytes) -> str:
    head = text[:_HEAD]
    return codecs.decode(head, encoding_of(head), "replace").removeprefix("\ufeff")


def as_lines(text: TextInput) -> Lines:
    parts = []
    while (data := text.read(2**20)) != b"":
        parts.append(data or b"")
    whole = b"".join([*parts, text.finish()]).removeprefix(codecs.BOM_UTF8).strip()
    opening = _opening(whole)
    if _OPENING.match(opening) or not (is_graph(opening) or has_timeset(opening)):
        return Lines(*_json_as_lines(whole, text.name))
    graph = (graph_rows if is_graph(opening) else timeset_rows)(whole, text.name)
    direction = b"% asym edges\n" if graph.directed else b""  # as KONECT says it
    return Lines(io.BytesIO(direction + _as_csv(graph.rows).getvalue()), "spell", graph.time_unit)


def _json_as_lines(whole: bytes, name: str) -> tuple[IO[bytes], str]:
    try:
        records = _records(whole, name)
        if records and bytes(records[0]).startswith(b"["):
            return _as_csv(map(msgspec.json.Decoder(list, float_hook=str).decode, records)), "record"
    except (msgspec.DecodeError, RecursionError, UnicodeError) as error:
        if whole.startswith(b"{") and whole.partition(b"\n")[0].rstrip().endswith(b"}"):
            return io.BytesIO(whole), "line"  # JSON Lines after all
        raise InputError(f"{name} is not whole JSON ({error}). Mend it, or write one object on each line.") from None
    return io.BytesIO(b"\0".join(records).replace(b"\n", b" ").replace(b"\0", b"\n")), "record"


def _records(whole: bytes, name: str) -> list[Any]:
    if whole.startswith(b"{"):
        lists = msgspec.json.decode(whole, type=dict[str, msgspec.Raw])
        lists = {key: value for key, value in lists.items() if re.match(rb"\[\s*[\[{]", memoryview(value))}
        if not lists:
            return [whole]
        keys = [key for key in lists if key.lower() in _LIST_KEYS] or list(lists)
        if len(keys) > 1:
            raise InputError(f"{name} holds several lists ({', '.join(keys[:9])}). Save the one of events alone.")
        whole = lists[keys[0]]
    elif not re.match(rb"\[\s*[\[{\]]", whole):
        return [line for line in whole.split(b"\n") if line.strip()]  # an array on each line
    return msgspec.json.decode(whole, type=list[msgspec.Raw])


def sheets(file: IO[bytes], name: str) -> Iterator[tuple[str, IO[bytes], bool]]:
    """Each sheet that is not empty: its title, its cells as CSV, and whether there are others."""
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # of styles and extensions
            found = []
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # type: ignore - some writers state them wrongly, which would drop rows
                found.append((sheet.title, _as_csv(sheet.iter_rows(values_only=True))))
    except Exception as error:  # openpyxl has no one error for a bad file
        raise cut_off(name, error) from None
    found = [(title, text) for title, text in found if text.getvalue().strip(b'",\n')]
    yield from ((title, text, len(found) > 1) for title, text in found)


def _as_csv(rows: Iterable[Iterable[Any]]) -> io.BytesIO:
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="\n")
    for row in rows:
        writer.writerow([_cell(value) for value in row] or [None])
    return io.BytesIO(text.getvalue().encode(errors="replace"))


def _cell(value: Any) -> Any:
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if isinstance(value, str):  # what looks like a CSV's guard is part of this value
        return "'" * bool(_GUARDED.match(value)) + value.replace("\n", " ")
    return str(value) if isinstance(value, timedelta) else value
