"""Parquet and Arrow files."""

from __future__ import annotations

import os
from typing import IO, Any

from ....operators._base import InputError
from ..._base import OPEN_ENDS_KEY, TIME_UNIT_KEY
from ..options import TIME_UNITS
from .streams import cut_off

_MOST_MICROSECONDS = (2**63 - 1) // 1000  # that nanoseconds can hold


def read_table(file: IO[bytes], kind: str, name: str) -> Any:
    import pyarrow as pa

    try:
        if kind == "Parquet":
            table = _read_parquet(file)
        else:
            framed = file.read(6) == b"ARROW1"
            size = file.seek(0, os.SEEK_END)
            file.seek(max(size - 4, 0))
            if not framed and file.read() != bytes(4):  # a stream that stops between batches would pass for whole
                raise cut_off(name, "no end-of-stream marker")
            file.seek(0)
            table = (pa.ipc.open_file if framed else pa.ipc.open_stream)(file).read_all()
        table.validate()  # a column's values are checked if it is used
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise cut_off(name, str(error).strip()) from None
    while any(pa.types.is_struct(field.type) for field in table.schema):
        table = table.flatten()
    return table


def said_by(table: Any) -> dict[str, Any]:
    """The reading options in a table that timereach wrote."""
    facts = {
        key.decode(errors="replace"): value.decode(errors="replace")
        for key, value in (table.schema.metadata or {}).items()
    }
    unit = facts.get(TIME_UNIT_KEY)
    return {"time_unit": unit if unit in TIME_UNITS else None, "open_ends": OPEN_ENDS_KEY in facts}


def _read_parquet(file: IO[bytes]) -> Any:
    """Spark's INT96 times wrap around as nanoseconds beyond 1677 to 2262, so such a column gets microseconds."""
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
