"""Decide the layout of a text from its first rows."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...operators._core.errors import InputError
from ...operators._core.stamps import Stamps
from ...operators._core.texts import Texts
from .columns import ADVICE, choose_columns, listed, named_columns
from .delimited import DELIMITERS, split_delimited
from .layout import Layout
from .options import ReadOptions
from .skipped import shortened

_ROWS = 200
_WIDEST = 2000
_RECORD = re.compile(rb"^(?:\xef\xbb\xbf)?+[ \t\r]*+[^#%\n].*", re.MULTILINE)
_JSON_OPENING = re.compile(rb'\s*(\{\s*("|$)|\[\s*([\[{"]|$))')
_REST_OF_DATE = re.compile(r"\d\d?:\d\d.*|[AP]M|[+-]\d\d:\d\d|[+-][01]\d[03]0", re.IGNORECASE)
_EPOCH = re.compile(r"\d{9,}(\.\d*)?|\d(\.\d+)?[eE]\+?(0?[89]|1\d)|\d{4}-\d\d-\d\d.*")


@dataclass(frozen=True)
class _Reading:
    layout: Layout
    rows: list[list[str]]  # those that read as events
    share: float  # of the rows below any header
    spaced: bool  # a used field holds a space

    def has_plain_ids(self) -> bool:
        ids = "".join(row[self.layout.columns[role]] for row in self.rows for role in ("source", "target"))
        return not any(mark in ids for mark in DELIMITERS)


def first_records(text: bytes, most: int = _ROWS) -> list[bytes]:
    """The first lines that are neither empty nor comments."""
    return [
        match[0].removeprefix(b"\xef\xbb\xbf") for _, match in zip(range(most), _RECORD.finditer(text), strict=False)
    ]


def detect(text: bytes, options: ReadOptions, timed: bool = True) -> Layout:
    """The layout under which these whole lines hold an event or a known header. The error lacks the input's name."""
    lines = first_records(text)
    if not lines:
        raise InputError("there are no events, only comments or empty lines.")
    objects = [value for line in lines if (value := _json_object(line)) is not None]
    if 2 * len(objects) >= len(lines) or (objects and lines[0].lstrip().startswith(b"{")):
        return _json_layout(objects, options, timed)
    if _JSON_OPENING.match(lines[0]) and not (lines[1:] and any(_readings(lines[1:], options, timed, []))):
        raise InputError(f"{_shown(lines)} is not a whole JSON object. Write one object on each line.")
    problems: list[tuple[int, InputError]] = []
    readings = {reading.layout.delimiter: reading for reading in _readings(lines, options, timed, problems)}
    if not readings:
        if problems:
            raise max(problems, key=lambda problem: problem[0])[1]
        raise InputError(f"no row has a source, a target and a time. The first is {_shown(lines)}. {ADVICE}")
    best = _likeliest(readings, lines)
    _check_plausible(best, options, lines)
    return best.layout


def _likeliest(readings: dict[str | None, _Reading], lines: list[bytes]) -> _Reading:
    tabs = readings.get("\t")
    if any(other.spaced and (other is tabs or other.layout.names) for key, other in readings.items() if key != " "):
        readings = {key: other for key, other in readings.items() if key != " "}  # the spaces belong to the fields
    if tabs and tabs.share > 0.5:
        has_empty_cells = any(re.search(rb"(^|\t) *\t", line) for line in lines)  # white space would shift them
        mixed = " " in readings and readings[" "].share > tabs.share and not has_empty_cells
        return readings[" "] if mixed else tabs
    # Where several fit most rows, one whose ids hold no other delimiter is the likelier.
    return max(readings.values(), key=lambda one: (one.share > 0.5 and one.has_plain_ids(), one.share))


def may_be_header(line: bytes) -> bool:
    return any(
        len(row) >= 3 and not _are_times(row).any() and not line.lstrip().startswith((b"{", b"["))
        for delimiter in DELIMITERS
        for row in _table([line], delimiter)
    )


def _shown(lines: list[bytes]) -> str:
    return shortened(lines[0].decode(errors="replace").strip())


