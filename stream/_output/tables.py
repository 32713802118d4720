"""Write tables as CSV, TSV, JSON Lines or Parquet, without a Python object for each row."""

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
from .._base import OPEN_ENDS_KEY, TIME_UNIT_KEY, replacing, to_json

pc: Any = pyarrow.compute  # its functions are made at import, so a type checker does not see them

_FORMATS = {".csv": "csv", ".tsv": "tsv", ".jsonl": "jsonl", ".ndjson": "jsonl", ".parquet": "parquet"}
_ROWS_AT_ONCE = 200_000
_END = "end"  # a null in this column is still going on, and is written so that it reads back
# A leading =, +, - or @ makes a spreadsheet run a cell as a formula, unless the cell is just a number.
# An id that looks guarded already gets another guard, so that it reads back.
_FORMULA = r"^([=@\t\r]|[+-](?:[^0-9.]|[0-9.]+[^0-9.])|'+[=@+\-])"


def table_format(path: str) -> str:
    """The format that a file's extension asks for. Standard output (`-`) takes CSV."""
    found = "csv" if path == "-" else _FORMATS.get(Path(path).suffix.lower())
    if found is None:
        raise UsageError(f"Cannot tell a format from the name {path}. End it in one of {', '.join(_FORMATS)}.")
    return found


def save_table(table: Table, path: str) -> None:
    save_parts([table], path)


def save_parts(parts: Iterable[Table], path: str) -> None:
    """Tables with the same columns as one, each as it comes. There is at least one."""
    if path == "-":
        _write_parts(iter(parts), sys.stdout.buffer, "csv")
        return
    with replacing(path) as file:
        _write_parts(iter(parts), file, table_format(path))


def write_table(table: Table, file: BinaryIO, kind: str) -> None:
    _write_parts(iter([table]), file, kind)


def _write_parts(parts: Iterator[Table], file: BinaryIO, kind: str) -> None:
    first = next(parts)
    if kind == "parquet":
        from pyarrow import parquet

        with parquet.ParquetWriter(
            file, first.to_arrow().schema.with_metadata(_facts(first)), compression="zstd"
        ) as writer:
            for table in filter(len, chain([first], parts)):
                writer.write_table(table.to_arrow())
    elif kind == "jsonl":
        for lines in chain.from_iterable(map(json_lines, chain([first], parts))):
            file.write(Texts.from_arrow(lines).packed()[0].data)
    else:
        delimiter = "\t" if kind == "tsv" else ","
        file.write((delimiter.join(first.columns) + "\n").encode())
        for table in chain([first], parts):
            _write_delimited(table, file, delimiter)
    file.flush()


def _facts(table: Table) -> dict[str, str]:
    """What events need to read back the same."""
    end = columns_of(table).get(_END)
    if not isinstance(end, Times):
        return {}
    unit = {} if end.clock.dates else {TIME_UNIT_KEY: end.clock.unit}
    return unit | ({OPEN_ENDS_KEY: "true"} if (end.ticks == NEVER).any() else {})


def json_lines(table: Table, ending: str = "\n") -> Iterator[Any]:
    """Arrow arrays of one JSON object for each row."""
    for part in _parts(table):
        pieces = []
        for name, column in zip(part.schema.names, part.columns, strict=True):
            pieces += [f'{"," if pieces else "{"}"{name}":', _as_json(column, '"Inf"' if name == _END else "null")]
        yield _join(*pieces, "}" + ending)


def as_text(column: Any) -> Any:
    """A column spelled as the input was: no needless zeros, and dates in ISO 8601."""
    if pa.types.is_timestamp(column.type):
        text = column.cast(pa.timestamp(column.type.unit)).cast(pa.large_string())
        text = pc.replace_substring_regex(pc.replace_substring(text, " ", "T"), r"(\.\d*[1-9])0+$|\.0+$", r"\1")
        return _join(text, "Z") if column.type.tz else text
    text = column.cast(pa.large_string())
    if pa.types.is_decimal(column.type):
        return pc.replace_substring_regex(text, r"(\.\d*[1-9])0+$|\.0+$|^(0)E-\d+$", r"\1\2")
    return text


def _parts(table: Table) -> Iterator[Any]:
    for first in range(0, len(table), _ROWS_AT_ONCE):
        yield from table[first : first + _ROWS_AT_ONCE].to_arrow().to_batches()


def _join(*pieces: Any) -> Any:
    return pc.binary_join_element_wise(
        *(pa.scalar(p, pa.large_string()) if isinstance(p, str) else p for p in (*pieces, ""))
    )


def _matches(column: Any, pattern: str) -> bool:
    return bool(pc.any(pc.match_substring_regex(column, pattern)).as_py())


def _as_json(column: Any, null: str) -> Any:
    if not pa.types.is_large_string(column.type):
        text = as_text(column)
        return pc.fill_null(_join('"', text, '"') if pa.types.is_timestamp(column.type) else text, null)
    if _matches(column, r'^$|["\\\x00-\x1f]'):
        distinct = column.dictionary_encode()
        spelled = Texts.of(to_json(value or None).decode() for value in distinct.dictionary.to_pylist())
        return spelled.to_arrow().take(distinct.indices)
    return _join('"', column, '"')


def _write_delimited(table: Table, file: BinaryIO, delimiter: str) -> None:
    for part in _parts(table):
        columns = []
        quoted = False
        for name, column in zip(part.schema.names, part.columns, strict=True):
            if name == _END and column.null_count:
                column = pc.fill_null(as_text(column), "Inf")
            elif pa.types.is_large_string(column.type):
                if _matches(column, r"""^[=@+\-#%']|[",\t\r\n]"""):
                    column = pc.replace_substring_regex(column, _FORMULA, r"'\1")
                    quoted = quoted or _matches(column, r'^[#%]|[",\t\r\n]')
            elif not pa.types.is_integer(column.type):
                column = as_text(column)
            columns.append(column)
        style = "needed" if quoted else "none"
        options = pyarrow.csv.WriteOptions(include_header=False, delimiter=delimiter, quoting_style=style)
        text = pa.BufferOutputStream()
        pyarrow.csv.write_csv(pa.RecordBatch.from_arrays(columns, table.columns), text, options)
        file.write(text.getvalue())
