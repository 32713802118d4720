"""This module reads events from data that is already in memory: rows, columns and data frames."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from ...operators._base import InputError, TimereachWarning, UsageError, phrase, setting, text_of
from .._base import Reject
from .collector import CellChunk, LogInput
from .detection import (
    ColumnChoice,
    cells_of,
    check_given,
    choose_columns,
    choose_keys,
    describe_columns,
    detect_with_folder_columns,
    find_condition_columns,
    flattened,
    named_columns,
    named_keys,
    place_hint,
    time_likeness,
)
from .formats import are_typed_numbers, as_array, as_targets, as_texts, as_times, holds_durations, item_of
from .options import ReadOptions, plain_role, target_roles
from .rows import ConditionColumn, interleaved
from .times import TimeParser, are_times_of_day

_SAMPLE = 300
_ENOUGH_ROWS = 20
_ColumnGetter = Callable[[int], Any]  # returns the values of column `k` (from 0), as a list or an Arrow array


class _TableColumns(NamedTuple):
    """A table's column names (empty if it has none), the role of each column, and a way to get its values."""

    names: list[str]
    choice: ColumnChoice
    column: _ColumnGetter
    has_header: bool = False  # each of the names is known to be a column


def table_input(data: Any, name: str, options: ReadOptions, folder_columns: dict[str, str]) -> LogInput:
    """Choose the columns of a table, and return it ready for the collector. Messages call it `name`."""
    try:
        names, choice, column, has_header = detect_with_folder_columns(
            lambda more: _choose_table_columns(data, options, more), folder_columns, options
        )
        tested = [column(k) for k in find_condition_columns(names, options)]
        condition_columns = [ConditionColumn(as_texts(value), are_typed_numbers(value)) for value in tested]
        values = {role: column(k) for role, k in choice.columns.items()}
        if len({len(value) for value in (*values.values(), *tested)}) > 1:
            lengths = ", ".join(f"{role} {len(value):,}" for role, value in values.items())
            raise InputError(f"the columns differ in length ({lengths}). Give each one value for every event.")
        ids = interleaved(as_texts(values["source"]), as_targets(values["target"]))
        further_targets = [as_targets(values[role]) for role in target_roles(values) if role != "target"]
    except IndexError:
        raise InputError(
            phrase("In {}, {} names a column beyond the last. They count from 1.", name, setting("where"))
        ) from None
    except InputError as error:
        raise InputError(f"In {name}, " + text_of(error)) from None
    in_parts = "time 2" in values
    times = {
        role: as_texts(value) if in_parts and role not in ("end", "duration") else as_times(value)
        for role, value in sorted(values.items())
        if plain_role(role) not in ("source", "target")
    }
    cells = cells_of(times, ids, np.zeros(len(ids) // 2, np.int8), options.end is None and options.duration is None)
    time_parser = TimeParser.guess(cells.time, options)
    if (
        time_parser
        and time_parser.unit != "s"
        and any(holds_durations(values.get(role, [])) for role in ("end", "duration"))
    ):
        raise InputError(f"The times are numbers of {time_parser.unit}. Give the durations in that unit too.")

    def reject(i: int, reason: str) -> Reject:
        record = ", ".join(as_texts(value[i : i + 1])[0] for value in (*values.values(), *tested))
        return Reject(f"{name}, row {i + 1}", reason, record)

    cells = replace(cells, condition_columns=condition_columns, further_targets=further_targets, has_header=has_header)
    parts = [CellChunk(cells, reject)]
    described = describe_columns(choice.columns, names)
    return LogInput(name, time_parser, parts, lambda part: part, lambda: described, options, choice.doubts)


def _choose_table_columns(data: Any, options: ReadOptions, folder_columns: dict[str, str]) -> _TableColumns:
    """Choose the columns of any kind of table. Attributes tell the kind, so that its library need not be imported."""
    if hasattr(data, "collect") and hasattr(data, "collect_schema"):  # a lazy Polars frame
        data = data.collect()
    if getattr(getattr(data, "dtype", None), "names", None):  # a structured array
        return _choose_named(data.dtype.names, options, lambda k: as_array(data[data.dtype.names[k]]))
    if hasattr(data, "dtype") and getattr(data, "ndim", 0) == 2:
        return _choose_unnamed(data.shape[1], options, lambda k: as_array(data[:, k]), len(data))
    if hasattr(data, "iloc") and hasattr(data, "columns"):
        _warn_of_labels(list(data.columns), options)
        if list(data.columns) == list(range(data.shape[1])):
            return _choose_unnamed(data.shape[1], options, lambda k: as_array(data.iloc[:, k]), len(data))
        return _choose_named(data.columns, options, lambda k: as_array(data.iloc[:, k]))
    if hasattr(data, "to_series") and hasattr(data, "columns"):
        return _choose_named(data.columns, options, lambda k: as_array(data.to_series(k).to_arrow()))
    if hasattr(data, "__arrow_c_stream__") and not hasattr(data, "dtype"):
        table = _arrow_table(data, options, folder_columns)
        return _choose_named(table.column_names, options, lambda k: as_array(table.column(k)))
    if isinstance(data, Mapping):
        columns = list(data.values())
        if not all(hasattr(value, "__len__") and not isinstance(value, str) for value in columns):
            raise UsageError("A dictionary must hold columns. Put a single event in a list.")
        _warn_of_labels(list(data), options)
        return _choose_named(data, options, lambda k: as_array(columns[k]))
    if isinstance(data, bytes | bytearray) or hasattr(data, "read") or not isinstance(data, Iterable):
        raise UsageError(f"Cannot read events from a {type(data).__name__}. Give a path, rows or a data frame.")
    return _choose_in_rows(list(data), options)


def _arrow_table(data: Any, options: ReadOptions, folder_columns: dict[str, str]) -> Any:
    """Return an Arrow table with a column added for each folder column, and for each list item that an option names."""
    import pyarrow as pa

    table = pa.table(data)
    for name, value in folder_columns.items():
        if name not in table.column_names:
            table = table.append_column(name, pa.repeat(value, len(table)))
    for key in named_keys(options):
        for name in (
            name for name in table.column_names if key.startswith(f"{name}.") and key not in table.column_names
        ):
            if (items := item_of(table[name].combine_chunks(), key[len(name) + 1 :].split("."))) is not None:
                table = table.append_column(key, items)
    return table


def _warn_of_labels(labels: list[Any], options: ReadOptions) -> None:
    """Warn if a column's number, which counts from 1, is also the integer label of another column."""
    for role, number in options.given().items():
        is_label = any(isinstance(label, Integral) and label == number for label in labels)
        if isinstance(number, int) and is_label and number <= len(labels) and labels[number - 1] != number:
            warnings.warn(
                f"The {plain_role(role)} is column {number} counted from 1, whose label is "
                f"{labels[number - 1]!r}. For the one labelled {number}, give {labels.index(number) + 1}.",
                TimereachWarning,
                stacklevel=2,
            )


def _choose_in_rows(rows: list[Any], options: ReadOptions) -> _TableColumns:
    """Choose the columns of a list of dictionaries, named tuples or plain sequences."""
    if not rows:
        return _TableColumns(named_keys(options), ColumnChoice({"source": 0, "target": 1, "time": 2}), lambda _: [])
    if isinstance(rows[0], Mapping):
        named = named_keys(options)
        records = [flattened(row, named) if isinstance(row, Mapping) else {} for row in rows]
        keys, choice = choose_keys(list(dict.fromkeys(key for record in records for key in record)), records, options)
        names = list(dict.fromkeys([*keys.values(), *named]))
        choice = choice._replace(columns={role: names.index(key) for role, key in keys.items()})
        return _TableColumns(names, choice, lambda k: [record.get(names[k]) for record in records])
    fields = getattr(rows[0], "_fields", ())
    rows = [row if isinstance(row, Sequence | np.ndarray) and not isinstance(row, str | bytes) else () for row in rows]

    def column(k: int) -> list[Any]:
        return [row[k] if k < len(row) else None for row in rows]

    return (
        _choose_named(fields, options, column) if fields else _choose_unnamed(max(3, *map(len, rows)), options, column)
    )


def _choose_named(labels: Iterable[Any], options: ReadOptions, column: _ColumnGetter) -> _TableColumns:
    """Choose among columns that have names, and look at their values only if the names are not enough."""
    names = [str(label) for label in labels]
    column = cache(column)
    check_given(names, len(names), options)
    chosen = _checked_columns(len(names), named_columns(names, options))
    if _values_must_help(names, chosen, options, column):
        choice = choose_columns(names, _sample(len(names), column), options)
        choice = choice._replace(columns=_checked_columns(len(names), choice.columns))
        return _TableColumns(names, choice, column, has_header=True)
    hint = "" if options.bipartite else place_hint(names, [chosen["source"], chosen["target"]])
    return _TableColumns(names, ColumnChoice(chosen, [hint] * bool(hint)), column, has_header=True)


def _values_must_help(names: list[str], chosen: dict[str, int], options: ReadOptions, column: _ColumnGetter) -> bool:
    """Return whether the names leave a role open, the rows are stays, or the time may be spread over columns."""
    if not chosen.keys() >= {"source", "target", "time"} or options.place is not None:
        return True
    if any(time_likeness(name) == 2 for k, name in enumerate(names) if k not in chosen.values()):
        return True
    return bool(are_times_of_day(_first_texts(column(chosen["time"]))).any())


def _choose_unnamed(width: int, options: ReadOptions, column: _ColumnGetter, rows: int = 0) -> _TableColumns:
    """Choose among columns that have no names.

    Tuples, and arrays with too few `rows` to judge by their values, are source, target and time, with an optional end.
    """
    check_given([], width, options)
    if rows >= _ENOUGH_ROWS and width >= 3:
        column = cache(column)
        choice = choose_columns([], _sample(width, column), options)
    else:
        choice = choose_columns([], [], options)
        if width == 4 and options.given() in ({}, {"target": 2} if options.place else {}):
            choice.columns["end"] = 3
    return _TableColumns([], choice._replace(columns=_checked_columns(width, choice.columns)), column)


def _sample(width: int, column: _ColumnGetter) -> list[list[str]]:
    """Return the first rows as texts."""

    def tolerant(k: int) -> list[str]:
        """Return a column's first texts, or empty ones if it is unreadable. That matters only if it is chosen."""
        try:
            return _first_texts(column(k))
        except (InputError, ValueError):
            return [""] * _SAMPLE

    return [list(row) for row in zip(*map(tolerant, range(width)), strict=False)]


def _first_texts(values: Any) -> list[str]:
    return as_texts(values[:_SAMPLE]).tolist()


def _checked_columns(width: int, chosen: dict[str, int]) -> dict[str, int]:
    """Return `chosen`, after checking that the table has each of those columns."""
    for role, k in chosen.items():
        if k >= width:
            raise InputError(
                f"there is no column {k + 1} for the {plain_role(role)}, only {width} columns. They count from 1."
            )
    return chosen
