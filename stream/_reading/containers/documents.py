"""This module rewrites spreadsheets, JSON documents and graphs as lines, so that they are read like any other text."""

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
from .streams import damage_error
from .text import TextInput, encoding_of

_OPENING = re.compile(r'\s*(\[\s*([\[{\]]|"[^"\n]*"\s*,|-?\d+\s*,)|\{\s*\n|\{\s*"[^"\n]*"\s*:\s*\[\s*[\[{])')
_LIST_KEYS = "events", "edges", "links", "data", "records", "rows", "items"
_HEAD = 4096
_LIKE_FORMULA_ESCAPE = re.compile(r"'+[=@+-]")


class DocumentLines(NamedTuple):
    """A document's records, one on each line."""

    file: IO[bytes]
    unit: str  # what messages call one of those lines
    time_unit: str | None = None


def is_document(head: bytes) -> bool:
    """Return whether a stream begins as a JSON array, as an object around one, or as a graph."""
    opening = _opening(head)
    return bool(_OPENING.match(opening)) or is_graph(opening) or has_timeset(opening)


def _opening(text: bytes) -> str:
    head = text[:_HEAD]
    return codecs.decode(head, encoding_of(head), "replace").removeprefix("\ufeff")


def as_lines(text: TextInput) -> DocumentLines:
    """Read a whole JSON document or graph, and return its records as JSON Lines or CSV."""
    parts = []
    while (data := text.read(2**20)) != b"":
        parts.append(data or b"")
    whole = b"".join([*parts, text.finish()]).removeprefix(codecs.BOM_UTF8).strip()
    opening = _opening(whole)
    if _OPENING.match(opening) or not (is_graph(opening) or has_timeset(opening)):
        return DocumentLines(*_json_as_lines(whole, text.name))
    graph = (graph_rows if is_graph(opening) else timeset_rows)(whole, text.name)
    direction = b"% asym edges\n" if graph.directed else b""  # detection knows this header of KONECT's
    return DocumentLines(io.BytesIO(direction + _as_csv(graph.rows).getvalue()), "spell", graph.time_unit)


def _json_as_lines(whole: bytes, name: str) -> tuple[IO[bytes], str]:
    """Return objects as JSON Lines and arrays as CSV, with what messages call one of the lines."""
    try:
        records = _records(whole, name)
        if records and bytes(records[0]).startswith(b"["):
            return _as_csv(map(msgspec.json.Decoder(list, float_hook=str).decode, records)), "record"
    except (msgspec.DecodeError, RecursionError, UnicodeError) as error:
        if whole.startswith(b"{") and whole.partition(b"\n")[0].rstrip().endswith(b"}"):
            return io.BytesIO(whole), "line"  # it is JSON Lines after all
        raise InputError(f"{name} is not whole JSON ({error}). Mend it, or write one object on each line.") from None
    return io.BytesIO(b"\0".join(records).replace(b"\n", b" ").replace(b"\0", b"\n")), "record"


def _records(whole: bytes, name: str) -> list[Any]:
    """Return the unparsed JSON of each record: the items of the array, or of the list of events within an object."""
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
    """Yield for each sheet that is not empty its title, its cells as CSV, and whether there are other such sheets."""
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # it warns of styles and extensions
            found = []
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # type: ignore - some writers state them wrongly, which would drop rows
                found.append((sheet.title, _as_csv(sheet.iter_rows(values_only=True))))
    except Exception as error:  # openpyxl has no one error for a bad file
        raise damage_error(name, error) from None
    found = [(title, text) for title, text in found if text.getvalue().strip(b'",\n')]
    yield from ((title, text, len(found) > 1) for title, text in found)


def _as_csv(rows: Iterable[Iterable[Any]]) -> io.BytesIO:
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="\n")
    for row in rows:
        writer.writerow([_cell(value) for value in row] or [None])
    return io.BytesIO(text.getvalue().encode(errors="replace"))


def _cell(value: Any) -> Any:
    """Return a value as it must be written to CSV to be read back unchanged."""
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if isinstance(value, str):  # add a `'` where reading would strip the value's own as a formula escape
        return "'" * bool(_LIKE_FORMULA_ESCAPE.match(value)) + value.replace("\n", " ")
    return str(value) if isinstance(value, timedelta) else value
