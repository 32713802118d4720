"""How a text is to be read, once that is decided: its dialect and its columns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...operators._core.clock import Clock
from ...operators._core.stamps import Stamps
from .delimited import DELIMITERS, split_delimited, whole_records
from .fields import Fields
from .jsonlines import split_json
from .rows import Cells
from .skipped import shortened

_UNITS = {"ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}


@dataclass(frozen=True)
class Layout:
    """All fields are JSON values, so that a checkpoint can hold them."""

    delimiter: str | None  # None for JSON Lines
    columns: dict[str, Any]  # by role, in the order of `choose_columns`: a column from 0, or a JSON key
    names: list[str]  # from the header; empty without one
    optional: bool  # the end was not asked for, so a row may lack it

    def split(self, text: bytes, one_line: bool = False) -> tuple[Fields, int]:
        """The records without any header, and the number of comments."""
        columns = [self.columns[role] for role in self.roles()]
        if self.delimiter is None:
            return split_json(text, columns)
        fields, comments = split_delimited(text, self.delimiter, columns, one_line)
        return self._without_headers(fields, columns) if self.names else fields, comments

    def roles(self) -> list[str]:
        return [role for role in ("source", "target", "time", "end", "duration") if role in self.columns]

    def cells(self, fields: Fields, times: Stamps | None = None) -> Cells:
        """`times` takes the place of the time column."""
        roles = self.roles()
        until = fields.column(len(roles) - 1) if roles[-1] in ("end", "duration") else None
        time = times or fields.column(2)
        return Cells(fields.ids(), time, until, fields.faults, roles[-1] == "duration", self.optional)

    def whole(self, lines: bytes) -> int:
        """How many bytes of these whole lines are whole records."""
        return len(lines) if self.delimiter is None else whole_records(lines, self.delimiter)

    def describe(self) -> str:
        if self.delimiter is None:
            keys = (f"{role} = {shortened(self.columns[role])}" for role in self.roles())
            return f"JSON Lines; {', '.join(keys)}{' if present' * (self.optional and 'end' in self.columns)}"
        header = "a header" if self.names else "no header"
        return f"separated by {DELIMITERS[self.delimiter]}, with {header}; {describe_columns(self.columns, self.names)}"

    def _without_headers(self, fields: Fields, columns: list[int]) -> Fields:
        """A header comes again where logs were joined or rotated."""
        rows = np.arange(len(fields))
        for k, column in reversed(list(enumerate(columns))):
            name = self.names[column].encode(errors="surrogateescape") if column < len(self.names) else b""
            rows = rows[fields.end[rows, k] - fields.begin[rows, k] == len(name)]
            for offset, byte in enumerate(name):
                rows = rows[fields.data[fields.begin[rows, k] + offset] == byte]
        return fields.take(np.delete(np.arange(len(fields)), rows)) if len(rows) else fields


def describe_columns(columns: dict[str, int], names: list[str]) -> str:
    return ", ".join(
        f"{role} = {shortened(names[k], 40) if k < len(names) else f'column {k + 1}'}" for role, k in columns.items()
    )


def describe_times(clock: Clock | None) -> str:
    if clock and clock.dates:
        return "; times are dates" + ", read as UTC" * (not clock.zoned)
    return f"; times look like epochs in {_UNITS[clock.unit]}" if clock and clock.unit in _UNITS else ""