def _table(lines: list[bytes], delimiter: str) -> list[list[str]]:
    widths = sorted(len(line.split(None if delimiter == " " else delimiter.encode())) for line in lines)
    width = sum(widths[-10:]) if any(line.count(b'"') % 2 for line in lines) else widths[-1]  # a record may span lines
    if width < 2:
        return []
    fields, _ = split_delimited(b"\n".join(lines), delimiter, range(min(width, _WIDEST)))
    data, rows = fields.data.tobytes(), []
    for begin, end in zip(fields.begin.tolist(), fields.end.tolist(), strict=True):
        row = [data[a:b].decode(errors="surrogateescape") for a, b in zip(begin, end, strict=True)]
        while row and not row[-1]:
            row.pop()
        rows.append(row)
    return rows


def _are_times(values: list[str]) -> np.ndarray:
    texts = Texts.of(values)
    readable = Stamps.from_numbers(texts).readable
    # The date kernel is large: leave it unloaded for a log of numbers.
    if any(re.search(r"\d.*\d\d", value) for value, done in zip(values, readable, strict=True) if not done):
        return readable | Stamps.from_dates(texts).readable
    return readable


def _readings(
    lines: list[bytes], options: ReadOptions, timed: bool, problems: list[tuple[int, InputError]]
) -> Iterator[_Reading]:
    for delimiter in DELIMITERS:
        if rows := _table(lines, delimiter):
            try:
                if reading := _read(rows, delimiter, options, timed):
                    yield reading
            except InputError as error:
                if delimiter != " " or not problems:
                    problems.append((len(rows[0]), error))
                if delimiter != " " and sum(len(row) >= 3 for row in rows) > len(rows) / 2 and len(rows) > 1:
                    return  # the delimiter is plain, and another would only misread


def _read(rows: list[list[str]], delimiter: str, options: ReadOptions, timed: bool) -> _Reading | None:
    at, known = _find_header(rows, options, timed)
    names, rows = (rows[at], rows[at + 1 :]) if at >= 0 else ([], rows)
    columns = choose_columns(names, options, timed)
    needed = [columns[role] for role in ("source", "target", "time") if role in columns]
    good = [row for row in rows if len(row) > max(needed) and all(row[k] for k in needed)]
    spaced = any(" " in row[k] for row in good for k in needed)
    if timed:
        _check_decimal_mark([row[needed[2]] for row in good])
        good = [row for row, fits in zip(good, _are_times([row[needed[2]] for row in good]), strict=True) if fits]
    if not good and not known:
        return None
    optional = options.end is None and options.duration is None
    for role in ("end", "duration"):
        values = [row[columns[role]] for row in good if role in columns and any(row[columns[role] :][:1])]
        if optional and values and not _are_times(values).any():
            del columns[role]  # only its name suggested it
    return _Reading(Layout(delimiter, columns, names, optional), good, len(good) / len(rows) if rows else 1.0, spaced)


def _check_decimal_mark(times: list[str]) -> None:
    """Beside `2.000,5`, the time `1.000` would be misread as one."""
    commas = [time for time in times if re.fullmatch(r"-?[\d.]+,\d+", time)]
    if 10 * len(commas) > len(times):
        raise InputError(f"the time {commas[0]!r} has a comma. Write times with a decimal point and no grouping.")


def _find_header(rows: list[list[str]], options: ReadOptions, timed: bool) -> tuple[int, bool]:
    """The header's row or -1, and whether it is known by its names rather than by its lack of times."""
    by_name = {role: column for role, column in options.given().items() if isinstance(column, str)}
    wordy = []
    for at, row in enumerate(rows[:20]):
        try:
            named = named_columns(row, ReadOptions(**by_name))  # type: ignore
        except InputError:
            named = {}
        times = _are_times(row)
        if len(named) >= 2 and (by_name or not times.any()) and named.keys() != {"source", "target"}:
            return at, True
        if times.any():
            break
        if len(named) >= 2 and (timed or len(row[named["source"]]) > 1):  # `u,v` may as well be an event
            return at, True
        wordy.append(at)
    below = rows[len(wordy) :]
    width = Counter(map(len, below or rows)).most_common(1)[0][0]
    fitting = [at for at in wordy if len(rows[at]) >= width]
    if not fitting or not (timed or by_name):
        return -1, False
    at = fitting[-1] if below else fitting[0]
    ids = {value for row in rows[at + 1 :] for value in row if value}
    return -1 if below and not by_name and ids.intersection(rows[at]) else at, False


