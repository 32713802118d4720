"""This module reads Parquet and Arrow files."""

from __future__ import annotations

import os
from typing import IO, Any

from ....operators._base import InputError
from ..._base import OPEN_ENDS_KEY, TIME_UNIT_KEY
from ..options import TIME_UNITS
from .streams import damage_error

_MOST_MICROSECONDS = (2**63 - 1) // 1000  # the largest time that also fits 64 bits as nanoseconds


def read_table(file: IO[bytes], kind: str, name: str) -> Any:
    """Return the Arrow table in a file of the `kind` "Parquet" or "Arrow". Nested fields become dotted columns."""
    import pyarrow as pa

    try:
        if kind == "Parquet":
            table = _read_parquet(file)
        else:
            framed = file.read(6) == b"ARROW1"
            size = file.seek(0, os.SEEK_END)
            file.seek(max(size - 4, 0))
            if not framed and file.read() != bytes(4):  # a stream that stops between batches would pass for whole
                raise damage_error(name, "no end-of-stream marker")
            file.seek(0)
            table = (pa.ipc.open_file if framed else pa.ipc.open_stream)(file).read_all()
        table.validate()  # this checks the structure; a column's values are checked only if it is used
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise damage_error(name, str(error).strip()) from None
    while any(pa.types.is_struct(field.type) for field in table.schema):
        table = table.flatten()
    return table


def options_in_metadata(table: Any) -> dict[str, Any]:
    """Return the reading options that timereach has written into a table's metadata."""
    facts = {
        key.decode(errors="replace"): value.decode(errors="replace")
        for key, value in (table.schema.metadata or {}).items()
    }
    unit = facts.get(TIME_UNIT_KEY)
    return {"time_unit": unit if unit in TIME_UNITS else None, "open_ends": OPEN_ENDS_KEY in facts}


def _read_parquet(file: IO[bytes]) -> Any:
    """Return a Parquet file's table.

    Read as nanoseconds, Spark's INT96 times wrap around outside the years 1677 to 2262. So a column with such a time is
    read as microseconds.
    """
    import pyarrow.compute as pc
    from pyarrow import parquet

    opened = parquet.ParquetFile(file, page_checksum_verification=True)
    table = opened.read()
    old = [
        column.path for column in opened.schema if column.physical_type == "INT96" and column.path in table.column_names
    ]
    if old:
        coarse = parquet.ParquetFile(file, coerce_int96_timestamp_unit="us").read(old)
        for name, column in zip(coarse.column_names, coarse.columns, strict=True):
            largest = pc.call_function("max", [pc.call_function("abs", [column.cast("int64")])]).as_py()
            if (largest or 0) >= _MOST_MICROSECONDS:
                table = table.set_column(table.column_names.index(name), name, column)
    return table
