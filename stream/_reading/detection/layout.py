"""How a text is to be read, once that is decided: its dialect and its columns."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ....operators._runtime import Texts
from ....operators._time import Stamps
from ..._base import StoredLayout
from ..diagnostics import shortened
from ..formats import DELIMITERS, LONGEST_QUOTE, NO_QUOTES, ONE_LINE, Fields, split_delimited, split_json, whole_records
from ..rows import Cells
from ..times import joined_time
from .columns import Choice
from .names import plain
from .time_columns import END_HOUR, TIME_PARTS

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
    tested: list[Any] = field(default_factory=list)  # the column of each test of --where
    zeek: bool = False  # a quote is an ordinary character, and `-` an unset field
    # These two are not stored.
    constants: dict[Any, str] = field(default_factory=dict)  # further columns, from the names of its folders
    choice: Choice | None = field(default=None, compare=False)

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
            state.get("tested", []),
            state.get("zeek", False),
        )

    def state(self) -> StoredLayout:
        state = StoredLayout(
            delimiter=self.delimiter,
            columns=self.columns,
            names=self.names,
            optional=self.optional,
            titles=self.titles,
            konect=self.konect,
            width=self.width,
        )
        if self.tested:
            state["tested"] = self.tested
        if self.zeek:
            state["zeek"] = True
        return state

    def split(self, text: bytes, one_line: bool = False) -> tuple[Fields, int]:
        """The records without any header, and the number of comments."""
        wanted = [*(self.columns[role] for role in self.roles()), *self.tested]
        columns = [column for column in dict.fromkeys(wanted) if column not in self.constants]
        if self.delimiter is None:
            fields, comments = split_json(text, columns, [self.columns["target"]], self.tested)
        else:
            fields, comments = self._split_delimited(text, self.delimiter, columns, one_line)
        if columns != wanted:
            fields = fields.arranged([self.constants[k] if k in self.constants else columns.index(k) for k in wanted])
        return fields, comments

    def roles(self) -> list[str]:
        return [
            role
            for role in ("source", "target", "time", *TIME_PARTS, "end", END_HOUR, "duration")
            if role in self.columns
        ]

    def is_bipartite(self) -> bool:
        return self.konect == "bip" or self.role_names()[:2] == ["userid", "itemid"]

    def role_names(self) -> list[Any]:
        """What the nodes' and the time's columns are called, or else where they are."""
        columns = [self.columns.get(role) for role in ("source", "target", "time")]
        return [plain(self.names[k]) if isinstance(k, int) and k < len(self.names) else k for k in columns]

    def cells(self, fields: Fields, times: Stamps | None = None) -> Cells:
        """`times` takes the place of the time column."""
        roles = self.roles()
        columns: dict[str, Any] = {role: fields.column(k) for k, role in enumerate(roles) if k >= 2}
        if times is not None:
            columns = {role: column for role, column in columns.items() if role in ("end", "duration")} | {
                "time": times
            }
        cells = cells_of(columns, fields.ids(), fields.faults, self.optional or self.zeek)
        tested = [fields.column(len(roles) + k) for k in range(len(self.tested))]
        return replace(
            cells, tested=tested, guarded=self.delimiter is not None and bool((fields.data == ord("'")).any())
        )

    def whole(self, lines: bytes) -> int:
        """How many bytes of these whole lines are whole records."""
        return len(lines) if self.delimiter is None or self.zeek else whole_records(lines, self.delimiter)

    def describe(self) -> str:
        if self.delimiter is None:
            keys = (f"{role} = {shortened(self.columns[role])}" for role in self.roles())
            return f"JSON Lines; {', '.join(keys)}{' if present' * (self.optional and 'end' in self.columns)}"
        header = "a header" if self.names else "no header"
        columns = describe_columns({role: self.columns[role] for role in self.roles()}, self.names)
        return (
            f"separated by {DELIMITERS[self.delimiter]}, with {header}; {columns}{DIRECTED * (self.konect == 'asym')}"
        )

    def _split_delimited(self, text: bytes, delimiter: str, columns: list[int], one_line: bool) -> tuple[Fields, int]:
        reach = NO_QUOTES if self.zeek else ONE_LINE if one_line else LONGEST_QUOTE
        fields, comments = split_delimited(text, delimiter, columns, reach)
        if self.zeek:
            unset = (fields.end - fields.begin == 1) & (fields.data[fields.begin] == ord("-"))
            fields.end[unset] = fields.begin[unset]
        if self.titles:
            firsts = range(min(len(fields), len(self.titles)))
            above = [i for i in firsts if fields.record(text, i).strip() in self.titles]
            fields = fields.take(np.delete(np.arange(len(fields)), above)) if above else fields
        return self._without_headers(fields, columns) if self.names else fields, comments

    def _without_headers(self, fields: Fields, columns: list[int]) -> Fields:
        """A header comes again where logs were joined or rotated."""
        rows = np.arange(len(fields))
        for k, column in reversed(list(enumerate(columns))):
            name = self.names[column].encode(errors="surrogateescape") if column < len(self.names) else b""
            rows = rows[fields.end[rows, k] - fields.begin[rows, k] == len(name)]
            for offset, byte in enumerate(name):
                rows = rows[fields.data[fields.begin[rows, k] + offset] == byte]
        return fields.take(np.delete(np.arange(len(fields)), rows)) if len(rows) else fields


def cells_of(columns: dict[str, Any], ids: Texts, faults: np.ndarray, optional: bool) -> Cells:
    """From the columns of the times, by role."""
    parts = [column for role, column in columns.items() if role.startswith("time")]
    until = columns.get("end", columns.get("duration"))
    if (hour := columns.get(END_HOUR)) is not None:
        until = joined_time([parts[0], hour])
        until.end[hour.lengths() == 0] = until.begin[hour.lengths() == 0]
    return Cells(ids, joined_time(parts), until, faults, "duration" in columns, optional, same_day=hour is not None)


def describe_columns(columns: dict[str, int], names: list[str]) -> str:
    def named(k: int) -> str:
        return shortened(names[k], 40) if k < len(names) and names[k] else f"column {k + 1}"

    return ", ".join(f"{'with' if role in TIME_PARTS else f'{role} ='} {named(k)}" for role, k in columns.items())
