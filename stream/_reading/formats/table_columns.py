"""This module converts one column of a table, or of rows in memory, to texts or times."""

from __future__ import annotations

from datetime import timedelta
from decimal import Decimal
from typing import Any

import numpy as np

from ....operators._base import InputError
from ....operators._runtime import Texts
from ....operators._time import UNREADABLE, Stamps
from ..times import scaled_stamps
from .fields import BETWEEN_ITEMS

_DECIMALS = {"s": 0, "ms": 3, "us": 6, "ns": 9}
_LISTS = (list, set, frozenset, np.ndarray)


def as_array(values: Any) -> Any:
    """Return a column as one plain Arrow array, or as a list if it is a Python sequence or Arrow cannot hold it."""
    if isinstance(values, list | tuple | range):
        return list(values)
    import pyarrow as pa

    try:
        array = values if isinstance(values, pa.Array | pa.ChunkedArray) else pa.array(values, from_pandas=True)
        if pa.types.is_dictionary(array.type):
            array = array.cast(array.type.value_type)
        if not _is_list(array):
            array.slice(0, 1).cast(pa.large_string())  # this raises for a type that Arrow cannot write as text
        return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
    except (pa.ArrowException, OverflowError, TypeError):
        if hasattr(values, "isna"):
            return [None if missing else value for value, missing in zip(values, values.isna(), strict=True)]
        return values.to_pylist() if hasattr(values, "to_pylist") else list(values)


def as_texts(values: Any) -> Texts:
    """Return the values of a list or an Arrow array as trimmed texts. A missing value is empty."""
    if isinstance(values, list):
        return Texts.of(map(_plain_value, values))
    import pyarrow as pa
    import pyarrow.compute

    compute: Any = pyarrow.compute
    if _is_list(values):
        return as_texts(values.to_pylist())
    if pa.types.is_floating(values.type):
        values = compute.if_else(compute.is_nan(values), None, values)
        try:
            values = values.cast(pa.int64())  # whole numbers that a missing value turned into floats
        except pa.ArrowInvalid:
            values = values.cast(pa.large_string())
    try:
        values.validate(full=True)
        return Texts.from_arrow(compute.utf8_trim_whitespace(values.cast(pa.large_string())).fill_null(""))
    except pa.ArrowInvalid:
        raise InputError("A column holds bytes that are not UTF-8. Decode them first.") from None


def as_targets(values: Any) -> Texts:
    """Return the values as `as_texts` does. A list of ids becomes one text, with `BETWEEN_ITEMS` before each id."""
    if isinstance(values, list) and any(isinstance(value, _LISTS) for value in values):
        lists = [list(value) if isinstance(value, _LISTS) else [value] for value in values]
        return _joined_lists(
            as_texts([item for items in lists for item in items]), np.array([len(items) for items in lists])
        )
    if isinstance(values, list) or not _is_list(values):
        return as_texts(values)
    return _joined_lists(as_texts(values.flatten()), np.asarray(values.value_lengths().fill_null(0), np.int64))


def item_of(values: Any, steps: list[str]) -> Any:
    """Return what lies at the path `steps` within each value of an Arrow column, as for the key `resources.0.ARN`.

    Return None if the column's type has no such path.
    """
    import pyarrow as pa

    for step in steps:
        if _is_list(values) and step.isdecimal():
            lengths = np.asarray(values.value_lengths().fill_null(0), np.int64)
            values = values.flatten().take(
                pa.array(np.cumsum(lengths) - lengths + int(step), mask=lengths <= int(step))
            )
        elif pa.types.is_struct(values.type) and (at := values.type.get_field_index(step)) >= 0:
            values = values.flatten()[at]
        else:
            return None
    return values


def _is_list(array: Any) -> bool:
    return str(array.type).startswith(("list", "large_list"))


def _joined_lists(items: Texts, counts: np.ndarray) -> Texts:
    """Join the items into texts of `counts[i]` items each, with `BETWEEN_ITEMS` before each item."""
    marked = items.prefixed(bytes([BETWEEN_ITEMS]))
    bounds = np.append(0, marked.end)[np.append(0, np.cumsum(counts))]
    return Texts(marked.data, bounds[:-1], bounds[1:])


def _plain_value(value: Any) -> Any:
    """Return a `timedelta` as seconds, bytes as text, a missing value as None, and any other value as it is."""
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


def are_typed_numbers(values: Any) -> np.ndarray | bool:
    """Return which values of a list or an Arrow array are numbers rather than text, or one answer for all."""
    if isinstance(values, list):
        return np.array([not isinstance(value, str | bytes) for value in values], bool)
    return str(values.type).startswith(("int", "uint", "float", "double", "halffloat", "decimal"))


def holds_durations(values: Any) -> bool:
    if isinstance(values, list):
        return any(isinstance(value, timedelta) for value in values)
    return str(values.type).startswith("duration")


def as_times(values: Any) -> Texts | Stamps:
    """Return Arrow integers, timestamps and durations as exact times, and anything else as texts to be parsed."""
    kind = str(getattr(values, "type", ""))
    if not kind.startswith(("int", "timestamp", "duration")):
        return as_texts(values)
    digits = np.array(values.cast("int64").fill_null(0))
    zoned = np.full(len(digits), values.type.tz is not None) if kind.startswith("timestamp") else None
    stamps = scaled_stamps(digits, 0 if kind.startswith("int") else _DECIMALS[values.type.unit], zoned)
    stamps.decimals[np.asarray(values.is_null()) | (digits >= 2**63 - 1) | (digits <= 1 - 2**63)] = UNREADABLE
    return stamps
