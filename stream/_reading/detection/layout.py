"""This module defines the layout of a text, which is its dialect and its columns, and applies it to records."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ....operators._runtime import Texts
from ....operators._time import Stamps
from ..._base import StoredLayout
from ..diagnostics import quoted_excerpt
from ..formats import (
    DELIMITERS,
    LONGEST_QUOTE,
    NO_QUOTES,
    ONE_LINE,
    Fields,
    complete_records_length,
    split_delimited,
    split_json,
)
from ..options import plain_role, target_roles
from ..rows import Cells, ConditionColumn
from ..times import joined_time
from ..written_numbers import MarkHint
from .columns import ColumnChoice
from .names import normalised_name
from .time_columns import END_HOUR, TIME_PARTS

# Callers look for these words in the note on how a log was read.
DIRECTED_NOTE = "; its header says that it is directed"


@dataclass(frozen=True)
class TextLayout:
    """The way in which a text is read, once that is detected."""

    delimiter: str | None  # None for JSON Lines
    columns: dict[str, Any]  # for each role, in the order of `choose_columns`: a column from 0, or a JSON key
    names: list[str]  # from the header; empty without one
    end_is_optional: bool  # the end was not asked for, so a row may lack it
    title_lines: list[str] = field(default_factory=list)  # lines above the header
    konect: str = ""  # "sym", "asym" or "bip" from a KONECT header, or else empty
    width: int = 0  # the number of fields that most rows have
    condition_columns: list[Any] = field(default_factory=list)  # the column that each condition tests
    zeek: bool = False  # a quote is an ordinary character, and `-` an unset field
    decimal_mark: str = ""  # what the first rows show, if there are conditions; or else empty
    # These two are not stored.
    folder_columns: dict[Any, str] = field(default_factory=dict)  # each one's value, by position or key
    choice: ColumnChoice | None = field(default=None, compare=False)

    @classmethod
    def restored(cls, state: StoredLayout) -> TextLayout:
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
            state.get("mark", ""),
        )

    def state(self) -> StoredLayout:
        state = StoredLayout(
            delimiter=self.delimiter,
            columns=self.columns,
            names=self.names,
            optional=self.end_is_optional,
            titles=self.title_lines,
            konect=self.konect,
            width=self.width,
        )
        if self.condition_columns:
            state["tested"] = self.condition_columns
        if self.zeek:
            state["zeek"] = True
        if self.decimal_mark:
            state["mark"] = self.decimal_mark
        return state

    def split(self, text: bytes, one_line: bool = False) -> tuple[Fields, int]:
        """Return the fields of the records, without any header, and the number of comments.

        There is a field for each of `roles()`, and then one for each condition. `one_line` forbids line ends within
        quotes.
        """
        wanted = [*(self.columns[role] for role in self.roles()), *self.condition_columns]
        columns = [column for column in dict.fromkeys(wanted) if column not in self.folder_columns]
        if self.delimiter is None:
            fields, comments = split_json(text, columns, self.targets(), self.condition_columns)
        else:
            fields, comments = self._split_delimited(text, self.delimiter, columns, one_line)
        if columns != wanted:
            fields = fields.arranged(
                [self.folder_columns[k] if k in self.folder_columns else columns.index(k) for k in wanted]
            )
        return fields, comments

    def roles(self) -> list[str]:
        """Return the roles that have a column, in the order of their fields."""
        usual = "source", "target", "time", *TIME_PARTS, "end", END_HOUR, "duration"
        return [*usual[:2], *self.further_target_roles, *(role for role in usual[2:] if role in self.columns)]

    @cached_property
    def further_target_roles(self) -> list[str]:
        """Return the roles of the targets after the first, in the order of their numbers."""
        return [f"target {number}" for number in range(2, len(target_roles(self.columns)) + 1)]

    def targets(self) -> list[Any]:
        """Return the columns or keys of all targets."""
        return [self.columns[role] for role in ("target", *self.further_target_roles)]

    def is_bipartite(self) -> bool:
        """Return whether the header shows that sources and targets are different kinds of node."""
        return self.konect == "bip" or self.role_names()[:2] == ["userid", "itemid"]

    def role_names(self) -> list[Any]:
        """Return the names of the columns of the source, the target and the time, or else their positions or keys."""
        columns = [self.columns.get(role) for role in ("source", "target", "time")]
        return [normalised_name(self.names[k]) if isinstance(k, int) and k < len(self.names) else k for k in columns]

    def cells(self, fields: Fields, times: Stamps | None = None) -> Cells:
        """Return the cells for the fields that `split` gave. If `times` are given, they replace the time column."""
        roles = self.roles()
        columns: dict[str, Any] = {role: fields.column(k) for k, role in enumerate(roles) if k >= 2}
        further_targets = [columns.pop(role) for role in self.further_target_roles]
        if times is not None:
            columns = {role: column for role, column in columns.items() if role in ("end", "duration")} | {
                "time": times
            }
        cells = cells_of(columns, fields.ids(), fields.faults, self.end_is_optional or self.zeek)
        return replace(
            cells,
            condition_columns=self._condition_cells(fields, len(roles)),
            further_targets=further_targets,
            has_header=bool(self.names),
            may_have_escapes=self.delimiter is not None and bool((fields.data == ord("'")).any()),
        )

    def complete_length(self, lines: bytes) -> int:
        """Return how many bytes of these whole lines are whole records."""
        return len(lines) if self.delimiter is None or self.zeek else complete_records_length(lines, self.delimiter)

    def describe(self) -> str:
        if self.delimiter is None:
            keys = (f"{plain_role(role)} = {quoted_excerpt(self.columns[role])}" for role in self.roles())
            return f"JSON Lines; {', '.join(keys)}{' if present' * (self.end_is_optional and 'end' in self.columns)}"
        header = "a header" if self.names else "no header"
        columns = describe_columns({role: self.columns[role] for role in self.roles()}, self.names)
        direction = DIRECTED_NOTE if self.konect == "asym" else ""
        return f"separated by {DELIMITERS[self.delimiter]}, with {header}; {columns}{direction}"

    def _condition_cells(self, fields: Fields, first: int) -> list[ConditionColumn]:
        """Return the cells that each condition tests, which are the fields from `first` on."""
        if not self.condition_columns:
            return []
        columns = [fields.column(first + k) for k in range(len(self.condition_columns))]
        if self.delimiter is None:  # a JSON number has no quote before it
            return [ConditionColumn(texts, texts.data[texts.begin - 1] != ord('"')) for texts in columns]
        # Where the comma marks decimals, spreadsheets separate fields with semicolons, and never with commas.
        hint = MarkHint(self.decimal_mark, "," if self.delimiter == ";" else ".", self.delimiter == ",")
        return [ConditionColumn(texts, hint=hint) for texts in columns]

    def _split_delimited(self, text: bytes, delimiter: str, columns: list[int], one_line: bool) -> tuple[Fields, int]:
        quote_limit = NO_QUOTES if self.zeek else ONE_LINE if one_line else LONGEST_QUOTE
        fields, comments = split_delimited(text, delimiter, columns, quote_limit)
        if self.zeek:
            unset = (fields.end - fields.begin == 1) & (fields.data[fields.begin] == ord("-"))
            fields.end[unset] = fields.begin[unset]
        if self.title_lines:
            firsts = range(min(len(fields), len(self.title_lines)))
            above = [i for i in firsts if fields.record(text, i).strip() in self.title_lines]
            fields = fields.take(np.delete(np.arange(len(fields)), above)) if above else fields
        return self._without_headers(fields, columns) if self.names else fields, comments

    def _without_headers(self, fields: Fields, columns: list[int]) -> Fields:
        """Drop each record that equals the header, which comes again where logs were joined or rotated."""
        rows = np.arange(len(fields))
        for k, column in reversed(list(enumerate(columns))):
            name = self.names[column].encode(errors="surrogateescape") if column < len(self.names) else b""
            rows = rows[fields.end[rows, k] - fields.begin[rows, k] == len(name)]
            for offset, byte in enumerate(name):
                rows = rows[fields.data[fields.begin[rows, k] + offset] == byte]
        return fields.take(np.delete(np.arange(len(fields)), rows)) if len(rows) else fields


def cells_of(columns: dict[str, Any], ids: Texts, faults: np.ndarray, end_is_optional: bool) -> Cells:
    """Return cells from the `ids` and the other `columns`, by role. A time in several columns is joined into one."""
    parts = [column for role, column in columns.items() if role.startswith("time")]
    end_or_duration = columns.get("end", columns.get("duration"))
    if (hour := columns.get(END_HOUR)) is not None:
        end_or_duration = joined_time([parts[0], hour])
        end_or_duration.end[hour.lengths() == 0] = end_or_duration.begin[hour.lengths() == 0]
    return Cells(
        ids,
        joined_time(parts),
        end_or_duration,
        faults,
        "duration" in columns,
        end_is_optional,
        same_day=hour is not None,
    )


def describe_columns(columns: dict[str, int], names: list[str]) -> str:
    def named(k: int) -> str:
        return quoted_excerpt(names[k], 40) if k < len(names) and names[k] else f"column {k + 1}"

    return ", ".join(
        f"{'with' if role in TIME_PARTS else f'{plain_role(role)} ='} {named(k)}" for role, k in columns.items()
    )