def _check_plausible(reading: _Reading, options: ReadOptions, lines: list[bytes]) -> None:
    """Refuse where going on would quietly take the wrong values for the times."""
    layout, rows = reading.layout, reading.rows
    if not rows or "time" not in layout.columns:
        return

    def mostly(pattern: re.Pattern[str], k: int) -> bool:
        return 2 * sum(k < len(row) and bool(pattern.fullmatch(row[k])) for row in rows) > len(rows)

    time, width = layout.columns["time"], max(map(len, rows))
    unused = [k for k in range(width) if k not in layout.columns.values()]
    may_go_on = re.match(r"\d+[-/.]\w+[-/.]\d", rows[0][time]) and (layout.delimiter == " " or ":" not in rows[0][time])
    if may_go_on and time + 1 in unused and mostly(_REST_OF_DATE, time + 1):
        raise InputError(f"the time is spread over several columns in {_shown(lines)}. Join them, in quotes.")
    if options.time is None and not layout.names and width > 3 and not mostly(_EPOCH, time):
        for k in (*unused, *[0] * (not mostly(_EPOCH, 1) and options.source is None)):
            if mostly(_EPOCH, k):
                raise InputError(
                    f"the time could be column {time + 1} or column {k + 1} of {_shown(lines)}. "
                    f"Say which with --time {time + 1} or --time {k + 1}."
                )


def _json_object(line: bytes) -> dict[str, Any] | None:
    try:
        return json.loads(line.decode(errors="replace")) if line.lstrip().startswith(b"{") else None
    except (ValueError, RecursionError):
        return None


def flattened(value: Mapping[Any, Any], depth: int = 0) -> Iterator[tuple[str, Any]]:
    """The values of a nested record, under dotted keys."""
    for key, inner in value.items():
        if isinstance(inner, dict) and depth < 60:
            yield from ((f"{key}.{rest}", leaf) for rest, leaf in flattened(inner, depth + 1))
        else:
            yield str(key), inner


def choose_keys(keys: list[str], options: ReadOptions, timed: bool = True) -> dict[str, str]:
    """Keys by role. They have no order to fall back on, and later records may bring an end."""
    given = {role: str(key) for role, key in options.given().items()}
    usual = named_columns([key if key not in given.values() else "" for key in keys], ReadOptions())
    chosen = {role: keys[k] for role, k in usual.items() if role not in ("end", "duration")} | given
    roles = ["source", "target", "time"][: 2 + timed]
    for role in roles:
        if chosen.get(role) not in keys:
            key = chosen.get(role, role)
            raise InputError(f"no record has the key {key!r}. The keys are {listed(keys)}. Name one with --{role}.")
    if "duration" not in chosen and "end" not in chosen.values():
        chosen.setdefault("end", keys[usual["end"]] if "end" in usual else "end")
    return {role: chosen[role] for role in (*roles, "end", "duration") if role in chosen}


def _json_layout(objects: list[dict[str, Any]], options: ReadOptions, timed: bool) -> Layout:
    records = [dict(flattened(value)) for value in objects]
    layout = Layout(None, {}, [], options.end is None and options.duration is None)
    problems = []
    # The commonest set of keys decides, so that a stray record cannot.
    for keys, _ in Counter(tuple(record) for record in records).most_common():
        try:
            columns = choose_keys(list(keys), options, timed)
        except InputError as error:
            problems.append(error)
            continue
        if not timed or _are_times([str(record.get(columns["time"])) for record in records]).any():
            return replace(layout, columns=columns)
        problems.append(InputError(f"the key {columns['time']!r} holds no numbers or ISO 8601 dates. Check --time."))
    raise problems[0]
