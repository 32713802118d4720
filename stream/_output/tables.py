"""This module writes tables as CSV, TSV, JSON Lines or Parquet, without making a Python object for each row."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.compute
import pyarrow.csv

from ...operators._base import UsageError
from ...operators._model import Table, Times, columns_of
from ...operators._runtime import Texts
from ...operators._time import NEVER
from .._base import OPEN_ENDS_KEY, TIME_UNIT_KEY, atomic_write, to_json

pc: Any = pyarrow.compute  # its functions are made at import, so a type checker does not see them

_FORMATS = {".csv": "csv", ".tsv": "tsv", ".jsonl": "jsonl", ".ndjson": "jsonl", ".parquet": "parquet"}
_ROWS_AT_ONCE = 200_000
_END_COLUMN = "end"  # a null here means that the event is still going on, and is written as Inf to read back
# A leading =, +, - or @ makes a spreadsheet run a cell as a formula, unless the cell is just a number.
# Such an id gets a leading '. One that seems to have that guard already gets another, so that it reads back.
_FORMULA = r"^([=@\t\r]|[+-](?:[^0-9.]|[0-9.]+[^0-9.])|'+[=@+\-])"


def table_format(path: str) -> str:
    """Return the format that a file's extension asks for. Standard output (`-`) takes CSV."""
    found = "csv" if path == "-" else _FORMATS.get(Path(path).suffix.lower())
    if found is None:
        raise UsageError(f"Cannot tell a format from the name {path}. End it in one of {', '.join(_FORMATS)}.")
    return found


def save_table(table: Table, path: str) -> None:
    """Write a table to a file in the format of its extension, or as CSV to standard output for `-`."""
    save_parts([table], path)


def save_parts(parts: Iterable[Table], path: str) -> None:
    """Write tables that have the same columns as one file, each as soon as it comes. There must be at least one."""
    if path == "-":
        _write_parts(iter(parts), sys.stdout.buffer, "csv")
        return
    with atomic_write(path) as file:
        _write_parts(iter(parts), file, table_format(path))


def write_table(table: Table, file: BinaryIO, file_format: str) -> None:
    """Write a table to an open file as `csv`, `tsv`, `jsonl` or `parquet`."""
    _write_parts(iter([table]), file, file_format)


def _write_parts(parts: Iterator[Table], file: BinaryIO, file_format: str) -> None:
    first = next(parts)
    if file_format == "parquet":
        from pyarrow import parquet

        schema = first.to_arrow().schema.with_metadata(_parquet_metadata(first))
        with parquet.ParquetWriter(file, schema, compression="zstd") as writer:
            for table in filter(len, chain([first], parts)):
                writer.write_table(table.to_arrow())
    elif file_format == "jsonl":
        for lines in chain.from_iterable(map(json_lines, chain([first], parts))):
            file.write(Texts.from_arrow(lines).packed()[0].data)
    else:
        delimiter = "\t" if file_format == "tsv" else ","
        file.write((delimiter.join(first.columns) + "\n").encode())
        for table in chain([first], parts):
            _write_delimited(table, file, delimiter)
    file.flush()


def _parquet_metadata(table: Table) -> dict[str, str]:
    """Return the metadata that a table of events needs to read back the same: its time unit, and any open ends."""
    end = columns_of(table).get(_END_COLUMN)
    if not isinstance(end, Times):
        return {}
    unit = {} if end.clock.dates else {TIME_UNIT_KEY: end.clock.unit}
    return unit | ({OPEN_ENDS_KEY: "true"} if (end.ticks == NEVER).any() else {})


def json_lines(table: Table, ending: str = "\n") -> Iterator[Any]:
    """Yield Arrow arrays of strings, with one JSON object for each row. Each object is followed by `ending`."""
    for part in _record_batches(table):
        pieces = []
        for name, column in zip(part.schema.names, part.columns, strict=True):
            null = '"Inf"' if name == _END_COLUMN else "null"
            pieces += [f'{"," if pieces else "{"}"{name}":', _as_json(column, null)]
        yield _join(*pieces, "}" + ending)


def _as_text(column: Any) -> Any:
    """Format a column as text, as the input had it: with no needless zeros, and with dates in ISO 8601."""
    if pa.types.is_timestamp(column.type):
        text = column.cast(pa.timestamp(column.type.unit)).cast(pa.large_string())
        text = pc.replace_substring_regex(pc.replace_substring(text, " ", "T"), r"(\.\d*[1-9])0+$|\.0+$", r"\1")
        return _join(text, "Z") if column.type.tz else text
    text = column.cast(pa.large_string())
    if pa.types.is_decimal(column.type):
        return pc.replace_substring_regex(text, r"(\.\d*[1-9])0+$|\.0+$|^(0)E-\d+$", r"\1\2")
    return text


def _record_batches(table: Table) -> Iterator[Any]:
    for first in range(0, len(table), _ROWS_AT_ONCE):
        yield from table[first : first + _ROWS_AT_ONCE].to_arrow().to_batches()


def _join(*pieces: Any) -> Any:
    """Concatenate Arrow arrays of strings row by row. A piece that is a `str` is repeated in each row."""
    return pc.binary_join_element_wise(
        *(pa.scalar(p, pa.large_string()) if isinstance(p, str) else p for p in (*pieces, ""))
    )


def _any_matches(column: Any, pattern: str) -> bool:
    return bool(pc.any(pc.match_substring_regex(column, pattern)).as_py())


def _as_json(column: Any, null: str) -> Any:
    """Format each value of a column as JSON.

    `null` is the JSON to write for a missing number or date. Empty text always becomes null.
    """
    if not pa.types.is_large_string(column.type):
        text = _as_text(column)
        return pc.fill_null(_join('"', text, '"') if pa.types.is_timestamp(column.type) else text, null)
    if _any_matches(column, r'^$|["\\\x00-\x1f]'):
        distinct = column.dictionary_encode()
        encoded = Texts.of(to_json(value or None).decode() for value in distinct.dictionary.to_pylist())
        return encoded.to_arrow().take(distinct.indices)
    return _join('"', column, '"')


def _write_delimited(table: Table, file: BinaryIO, delimiter: str) -> None:
    """Write a table's rows without a header. Text is quoted only in a batch of rows where some of it needs that."""
    for part in _record_batches(table):
        columns = []
        quoted = False
        for name, column in zip(part.schema.names, part.columns, strict=True):
            if name == _END_COLUMN and column.null_count:
                column = pc.fill_null(_as_text(column), "Inf")
            elif pa.types.is_large_string(column.type):
                if _any_matches(column, r"""^[=@+\-#%']|[",\t\r\n]"""):
                    column = pc.replace_substring_regex(column, _FORMULA, r"'\1")
                    quoted = quoted or _any_matches(column, r'^[#%]|[",\t\r\n]')
            elif not pa.types.is_integer(column.type):
                column = _as_text(column)
            columns.append(column)
        style = "needed" if quoted else "none"
        options = pyarrow.csv.WriteOptions(include_header=False, delimiter=delimiter, quoting_style=style)
        text = pa.BufferOutputStream()
        pyarrow.csv.write_csv(pa.RecordBatch.from_arrays(columns, table.columns), text, options)
        file.write(text.getvalue())
