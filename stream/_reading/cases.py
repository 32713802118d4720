"""This module reads a list of cases, each of which is a node with an optional time."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any

from ...operators._analyses import negative_result_warnings
from ...operators._base import InputError
from ...operators._runtime import Texts
from ...operators._time import Stamps
from .containers import LogOpener, TextInput
from .detection import first_records, flattened, format_names, normalised_name, rows_of, time_likeness
from .formats import DELIMITERS, as_array, as_texts
from .options import ReadOptions
from .rows import without_formula_escapes
from .times import TimeParser, are_times, are_times_of_day

_NODE_NAMES = (
    "node",
    "id",
    "case",
    "caseid",
    "seed",
    "patient",
    "patientid",
    "person",
    "name",
    "host",
    "account",
    "farm",
    "source",
)
_TIME_NAMES = "time", "timestamp", "date", "onset", "start", "deadline", "t"
_UNSET = "", "na", "n/a", "null", "none", "nan", "-"


def read_cases(path: str, options: ReadOptions, warn: Callable[[str], None]) -> list[tuple[str, Any]]:
    """Return the (node, time) pairs of a file, which may have any format that a log may have.

    Times are parsed as `options` say, or else in a usual format. They are returned as a user would type them, and as
    None for a case without a time. A case with an unreadable time is left out with a warning, unless `options.strict`.
    """
    cases = []
    for found in LogOpener(options.encoding, lambda _: None, lambda _: None).logs_at(path):
        rows = (
            _text_rows(found.content, options) if isinstance(found.content, TextInput) else _table_rows(found.content)
        )
        cases += _parse_cases(rows, found.name, options, warn) if rows else []
    if not cases:
        raise InputError(f"There are no cases in {path}. Give it the columns node and time.")
    return cases


def _text_rows(text: TextInput, options: ReadOptions) -> list[list[str]]:
    """Return the rows of JSON Lines, of delimited text, or of one id on each line. JSON keys become a header."""
    whole = b""
    while (data := text.read(2**20)) != b"":
        whole += data or b""
    lines = [
        line for line in first_records(whole + text.finish(), len(whole) + 1) if not line.lower().startswith(b"sep=")
    ]
    if lines and lines[0].lstrip().startswith(b"{"):
        try:
            records = [flattened(json.loads(line, parse_float=str), ()) for line in lines]
        except (ValueError, AttributeError, RecursionError) as error:
            raise InputError(f"{text.name} is not JSON Lines ({error}). Write one object on each line.") from None
        keys = list(dict.fromkeys(key for record in records for key in record))
        return [keys, *(Texts.of(map(record.get, keys)).tolist() for record in records)]
    for delimiter in DELIMITERS:
        rows = [row for row in rows_of(lines, delimiter) if row]
        # A space may as well be part of an id, so it separates only before a time.
        if any(len(row) > 1 and (delimiter != " " or any(_are_times(row[1:], options))) for row in rows):
            return rows
    return [[line.decode(errors="replace").strip().strip('"')] for line in lines]


def _table_rows(table: Any) -> list[list[str]]:
    columns = (as_texts(as_array(column)).tolist() for column in table.columns)
    return [table.column_names, *map(list, zip(*columns, strict=True))]


def _are_times(values: list[str], options: ReadOptions) -> list[bool]:
    numbers, dates = are_times(values, options)
    return (numbers | dates | are_times_of_day(values)).tolist()


def _parse_cases(
    rows: list[list[str]], name: str, options: ReadOptions, warn: Callable[[str], None]
) -> list[tuple[str, Any]]:
    """Return the cases in the rows of the file `name`, whose header may be among its first 20 rows."""
    width = max(map(len, rows))
    header = next((at for at, row in enumerate(rows[:20]) if _is_header(row, width, options)), None)
    names = [] if header is None else rows[header]
    rows = [[*row, *[""] * width][:width] for row in rows[0 if header is None else header + 1 :]]
    node, time = _find_columns(names, rows, width, name, options)
    rows = [row for row in rows if row[node]]
    # In a file of two columns, a result of 1 or 0 is taken for the time. So only its name can clear that column.
    others = [k for k, column in enumerate(names) if column and k != node and not _is_named_as_time(column)]
    for warning in negative_result_warnings({names[k]: [row[k] for row in rows] for k in others}):
        warn(f"{name}: {warning}")
    nodes = without_formula_escapes(Texts.of(row[node] for row in rows)).tolist() if rows else []
    texts = ["" if time is None or row[time].lower() in _UNSET else row[time] for row in rows]
    cases = []
    for node, text, formatted in zip(nodes, texts, _parse_times(Texts.of(texts), name, options), strict=True):
        if text and formatted is None:
            if options.strict:
                raise InputError(f"{name}: the time {text!r} of {node!r} is unreadable. Write all times in one form.")
            warn(f"{name}: the case {node!r} is left out, as its time {text!r} is unreadable.")
        else:
            cases.append((node.casefold() if options.fold_case else node, formatted))
    return cases


def _is_named_as_time(name: str) -> bool:
    return normalised_name(name) in _TIME_NAMES or bool(time_likeness(name))


def _is_header(row: list[str], width: int, options: ReadOptions) -> bool:
    is_named = width > 1 and any(normalised_name(name) in _NODE_NAMES or _is_named_as_time(name) for name in row)
    return (is_named and len(row) > 1 and not any(_are_times(row, options))) or (
        width == 1 and normalised_name(row[0]) in _NODE_NAMES
    )


def _find_columns(
    names: list[str], rows: list[list[str]], width: int, name: str, options: ReadOptions
) -> tuple[int, int | None]:
    """Return the positions of the node's and the time's columns. A file of one column has no time."""
    normalised = list(map(normalised_name, names))
    times = [normalised.index(word) for word in _TIME_NAMES if word in normalised][:1]
    times = times or [k for k, column in enumerate(names) if time_likeness(column) or "onset" in normalised[k]]
    if not times and width == 2:
        times = [int(not rows or any(_are_times([row[1] for row in rows], options)))]
    nodes = [normalised.index(word) for word in _NODE_NAMES if word in normalised][:1]
    nodes = nodes or [k for k in range(width) if k not in times and (k >= len(names) or names[k])]
    if len(nodes) != 1 or len(times) != (width > 1) or nodes == times:
        shown = format_names(names or rows[0])
        raise InputError(f"{name}: cannot tell the node and the time among {shown}. Call those columns node and time.")
    return nodes[0], times[0] if times else None


def _parse_times(column: Texts, name: str, options: ReadOptions) -> list[Any]:
    """Return each time as a user would type it, or None if it is unreadable."""
    time_parser = (
        TimeParser.guess(column, options)
        or TimeParser.guess(column, ReadOptions(timezone=options.timezone))
        or TimeParser()
    )
    if time_parser.needs_date_order:
        time_parser = time_parser.with_date_order([column], name)
    stamps: Stamps = time_parser.parse(column)
    pairs = zip(stamps.digits.tolist(), stamps.decimals.tolist(), strict=True)
    return [
        None if decimals < 0 else time_parser.clock.with_decimals(decimals).format_time(digits)
        for digits, decimals in pairs
    ]
