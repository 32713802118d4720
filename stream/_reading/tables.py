"""Read events from data that is already in memory: rows, columns and data frames."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import timedelta
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ...operators._base import InputError, UsageError
from ...operators._runtime import Texts
from ...operators._time import UNREADABLE, Stamps
from .._base import Reject
from .collector import Input, Part
from .columns import choose_columns
from .detection import choose_keys, flattened
from .layout import describe_columns, joined
from .names import named_columns, plain
from .options import ReadOptions
from .rows import Cells
from .spelling import Spelling
from .times import counted

_SAMPLE = 300
_ENOUGH_ROWS = 20
_DECIMALS = {"s": 0, "ms": 3, "us": 6, "ns": 9}


class _Chosen(NamedTuple):
    names: list[str]
    roles: dict[str, int]
    column: Callable[[int], Any]  # the values of one, from 0


def table_input(data: Any, name: str, options: ReadOptions) -> Input:
    try:
        names, chosen, column = _columns(data, options)
    except InputError as error:
        raise InputError(f"In {name}, {error}") from None
    values = {role: column(k) for role, k in chosen.items()}
    if len({len(value) for value in values.values()}) > 1:
        lengths = ", ".join(f"{role} {len(value):,}" for role, value in values.items())
        raise InputError(f"The columns differ in length ({lengths}). Give each one value for every event.")
    source = _texts(values["source"])
    target = _texts(values["target"])
    until = values.get("end", values.get("duration"))
    times = sorted(role for role in values if role.startswith("time"))
    cells = Cells(
        _in_turn(source, target),
        joined([_texts(values[role]) for role in times]) if len(times) > 1 else _times(values["time"]),
        None if until is None else _times(until),
        np.zeros(len(source), np.int8),
        is_duration="duration" in values,
        optional=options.end is None and options.duration is None,
    )
    spelling = Spelling.guess(cells.time, options)
    if spelling and spelling.unit != "s" and until is not None and _holds_lengths(until):
        raise InputError(f"The times are numbers of {spelling.unit}. Give the durations in that unit too.")

    def reject(i: int, cause: str) -> Reject:
        return Reject(f"{name}, row {i + 1}", cause, ", ".join(str(value[i]) for value in values.values()))

    return Input(name, spelling, [Part(cells, reject)], lambda part: part, lambda: describe_columns(chosen, names))


def _columns(data: Any, options: ReadOptions) -> tuple[list[str], dict[str, int], Callable[[int], Any]]:
    """The names if there are any, the columns by role, and a way to get one column as a list or an Arrow array."""
    if hasattr(data, "collect") and hasattr(data, "collect_schema"):  # a lazy Polars frame
        data = data.collect()
    if getattr(getattr(data, "dtype", None), "names", None):  # a structured array
        return _named(data.dtype.names, options, lambda k: _array(data[data.dtype.names[k]]))
    if hasattr(data, "dtype") and getattr(data, "ndim", 0) == 2:
        return _unnamed(data.shape[1], options, lambda k: _array(data[:, k]), len(data))
    if hasattr(data, "iloc") and hasattr(data, "columns"):
        if list(data.columns) == list(range(data.shape[1])):
            return _unnamed(data.shape[1], options, lambda k: _array(data.iloc[:, k]), len(data))
        return _named(data.columns, options, lambda k: _array(data.iloc[:, k]))
    if hasattr(data, "to_series") and hasattr(data, "columns"):
        return _named(data.columns, options, lambda k: _array(data.to_series(k).to_arrow()))
    if hasattr(data, "__arrow_c_stream__") and not hasattr(data, "dtype"):
        import pyarrow as pa

        table = pa.table(data)
        return _named(table.column_names, options, lambda k: _array(table.column(k)))
    if isinstance(data, Mapping):
        columns = list(data.values())
        if not all(hasattr(value, "__len__") and not isinstance(value, str) for value in columns):
            raise UsageError("A dictionary must hold columns. Put a single event in a list.")
        return _named(data, options, lambda k: _array(columns[k]))
    if isinstance(data, bytes | bytearray) or hasattr(data, "read") or not isinstance(data, Iterable):
        raise UsageError(f"Cannot read events from a {type(data).__name__}. Give a path, rows or a data frame.")
    return _from_rows(list(data), options)


def _from_rows(rows: list[Any], options: ReadOptions) -> tuple[list[str], dict[str, int], Callable[[int], Any]]:
    if not rows:
        return _unnamed(3, ReadOptions(), lambda _: [])
    if isinstance(rows[0], Mapping):
        records = [dict(flattened(row)) if isinstance(row, Mapping) else {} for row in rows]
        keys = choose_keys(list(dict.fromkeys(key for record in records for key in record)), options)
        names = list(keys.values())
        return names, {role: k for k, role in enumerate(keys)}, lambda k: [record.get(names[k]) for record in records]
    fields = getattr(rows[0], "_fields", ())
    rows = [row if isinstance(row, Sequence | np.ndarray) and not isinstance(row, str | bytes) else () for row in rows]

    def column(k: int) -> list[Any]:
        return [row[k] if k < len(row) else None for row in rows]

    return _named(fields, options, column) if fields else _unnamed(max(3, *map(len, rows)), options, column)


def _named(labels: Iterable[Any], options: ReadOptions, column: Callable[[int], Any]) -> _Chosen:
    names = [str(label) for label in labels]
    chosen = named_columns(names, options)
    if not chosen.keys() >= {"source", "target", "time"} or "date" in map(plain, names):  # the values must help
        column = cache(column)
        chosen = choose_columns(names, _sample(len(names), column), options)
    return _Chosen(names, _within(len(names), chosen), column)


def _unnamed(width: int, options: ReadOptions, column: Callable[[int], Any], rows: int = 0) -> _Chosen:
    """Tuples, and arrays too short to judge, are `u v t` with an optional end."""
    if rows >= _ENOUGH_ROWS and width >= 3:
        column = cache(column)
        return _Chosen([], _within(width, choose_columns([], _sample(width, column), options)), column)
    chosen = choose_columns([], [], options)
    if width == 4 and not options.given():
        chosen["end"] = 3
    return _Chosen([], _within(width, chosen), column)


def _sample(width: int, column: Callable[[int], Any]) -> list[list[str]]:
    return [list(row) for row in zip(*(_texts(column(k)[:_SAMPLE]).tolist() for k in range(width)), strict=False)]


def _within(width: int, chosen: dict[str, int]) -> dict[str, int]:
    for role, k in chosen.items():
        if k >= width:
            raise InputError(f"there is no column {k + 1} for the {role}, only {width} columns. They count from 1.")
    return chosen


def _array(values: Any) -> Any:
    """As one plain Arrow array, or as a list where Arrow has no type for the values."""
    if isinstance(values, list | tuple | range):
        return list(values)
    import pyarrow as pa

    try:
        array = values if isinstance(values, pa.Array | pa.ChunkedArray) else pa.array(values, from_pandas=True)
        if pa.types.is_dictionary(array.type):
            array = array.cast(array.type.value_type)
        array.slice(0, 1).cast(pa.large_string())
        return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
    except (pa.ArrowException, OverflowError, TypeError):
        if hasattr(values, "isna"):
            return [None if missing else value for value, missing in zip(values, values.isna(), strict=True)]
        return values.to_pylist() if hasattr(values, "to_pylist") else list(values)


def _texts(values: Any) -> Texts:
    if isinstance(values, list):
        return Texts.of(map(_plain_value, values))
    import pyarrow as pa
    import pyarrow.compute

    compute: Any = pyarrow.compute
    if pa.types.is_floating(values.type):
        values = compute.if_else(compute.is_nan(values), None, values)
        try:
            values = values.cast(pa.int64())  # whole numbers that a missing value turned into floats
        except pa.ArrowInvalid:
            values = values.cast(pa.large_string())
    try:
        return Texts.from_arrow(compute.utf8_trim_whitespace(values.cast(pa.large_string())).fill_null(""))
    except pa.ArrowInvalid:
        raise InputError("A column holds bytes that are not UTF-8. Decode them first.") from None


def _plain_value(value: Any) -> Any:
    if type(value) in (str, int, float):
        return value
    if isinstance(value, timedelta):
        return Decimal(value // timedelta(microseconds=1)).scaleb(-6)
    if isinstance(value, bytes):
        try:
            return value.decode()
        except UnicodeDecodeError:
            raise InputError(f"The value {value!r} is not UTF-8. Decode it first.") from None
    return None if str(value) in ("<NA>", "NaT", "nan") and not isinstance(value, str) else value


def _holds_lengths(values: Any) -> bool:
    if isinstance(values, list):
        return any(isinstance(value, timedelta) for value in values)
    return str(values.type).startswith("duration")


def _times(values: Any) -> Texts | Stamps:
    kind = str(getattr(values, "type", ""))
    if not kind.startswith(("int", "timestamp", "duration")):
        return _texts(values)
    digits = np.array(values.cast("int64").fill_null(0))
    zoned = np.full(len(digits), values.type.tz is not None) if kind.startswith("timestamp") else None
    stamps = counted(digits, 0 if kind.startswith("int") else _DECIMALS[values.type.unit], zoned)
    stamps.decimals[np.asarray(values.is_null()) | (digits >= 2**63 - 1) | (digits <= 1 - 2**63)] = UNREADABLE
    return stamps


def _in_turn(source: Texts, target: Texts) -> Texts:
    begin, end = np.empty((2, 2 * len(source)), np.int64)
    begin[0::2] = source.begin
    end[0::2] = source.end
    begin[1::2] = target.begin + len(source.data)
    end[1::2] = target.end + len(source.data)
    return Texts(np.concatenate([source.data, target.data]), begin, end)
