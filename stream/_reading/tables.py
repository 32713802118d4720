"""Read events from data that is already in memory: rows, columns and data frames."""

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
from .collector import Input, Part
from .detection import (
    Choice,
    cells_of,
    check_given,
    choose_columns,
    choose_keys,
    describe_columns,
    flattened,
    named_columns,
    named_keys,
    place_hint,
    tested_columns,
    time_likeness,
    with_partition,
)
from .formats import as_array, as_targets, as_texts, as_times, holds_lengths, item_of
from .options import ReadOptions
from .rows import in_turn
from .times import Spelling, are_clocks

_SAMPLE = 300
_ENOUGH_ROWS = 20
_Column = Callable[[int], Any]  # the values of one, from 0, as a list or an Arrow array


class _Chosen(NamedTuple):
    names: list[str]
    choice: Choice
    column: _Column


def table_input(data: Any, name: str, options: ReadOptions, partition: dict[str, str]) -> Input:
    try:
        names, choice, column = with_partition(lambda more: _columns(data, options, more), partition, options)
        tested = [as_texts(column(k)) for k in tested_columns(names, options)]
        values = {role: column(k) for role, k in choice.columns.items()}
        if len({len(value) for value in (*values.values(), *tested)}) > 1:
            lengths = ", ".join(f"{role} {len(value):,}" for role, value in values.items())
            raise InputError(f"the columns differ in length ({lengths}). Give each one value for every event.")
        ids = in_turn(as_texts(values["source"]), as_targets(values["target"]))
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
        if role not in ("source", "target")
    }
    cells = cells_of(times, ids, np.zeros(len(ids) // 2, np.int8), options.end is None and options.duration is None)
    spelling = Spelling.guess(cells.time, options)
    if spelling and spelling.unit != "s" and any(holds_lengths(values.get(role, [])) for role in ("end", "duration")):
        raise InputError(f"The times are numbers of {spelling.unit}. Give the durations in that unit too.")

    def reject(i: int, cause: str) -> Reject:
        return Reject(
            f"{name}, row {i + 1}", cause, ", ".join(as_texts(value[i : i + 1])[0] for value in values.values())
        )

    parts = [Part(replace(cells, tested=tested), reject)]
    described = describe_columns(choice.columns, names)
    return Input(name, spelling, parts, lambda part: part, lambda: described, options, choice.doubts)


def _columns(data: Any, options: ReadOptions, constants: dict[str, str]) -> _Chosen:
    if hasattr(data, "collect") and hasattr(data, "collect_schema"):  # a lazy Polars frame
        data = data.collect()
    if getattr(getattr(data, "dtype", None), "names", None):  # a structured array
        return _named(data.dtype.names, options, lambda k: as_array(data[data.dtype.names[k]]))
    if hasattr(data, "dtype") and getattr(data, "ndim", 0) == 2:
        return _unnamed(data.shape[1], options, lambda k: as_array(data[:, k]), len(data))
    if hasattr(data, "iloc") and hasattr(data, "columns"):
        _warn_of_labels(list(data.columns), options)
        if list(data.columns) == list(range(data.shape[1])):
            return _unnamed(data.shape[1], options, lambda k: as_array(data.iloc[:, k]), len(data))
        return _named(data.columns, options, lambda k: as_array(data.iloc[:, k]))
    if hasattr(data, "to_series") and hasattr(data, "columns"):
        return _named(data.columns, options, lambda k: as_array(data.to_series(k).to_arrow()))
    if hasattr(data, "__arrow_c_stream__") and not hasattr(data, "dtype"):
        table = _arrow_table(data, options, constants)
        return _named(table.column_names, options, lambda k: as_array(table.column(k)))
    if isinstance(data, Mapping):
        columns = list(data.values())
        if not all(hasattr(value, "__len__") and not isinstance(value, str) for value in columns):
            raise UsageError("A dictionary must hold columns. Put a single event in a list.")
        _warn_of_labels(list(data), options)
        return _named(data, options, lambda k: as_array(columns[k]))
    if isinstance(data, bytes | bytearray) or hasattr(data, "read") or not isinstance(data, Iterable):
        raise UsageError(f"Cannot read events from a {type(data).__name__}. Give a path, rows or a data frame.")
    return _from_rows(list(data), options)


def _arrow_table(data: Any, options: ReadOptions, constants: dict[str, str]) -> Any:
    """With a column for each constant, and for each item of a list that an option names."""
    import pyarrow as pa

    table = pa.table(data)
    for name, value in constants.items():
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
    for role, number in options.given().items():
        is_label = any(isinstance(label, Integral) and label == number for label in labels)
        if isinstance(number, int) and is_label and number <= len(labels) and labels[number - 1] != number:
            warnings.warn(
                f"The {role} is column {number} counted from 1, whose label is {labels[number - 1]!r}. For the one "
                f"labelled {number}, give {labels.index(number) + 1}.",
                TimereachWarning,
                stacklevel=2,
            )


def _from_rows(rows: list[Any], options: ReadOptions) -> _Chosen:
    if not rows:
        return _Chosen(named_keys(options), Choice({"source": 0, "target": 1, "time": 2}), lambda _: [])
    if isinstance(rows[0], Mapping):
        named = named_keys(options)
        records = [flattened(row, named) if isinstance(row, Mapping) else {} for row in rows]
        keys, choice = choose_keys(list(dict.fromkeys(key for record in records for key in record)), records, options)
        names = list(dict.fromkeys([*keys.values(), *named]))
        choice = choice._replace(columns={role: names.index(key) for role, key in keys.items()})
        return _Chosen(names, choice, lambda k: [record.get(names[k]) for record in records])
    fields = getattr(rows[0], "_fields", ())
    rows = [row if isinstance(row, Sequence | np.ndarray) and not isinstance(row, str | bytes) else () for row in rows]

    def column(k: int) -> list[Any]:
        return [row[k] if k < len(row) else None for row in rows]

    return _named(fields, options, column) if fields else _unnamed(max(3, *map(len, rows)), options, column)


def _named(labels: Iterable[Any], options: ReadOptions, column: _Column) -> _Chosen:
    names = [str(label) for label in labels]
    column = cache(column)
    check_given(names, len(names), options)
    chosen = _within(len(names), named_columns(names, options))
    if _values_must_help(names, chosen, options, column):
        choice = choose_columns(names, _sample(len(names), column), options)
        return _Chosen(names, choice._replace(columns=_within(len(names), choice.columns)), column)
    hint = "" if options.bipartite else place_hint(names, [chosen["source"], chosen["target"]])
    return _Chosen(names, Choice(chosen, [hint] * bool(hint)), column)


def _values_must_help(names: list[str], chosen: dict[str, int], options: ReadOptions, column: _Column) -> bool:
    if not chosen.keys() >= {"source", "target", "time"} or options.place is not None:
        return True
    if any(time_likeness(name) == 2 for k, name in enumerate(names) if k not in chosen.values()):
        return True
    return bool(are_clocks(_first_texts(column(chosen["time"]))).any())


def _unnamed(width: int, options: ReadOptions, column: _Column, rows: int = 0) -> _Chosen:
    """Tuples, and arrays too short to judge, are `u v t` with an optional end."""
    check_given([], width, options)
    if rows >= _ENOUGH_ROWS and width >= 3:
        column = cache(column)
        choice = choose_columns([], _sample(width, column), options)
    else:
        choice = choose_columns([], [], options)
        if width == 4 and options.given() in ({}, {"target": 2} if options.place else {}):
            choice.columns["end"] = 3
    return _Chosen([], choice._replace(columns=_within(width, choice.columns)), column)


def _sample(width: int, column: _Column) -> list[list[str]]:
    def tolerant(k: int) -> list[str]:
        """What is wrong with a column matters only if it is chosen."""
        try:
            return _first_texts(column(k))
        except (InputError, ValueError):
            return [""] * _SAMPLE

    return [list(row) for row in zip(*map(tolerant, range(width)), strict=False)]


def _first_texts(values: Any) -> list[str]:
    return as_texts(values[:_SAMPLE]).tolist()


def _within(width: int, chosen: dict[str, int]) -> dict[str, int]:
    for role, k in chosen.items():
        if k >= width:
            raise InputError(f"there is no column {k + 1} for the {role}, only {width} columns. They count from 1.")
    return chosen
