"""Decide the layout of a text from its first rows."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....operators._base import InputError, phrase, setting
from ..diagnostics import shortened
from ..formats import DELIMITERS, LONGEST_QUOTE, NO_QUOTES, split_delimited
from ..options import ReadOptions
from ..times import are_clocks, are_times
from .columns import choose_columns, tested_columns
from .keys import choose_keys, flattened, named_keys
from .layout import Layout
from .names import ADVICE, Ambiguous, named_columns, plain, time_likeness

_ROWS = 150  # from the very beginning, and as many again from the rest of the text
_WIDEST = 2000
_RECORD = re.compile(rb"^(?:\xef\xbb\xbf)?+[ \t\r]*+[^#%\n].*", re.MULTILINE)
_JSON_OPENING = re.compile(rb'\s*(\{\s*("|$)|\[\s*([\[{"]|$))')
_SEPARATOR_LINE = re.compile(rb'"?sep=(.)"?\s*', re.IGNORECASE)
_KONECT = re.compile(rb"(?:\xef\xbb\xbf)?%\s*(sym|asym|bip)\s+\w+")


@dataclass(frozen=True)
class _Reading:
    layout: Layout
    rows: list[list[str]]  # those that read as events
    share: float  # of the rows below any header

    def rank(self) -> tuple[bool, bool, float, bool]:
        """Among readings that fit most rows, one whose ids hold no other delimiter is the likelier. Names may hold
        spaces, so those only break a tie, and never one with tabs."""
        ids = "".join(row[self.layout.columns[role]] for row in self.rows for role in ("source", "target"))
        fits = self.share > 0.5
        spaced = " " in ids and self.layout.delimiter != "\t"
        return fits, fits and not any(mark in ids for mark in "\t;|,"), self.share, not spaced


@dataclass(frozen=True)
class _Sample:
    lines: list[bytes]
    comments: list[bytes]  # above the rows, without their signs; the nearest first
    konect: str  # what a KONECT header says of the direction
    options: ReadOptions
    timed: bool
    constants: dict[str, str]
    zeek: list[str]  # the names of its fields, if Zeek wrote it


def first_records(text: bytes, most: int = _ROWS) -> list[bytes]:
    """The first lines that are neither empty nor comments."""
    matches = zip(range(most), _RECORD.finditer(text), strict=False)
    return [match[0].removeprefix(b"\xef\xbb\xbf") for _, match in matches]


def detect(text: bytes, options: ReadOptions, timed: bool = True, constants: dict[str, str] | None = None) -> Layout:
    """The layout under which these whole lines hold an event or a known header. The error lacks the input's name.

    `constants` are further columns, by their names.
    """
    lines = _sampled(text)
    if not lines:
        raise InputError("there are no events, only comments or empty lines.")
    above = text[: text.find(lines[0])].strip().split(b"\n")[:-30:-1]
    konect = _KONECT.match(text)
    comments = [line.lstrip(b"\xef\xbb\xbf#% \t") for line in above]
    zeek = next((line.decode(errors="replace").split()[1:] for line in above if line.startswith(b"#fields\t")), [])
    sample = _Sample(lines, comments, konect[1].decode() if konect else "", options, timed, constants or {}, zeek)
    objects = [value for line in lines if (value := _json_object(line)) is not None]
    if 2 * len(objects) >= len(lines) or (objects and lines[0].lstrip().startswith(b"{")):
        return _json_layout(objects, sample)
    if zeek:
        return _best(sample, ["\t"])
    if (stated := _SEPARATOR_LINE.fullmatch(lines[0])) and stated[1].decode(errors="replace") in DELIMITERS:
        layout = _best(replace(sample, lines=lines[1:] or [b""]), [stated[1].decode()])
        return replace(layout, titles=[lines[0].decode().strip(), *layout.titles])
    if _JSON_OPENING.match(lines[0]) and not any(_readings(replace(sample, lines=lines[1:]), list(DELIMITERS), [])):
        raise InputError(f"{_shown(lines)} is not a whole JSON object. Write one object on each line.")
    return _best(sample, list(DELIMITERS))


def may_be_header(line: bytes) -> bool:
    return any(
        len(row) >= 3 and not _are_times(row, ReadOptions()).any() and not line.lstrip().startswith((b"{", b"["))
        for delimiter in DELIMITERS
        for row in rows_of([line], delimiter)
    )


def _sampled(text: bytes) -> list[bytes]:
    lines = first_records(text)
    if len(lines) < _ROWS or b'"' in text:  # a quoted field may span lines, so no line can be picked alone
        return lines
    step = len(text) // _ROWS
    found = (_RECORD.search(text, at) for at in range(len(b"\n".join(lines)) + step, len(text), step))
    return lines + list({match.start(): match[0] for match in found if match}.values())


def _best(sample: _Sample, delimiters: list[str]) -> Layout:
    problems: list[tuple[int, InputError]] = []
    readings = {reading.layout.delimiter: reading for reading in _readings(sample, delimiters, problems)}
    best = max(readings.values(), key=_Reading.rank, default=None)
    if problems and (best is None or best.share <= 0.5):
        raise max(problems, key=lambda problem: problem[0])[1]
    if best is None:
        raise InputError(f"no row has a source, a target and a time. The first is {_shown(sample.lines)}. " + ADVICE)
    if best.layout.delimiter == " " and any(re.search(rb"(^|\t) *\t", line) for line in sample.lines):
        tabs = readings.get("\t")  # empty cells between tabs would shift the columns
        best = tabs if tabs and tabs.share > 0.5 else best
    return best.layout


def _shown(lines: list[bytes]) -> str:
    return shortened(lines[0].decode(errors="replace").strip())


def rows_of(lines: list[bytes], delimiter: str, zeek: bool = False) -> list[list[str]]:
    width = max((len(line.split(None if delimiter == " " else delimiter.encode())) for line in lines), default=0)
    if width < 2:
        return []
    text = b"\n".join(lines)
    width *= 3 if b'"' in text else 1  # a record may span lines
    fields, _ = split_delimited(text, delimiter, range(min(width, _WIDEST)), NO_QUOTES if zeek else LONGEST_QUOTE)
    data = fields.data.tobytes()
    rows = []
    for begin, end in zip(fields.begin.tolist(), fields.end.tolist(), strict=True):
        row = [data[a:b].decode(errors="surrogateescape") for a, b in zip(begin, end, strict=True)]
        while row and not row[-1]:
            row.pop()
        rows.append(["" if zeek and value == "-" else value for value in row])
    return rows


def _are_times(values: list[str], options: ReadOptions) -> np.ndarray:
    return np.logical_or(*are_times(values, options)) | are_clocks(values)


def _readings(sample: _Sample, delimiters: list[str], problems: list[tuple[int, InputError]]) -> Iterator[_Reading]:
    for delimiter in delimiters:
        if not (rows := rows_of(sample.lines, delimiter, bool(sample.zeek))):
            continue
        # Where a delimiter plainly fits, another would only misread.
        fits = delimiter != " " and 2 * sum(len(row) >= 3 for row in rows) > len(rows)
        try:
            reading = _read(rows, delimiter, sample)
        except InputError as error:
            if delimiter != " " or not problems:
                problems.append((len(rows[0]), error))
            if fits and (len(rows) > 1 or isinstance(error, Ambiguous)):
                return
            continue
        if reading:
            yield reading
        if reading and fits and reading.layout.names and len(rows) > 1:
            return


def _read(rows: list[list[str]], delimiter: str, sample: _Sample) -> _Reading | None:
    options = sample.options
    timed = sample.timed
    at, known = (-1, True) if sample.zeek else _find_header(rows, sample)
    header, rows = (rows[at], rows[at + 1 :]) if at >= 0 else ([], rows)
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    names = header
    titles = _titles(sample.lines, delimiter, at)
    if not header:
        names = _commented_names(sample, delimiter, width)
    if header and width == len(header) + 1 and header[0] and _is_index([row[0] for row in rows[: _ROWS // 2] if row]):
        names = ["", *header]  # R names no column for its row names
    lines_up = names == header
    own = len(names) or width
    if sample.constants:
        names = [*(names or [""] * own), *sample.constants]
        rows = [[*row[:own], *[""] * (own - len(row)), *sample.constants.values()] for row in rows]
    choice = choose_columns(
        names, [row for row in rows if len(row) >= min(width, 3)], options, timed, bool(sample.konect)
    )
    columns = choice.columns
    needed = [columns[role] for role in ("source", "target", "time") if role in columns]
    good = [row for row in rows if len(row) > max(needed) and all(row[k] for k in needed)]
    if timed:
        fitting = _are_times([row[needed[2]] for row in good], options)
        good = [row for row, fits in zip(good, fitting, strict=True) if fits]
    if not good and not known:
        return None
    if not lines_up:  # the row is passed over by its text, as it does not line up with the columns
        titles = _titles(sample.lines, delimiter, at + 1)
    optional = options.end is None and options.duration is None
    layout = Layout(delimiter, columns, names, optional, titles, sample.konect, width, tested_columns(names, options))
    layout = replace(
        layout, zeek=bool(sample.zeek), constants=dict(enumerate(sample.constants.values(), own)), choice=choice
    )
    return _Reading(layout, good, len(good) / len(rows) if rows else 1.0)


def _commented_names(sample: _Sample, delimiter: str, width: int) -> list[str]:
    rows = (row for line in sample.comments for row in rows_of([line], delimiter))
    if sample.zeek:
        return sample.zeek
    named = (row for row in rows if len(row) == width and _count_named(row, sample.options) >= min(width, 3))
    return next(named, [])


def _is_index(values: list[str]) -> bool:
    return len(values) > 1 and values == [str(number) for number in range(1, len(values) + 1)]


def _titles(lines: list[bytes], delimiter: str, count: int) -> list[str]:
    """The text of the first records."""
    text = b"\n".join(lines)
    fields, _ = split_delimited(text, delimiter, [0])
    return [fields.record(text, i).strip() for i in range(max(count, 0))]


def _count_named(row: list[str], options: ReadOptions) -> int:
    by_name: Any = {role: column for role, column in options.given().items() if isinstance(column, str)}
    try:
        named = named_columns(row, options.with_columns(by_name), refuse=False)
    except InputError:
        return 0
    return len(named) + ("time" not in named and any(time_likeness(name) == 2 for name in row))


def _find_header(rows: list[list[str]], sample: _Sample) -> tuple[int, bool]:
    """The header's row or -1, and whether it is known by its names rather than by its lack of times."""
    options, timed = sample.options, sample.timed
    asked = [*options.given().values(), *(condition.column for condition in options.conditions)]
    by_name = any(isinstance(column, str) and column not in sample.constants for column in asked)
    wordy = []
    for at, row in enumerate(rows[:20]):
        named = _count_named([*row, *sample.constants], options)
        times = _are_times(row, options)
        if named >= 3 and (by_name or not times.any()):
            return at, True
        if timed and len(row) >= 3 and not times.any() and {"time", "timestamp"} & set(map(plain, row)):
            return at, True
        if times.sum() and (len(row) >= 3 or at == len(rows) - 1):  # a short title may hold a date
            break
        # `u,v` may as well be an event.
        if named >= 2 and not times.any() and (timed or all(len(name) > 1 for name in row)) and len(row) >= 2 + timed:
            return at, True
        wordy.append(at)
    below = rows[len(wordy) :]
    width = Counter(map(len, below or rows)).most_common(1)[0][0]
    if (
        timed
        and not wordy
        and len(rows) > 2
        and rows[0][-width:] == [str(k) for k in range(len(rows[0]))][: len(rows[0][-width:])]
    ):
        return (0, False) if not all(map(str.isdecimal, rows[1])) else (-1, False)  # pandas numbers unnamed columns
    fitting = [at for at in wordy if len(rows[at]) >= width] if below or len(rows) < 3 or by_name else []
    if not fitting or not (timed or by_name):
        return -1, False
    at = fitting[-1] if below else fitting[0]
    ids = {value for row in rows[at + 1 :] for value in row if value}
    return -1 if below and not by_name and ids.intersection(rows[at]) else at, False


def _json_object(line: bytes) -> dict[str, Any] | None:
    try:
        return json.loads(line.decode(errors="replace")) if line.lstrip().startswith(b"{") else None
    except (ValueError, RecursionError):
        return None


def _json_layout(objects: list[dict[str, Any]], sample: _Sample) -> Layout:
    options = sample.options
    tested = [str(condition.column) for condition in options.conditions]
    records = [sample.constants | flattened(value, named_keys(options)) for value in objects]
    problems = []
    # The commonest set of keys decides, so that a stray record cannot.
    for keys, _ in Counter(tuple(record) for record in records).most_common():
        try:
            columns, choice = choose_keys(list(keys), records, options, sample.timed)
        except InputError as error:
            problems.append(error)
            continue
        if not sample.timed or _are_times([str(record.get(columns["time"])) for record in records], options).any():
            optional = options.end is None and options.duration is None
            constants = {
                key: value for key, value in sample.constants.items() if not any(key in one for one in objects)
            }
            return Layout(None, columns, [], optional, tested=tested, constants=constants, choice=choice)
        problems.append(
            InputError(
                f"the key {columns['time']!r} holds no numbers or dates. "
                + phrase("Check {} and {}.", setting("time"), setting("time_format"))
            )
        )
    raise problems[0]
