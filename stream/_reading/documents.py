"""Spreadsheets and JSON documents, rewritten as lines so that they are read like any other text."""

from __future__ import annotations

import codecs
import csv
import io
import re
import warnings
from collections.abc import Iterable, Iterator
from datetime import timedelta
from typing import IO, Any

import msgspec

from ...operators._base import InputError
from .streams import cut_off
from .text import TextInput, encoding_of

_OPENING = re.compile(r'\s*(\[\s*([\[{\]]|"[^"\n]*"\s*,|-?\d+\s*,)|\{\s*\n|\{\s*"[^"\n]*"\s*:\s*\[\s*[\[{])')
_LIST_KEYS = "events", "edges", "links", "data", "records", "rows", "items"


def is_document(head: bytes) -> bool:
    """Whether it begins as a JSON array, or as an object around one."""
    return bool(_OPENING.match(codecs.decode(head, encoding_of(head), "replace").removeprefix("\ufeff")))


def as_lines(text: TextInput) -> tuple[IO[bytes], str]:
    """The document's records, one on each line, and what those lines count."""
    parts = []
    while (data := text.read(2**20)) != b"":
        parts.append(data or b"")
    whole = b"".join([*parts, text.finish()]).removeprefix(codecs.BOM_UTF8).strip()
    try:
        records = _records(whole, text.name)
        if records and bytes(records[0]).startswith(b"["):
            return _as_csv(map(msgspec.json.Decoder(list, float_hook=str).decode, records)), "record"
    except (msgspec.DecodeError, RecursionError, UnicodeError) as error:
        if whole.startswith(b"{") and whole.partition(b"\n")[0].rstrip().endswith(b"}"):
            return io.BytesIO(whole), "line"  # JSON Lines after all
        raise InputError(
            f"{text.name} is not whole JSON ({error}). Mend it, or write one object on each line."
        ) from None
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
    return value.replace("\n", " ") if isinstance(value, str) else str(value) if isinstance(value, timedelta) else value
