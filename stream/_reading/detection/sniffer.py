"""This module detects the layout of a text from its first rows."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any

import numpy as np

from ....operators._base import InputError, phrase, setting
from ..diagnostics import quoted_excerpt
from ..formats import DELIMITERS, LONGEST_QUOTE, NO_QUOTES, split_delimited
from ..options import ReadOptions, target_roles
from ..times import are_times, are_times_of_day
from ..written_numbers import mark_of_columns
from .columns import choose_columns, find_condition_columns
from .keys import choose_keys, flattened, named_keys
from .layout import TextLayout
from .names import COLUMNS_ADVICE, AmbiguousColumns, named_columns, normalised_name, time_likeness

_ROWS = 150  # so many are sampled from the beginning, and about as many again from the rest of the text
_WIDEST = 2000
_RECORD = re.compile(rb"^(?:\xef\xbb\xbf)?+[ \t\r]*+[^#%\n].*", re.MULTILINE)
_JSON_OPENING = re.compile(rb'\s*(\{\s*("|$)|\[\s*([\[{"]|$))')
_SEPARATOR_LINE = re.compile(rb'"?sep=(.)"?\s*', re.IGNORECASE)
_KONECT = re.compile(rb"(?:\xef\xbb\xbf)?%\s*(sym|asym|bip)\s+\w+")


@dataclass(frozen=True)
class _LayoutCandidate:
    """The layout that one delimiter gives, with how well it fits the sample."""

    layout: TextLayout
    rows: list[list[str]]  # the rows that read as events
    share: float  # their share of all rows below the header

    def rank(self) -> tuple[bool, bool, float, bool]:
        """Return a key by which the likeliest candidate is the greatest.

        Among candidates that fit most rows, one whose ids hold no other delimiter is likelier. Ids may well hold
        spaces, so spaces only break a tie, and never count against tabs.
        """
        columns = self.layout.columns["source"], *self.layout.targets()
        ids = "".join(row[k] for row in self.rows for k in columns if k < len(row))
        fits = self.share > 0.5
        spaced = " " in ids and self.layout.delimiter != "\t"
        return fits, fits and not any(mark in ids for mark in "\t;|,"), self.share, not spaced


@dataclass(frozen=True)
class _TextSample:
    """The lines from which a layout is detected, and all else that is known about their text."""

    lines: list[bytes]
    comments: list[bytes]  # the comments above the rows, without their # or %; the nearest comes first
    konect: str  # "sym", "asym" or "bip" from a KONECT header, or else empty
    options: ReadOptions
    needs_time: bool
    folder_columns: dict[str, str]
    zeek_fields: list[str]  # the names of its fields, if Zeek wrote it


def first_records(text: bytes, most: int = _ROWS) -> list[bytes]:
    """Return the first lines that are neither empty nor comments."""
    matches = zip(range(most), _RECORD.finditer(text), strict=False)
    return [match[0].removeprefix(b"\xef\xbb\xbf") for _, match in matches]


def detect(
    text: bytes, options: ReadOptions, needs_time: bool = True, folder_columns: dict[str, str] | None = None
) -> TextLayout:
    """Return the layout under which these whole lines hold an event or a known header.

    An error does not name the input, which is left to the caller. `folder_columns` maps the names of further columns to
    the value that each has in all rows.
    """
    lines = _sampled(text)
    if not lines:
        raise InputError("there are no events, only comments or empty lines.")
    above = text[: text.find(lines[0])].strip().split(b"\n")[:-30:-1]
    konect = _KONECT.match(text)
    comments = [line.lstrip(b"\xef\xbb\xbf#% \t") for line in above]
    zeek = next((line.decode(errors="replace").split()[1:] for line in above if line.startswith(b"#fields\t")), [])
    sample = _TextSample(
        lines, comments, konect[1].decode() if konect else "", options, needs_time, folder_columns or {}, zeek
    )
    objects = [value for line in lines if (value := _json_object(line)) is not None]
    if 2 * len(objects) >= len(lines) or (objects and lines[0].lstrip().startswith(b"{")):
        return _json_layout(objects, sample)
    if zeek:
        return _best_layout(sample, ["\t"])
    if (stated := _SEPARATOR_LINE.fullmatch(lines[0])) and stated[1].decode(errors="replace") in DELIMITERS:
        layout = _best_layout(replace(sample, lines=lines[1:] or [b""]), [stated[1].decode()])
        return replace(layout, title_lines=[lines[0].decode().strip(), *layout.title_lines])
    if _JSON_OPENING.match(lines[0]) and not any(_candidates(replace(sample, lines=lines[1:]), list(DELIMITERS), [])):
        raise InputError(f"{_first_line_excerpt(lines)} is not a whole JSON object. Write one object on each line.")
    return _best_layout(sample, list(DELIMITERS))


def may_be_header(line: bytes) -> bool:
    """Return whether some delimiter cuts the line into three or more fields, none of which is a time."""
    return any(
        len(row) >= 3 and not _are_times(row, ReadOptions()).any() and not line.lstrip().startswith((b"{", b"["))
        for delimiter in DELIMITERS
        for row in rows_of([line], delimiter)
    )


def _sampled(text: bytes) -> list[bytes]:
    """Return the first records, and others from evenly spaced places in the text."""
    lines = first_records(text)
    if len(lines) < _ROWS or b'"' in text:  # a quoted field may span lines, so no line can be picked alone
        return lines
    step = len(text) // _ROWS
    found = (_RECORD.search(text, at) for at in range(len(b"\n".join(lines)) + step, len(text), step))
    return lines + list({match.start(): match[0] for match in found if match}.values())


def _best_layout(sample: _TextSample, delimiters: list[str]) -> TextLayout:
    """Return the layout of the delimiter that fits best. If none fits most rows, raise the most telling error."""
    problems: list[tuple[int, InputError]] = []
    candidates = {candidate.layout.delimiter: candidate for candidate in _candidates(sample, delimiters, problems)}
    best = max(candidates.values(), key=_LayoutCandidate.rank, default=None)
    if problems and (best is None or best.share <= 0.5):
        raise max(problems, key=lambda problem: problem[0])[1]
    if best is None:
        raise InputError(
            f"no row has a source, a target and a time. The first is {_first_line_excerpt(sample.lines)}. "
            + COLUMNS_ADVICE
        )
    if best.layout.delimiter == " " and any(re.search(rb"(^|\t) *\t", line) for line in sample.lines):
        tabs = candidates.get("\t")  # empty cells between tabs would shift the columns
        best = tabs if tabs and tabs.share > 0.5 else best
    return best.layout


def _first_line_excerpt(lines: list[bytes]) -> str:
    return quoted_excerpt(lines[0].decode(errors="replace").strip())


def rows_of(lines: list[bytes], delimiter: str, zeek: bool = False) -> list[list[str]]:
    """Return the fields of each record, without trailing empty ones. Return no rows if the delimiter cuts no line."""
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
    return np.logical_or(*are_times(values, options)) | are_times_of_day(values)


def _candidates(
    sample: _TextSample, delimiters: list[str], problems: list[tuple[int, InputError]]
) -> Iterator[_LayoutCandidate]:
    """Yield a candidate for each delimiter that gives one.

    The error of a delimiter that fails is added to `problems`, with the number of fields that it found in the first
    row.
    """
    for delimiter in delimiters:
        if not (rows := rows_of(sample.lines, delimiter, bool(sample.zeek_fields))):
            continue
        # Where a delimiter plainly fits, another would only misread.
        fits = delimiter != " " and 2 * sum(len(row) >= 3 for row in rows) > len(rows)
        try:
            candidate = _candidate(rows, delimiter, sample)
        except InputError as error:
            if delimiter != " " or not problems:
                problems.append((len(rows[0]), error))
            if fits and (len(rows) > 1 or isinstance(error, AmbiguousColumns)):
                return
            continue
        if candidate:
            yield candidate
        if candidate and fits and candidate.layout.names and len(rows) > 1:
            return


def _candidate(rows: list[list[str]], delimiter: str, sample: _TextSample) -> _LayoutCandidate | None:
    """Find the header and the columns of one delimiter's rows. Return None if they hold no event or known header."""
    options = sample.options
    needs_time = sample.needs_time
    at, known = (-1, True) if sample.zeek_fields else _find_header(rows, sample)
    header, rows = (rows[at], rows[at + 1 :]) if at >= 0 else ([], rows)
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    names = header
    title_lines = _title_lines(sample.lines, delimiter, at)
    if not header:
        names = _commented_names(sample, delimiter, width)
    if header and width == len(header) + 1 and header[0] and _is_index([row[0] for row in rows[: _ROWS // 2] if row]):
        names = ["", *header]  # R writes no name for its column of row names
    lines_up = names == header
    own = len(names) or width
    if sample.folder_columns:
        names = [*(names or [""] * own), *sample.folder_columns]
        rows = [[*row[:own], *[""] * (own - len(row)), *sample.folder_columns.values()] for row in rows]
    choice = choose_columns(
        names, [row for row in rows if len(row) >= min(width, 3)], options, needs_time, bool(sample.konect)
    )
    columns = choice.columns
    good = [row for row in rows if _has_event(row, columns)]
    if needs_time:
        fitting = _are_times([row[columns["time"]] for row in good], options)
        good = [row for row, fits in zip(good, fitting, strict=True) if fits]
    if not good and not known:
        return None
    if not lines_up:  # the row is passed over by its text, as it does not line up with the columns
        title_lines = _title_lines(sample.lines, delimiter, at + 1)
    end_is_optional = options.end is None and options.duration is None
    layout = TextLayout(
        delimiter,
        columns,
        names,
        end_is_optional,
        title_lines,
        sample.konect,
        width,
        find_condition_columns(names, options),
    )
    layout = replace(
        layout,
        zeek=bool(sample.zeek_fields),
        decimal_mark=_decimal_mark(rows, columns) if options.conditions else "",
        folder_columns=dict(enumerate(sample.folder_columns.values(), own)),
        choice=choice,
    )
    return _LayoutCandidate(layout, good, len(good) / len(rows) if rows else 1.0)


def _has_event(row: list[str], columns: dict[str, int]) -> bool:
    """Return whether a row has a source, at least one target, and a time if that has a column."""
    filled = {role for role, k in columns.items() if k < len(row) and row[k]}
    return filled >= columns.keys() & {"source", "time"} and bool(target_roles(filled))


def _decimal_mark(rows: list[list[str]], columns: dict[str, int]) -> str:
    """Return the decimal mark that the rows show, or "". Ids are no evidence, as `1,2` may be a list of them."""
    ids = [columns[role] for role in ("source", *target_roles(columns))]
    return mark_of_columns(column for k, column in enumerate(zip_longest(*rows, fillvalue="")) if k not in ids)


def _commented_names(sample: _TextSample, delimiter: str, width: int) -> list[str]:
    """Return the names of the columns from Zeek's `#fields` line, or from a comment that looks like a header."""
    rows = (row for line in sample.comments for row in rows_of([line], delimiter))
    if sample.zeek_fields:
        return sample.zeek_fields
    named = (row for row in rows if len(row) == width and _count_named(row, sample.options) >= min(width, 3))
    return next(named, [])


def _is_index(values: list[str]) -> bool:
    """Return whether the values count the rows: 1, 2, 3 and so on."""
    return len(values) > 1 and values == [str(number) for number in range(1, len(values) + 1)]


def _title_lines(lines: list[bytes], delimiter: str, count: int) -> list[str]:
    """Return the text of the first `count` records."""
    text = b"\n".join(lines)
    fields, _ = split_delimited(text, delimiter, [0])
    return [fields.record(text, i).strip() for i in range(max(count, 0))]


def _count_named(row: list[str], options: ReadOptions) -> int:
    """Return how many roles would be found by name if the row were the header."""
    by_name: Any = {role: column for role, column in options.given().items() if isinstance(column, str)}
    try:
        named = named_columns(row, options.with_columns(by_name), refuse=False)
    except InputError:
        return 0
    return len(named) + ("time" not in named and any(time_likeness(name) == 2 for name in row))


def _find_header(rows: list[list[str]], sample: _TextSample) -> tuple[int, bool]:
    """Return the index of the header's row, or -1.

    Also return whether the header is known by its names, rather than only by its lack of times.
    """
    options, needs_time = sample.options, sample.needs_time
    given = [*options.given().values(), *(condition.column for condition in options.conditions)]
    by_name = any(isinstance(column, str) and column not in sample.folder_columns for column in given)
    without_times = []
    for at, row in enumerate(rows[:20]):
        named = _count_named([*row, *sample.folder_columns], options)
        times = _are_times(row, options)
        if named >= 3 and (by_name or not times.any()):
            return at, True
        if needs_time and len(row) >= 3 and not times.any() and {"time", "timestamp"} & set(map(normalised_name, row)):
            return at, True
        if times.sum() and (len(row) >= 3 or at == len(rows) - 1):  # a short title may hold a date
            break
        # `u,v` may as well be an event.
        if (
            named >= 2
            and not times.any()
            and (needs_time or all(len(name) > 1 for name in row))
            and len(row) >= 2 + needs_time
        ):
            return at, True
        without_times.append(at)
    below = rows[len(without_times) :]
    width = Counter(map(len, below or rows)).most_common(1)[0][0]
    if (
        needs_time
        and not without_times
        and len(rows) > 2
        and rows[0][-width:] == [str(k) for k in range(len(rows[0]))][: len(rows[0][-width:])]
    ):
        return (0, False) if not all(map(str.isdecimal, rows[1])) else (-1, False)  # pandas numbers unnamed columns
    fitting = [at for at in without_times if len(rows[at]) >= width] if below or len(rows) < 3 or by_name else []
    if not fitting or not (needs_time or by_name):
        return -1, False
    at = fitting[-1] if below else fitting[0]
    ids = {value for row in rows[at + 1 :] for value in row if value}
    return -1 if below and not by_name and ids.intersection(rows[at]) else at, False


def _json_object(line: bytes) -> dict[str, Any] | None:
    try:
        return json.loads(line.decode(errors="replace")) if line.lstrip().startswith(b"{") else None
    except (ValueError, RecursionError):
        return None


def _json_layout(objects: list[dict[str, Any]], sample: _TextSample) -> TextLayout:
    """Return the layout of JSON Lines, from the objects that were parsed from the sample."""
    options = sample.options
    condition_columns = [str(condition.column) for condition in options.conditions]
    records = [sample.folder_columns | flattened(value, named_keys(options)) for value in objects]
    problems = []
    # The commonest set of keys is tried first, so that a stray record cannot decide.
    for keys, _ in Counter(tuple(record) for record in records).most_common():
        try:
            columns, choice = choose_keys(list(keys), records, options, sample.needs_time)
        except InputError as error:
            problems.append(error)
            continue
        if not sample.needs_time or _are_times([str(record.get(columns["time"])) for record in records], options).any():
            end_is_optional = options.end is None and options.duration is None
            folder_columns = {
                key: value for key, value in sample.folder_columns.items() if not any(key in one for one in objects)
            }
            return TextLayout(
                None,
                columns,
                [],
                end_is_optional,
                condition_columns=condition_columns,
                folder_columns=folder_columns,
                choice=choice,
            )
        problems.append(
            InputError(
                f"the key {columns['time']!r} holds no numbers or dates. "
                + phrase("Check {} and {}.", setting("time"), setting("time_format"))
            )
        )
    raise problems[0]
