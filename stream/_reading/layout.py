"""How a text is to be read, once that is decided: its dialect and its columns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...operators._runtime import Texts
from ...operators._time import Stamps
from .._base import StoredLayout
from .columns import TIME_PARTS
from .delimited import DELIMITERS, split_delimited, whole_records
from .fields import Fields
from .jsonlines import split_json
from .names import plain
from .rows import Cells
from .skipped import shortened

DIRECTED = "; its header says that it is directed"


@dataclass(frozen=True)
class Layout:
    delimiter: str | None  # None for JSON Lines
    columns: dict[str, Any]  # by role, in the order of `choose_columns`: a column from 0, or a JSON key
    names: list[str]  # from the header; empty without one
    optional: bool  # the end was not asked for, so a row may lack it
    titles: list[str] = field(default_factory=list)  # lines above the header
    konect: str = ""  # what a KONECT header says of the direction
    width: int = 0  # of most rows

    @classmethod
    def restored(cls, state: StoredLayout) -> Layout:
        return cls(
            state["delimiter"],
            state["columns"],
            state["names"],
            state["optional"],
            state["titles"],
            state["konect"],
            state["width"],
        )

    def state(self) -> StoredLayout:
        return StoredLayout(
            delimiter=self.delimiter,
            columns=self.columns,
            names=self.names,
            optional=self.optional,
            titles=self.titles,
            konect=self.konect,
            width=self.width,
        )

    def split(self, text: bytes, one_line: bool = False) -> tuple[Fields, int]:
        """The records without any header, and the number of comments."""
        columns = [self.columns[role] for role in self.roles()]
        if self.delimiter is None:
            return split_json(text, columns)
        fields, comments = split_delimited(text, self.delimiter, columns, one_line)
        if self.titles:
            above = [
                i for i in range(min(len(fields), len(self.titles))) if fields.record(text, i).strip() in self.titles
            ]
            fields = fields.take(np.delete(np.arange(len(fields)), above)) if above else fields
        return self._without_headers(fields, columns) if self.names else fields, comments

    def roles(self) -> list[str]:
        return [role for role in ("source", "target", "time", *TIME_PARTS, "end", "duration") if role in self.columns]

    def is_bipartite(self) -> bool:
        return self.konect == "bip" or self.role_names()[:2] == ["userid", "itemid"]

    def role_names(self) -> list[Any]:
        """What the nodes' and the time's columns are called, or else where they are."""
        columns = [self.columns.get(role) for role in ("source", "target", "time")]
        return [plain(self.names[k]) if isinstance(k, int) and k < len(self.names) else k for k in columns]

    def cells(self, fields: Fields, times: Stamps | None = None) -> Cells:
        """`times` takes the place of the time column."""
        roles = self.roles()
        until = fields.column(len(roles) - 1) if roles[-1] in ("end", "duration") else None
        time = times or joined(
            [fields.column(k) for k, role in enumerate(roles) if role.startswith("time")] or [fields.column(0)]
        )
        return Cells(fields.ids(), time, until, fields.faults, roles[-1] == "duration", self.optional)

    def whole(self, lines: bytes) -> int:
        """How many bytes of these whole lines are whole records."""
        return len(lines) if self.delimiter is None else whole_records(lines, self.delimiter)

    def describe(self) -> str:
        if self.delimiter is None:
            keys = (f"{role} = {shortened(self.columns[role])}" for role in self.roles())
            return f"JSON Lines; {', '.join(keys)}{' if present' * (self.optional and 'end' in self.columns)}"
        header = "a header" if self.names else "no header"
        columns = describe_columns({role: self.columns[role] for role in self.roles()}, self.names)
        return (
            f"separated by {DELIMITERS[self.delimiter]}, with {header}; {columns}{DIRECTED * (self.konect == 'asym')}"
        )

    def _without_headers(self, fields: Fields, columns: list[int]) -> Fields:
        """A header comes again where logs were joined or rotated."""
        rows = np.arange(len(fields))
        for k, column in reversed(list(enumerate(columns))):
            name = self.names[column].encode(errors="surrogateescape") if column < len(self.names) else b""
            rows = rows[fields.end[rows, k] - fields.begin[rows, k] == len(name)]
            for offset, byte in enumerate(name):
                rows = rows[fields.data[fields.begin[rows, k] + offset] == byte]
        return fields.take(np.delete(np.arange(len(fields)), rows)) if len(rows) else fields


def joined(columns: list[Texts]) -> Texts:
    """Row by row, with a space between."""
    if len(columns) == 1:
        return columns[0]
    packed = [column.packed() for column in columns]
    shifts = np.cumsum([1, *(len(data) for data, _ in packed)])
    begin, end = np.zeros((2, len(columns[0]), 2 * len(columns)), np.int64)
    for k, (_, offsets) in enumerate(packed):
        begin[:, 2 * k] = offsets[:-1] + shifts[k]
        end[:, 2 * k] = offsets[1:] + shifts[k]
        end[:, 2 * k + 1] = 1
    spaced = np.concatenate([np.frombuffer(b" ", np.uint8), *(data for data, _ in packed)])
    data, offsets = Texts(spaced, begin.ravel(), end.ravel()).packed()
    return Texts(data, offsets[: -1 : 2 * len(columns)].copy(), offsets[2 * len(columns) :: 2 * len(columns)] - 1)


def describe_columns(columns: dict[str, int], names: list[str]) -> str:
    return ", ".join(
        f"{'with' if ' ' in role else f'{role} ='} {shortened(names[k], 40) if k < len(names) else f'column {k + 1}'}"
        for role, k in columns.items()
    )
