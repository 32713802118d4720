"""This module reads posted events, each of which may have other keys than the one before."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ....operators._base import InputError
from ....operators._runtime import Texts
from ....operators._time import Stamps
from ..diagnostics import GOOD
from ..formats import Fields, split_json
from ..options import ReadOptions, plain_role
from ..rows import Cells
from .layout import TextLayout
from .sniffer import detect

_ROLES = ("source", "target", "time", "end", "duration")
_USUAL = {role: role for role in _ROLES[:4]}
_SAMPLE = 150
_END, _DURATION = 3, 4  # their positions in `_ROLES`


@dataclass(frozen=True)
class PostedLayout(TextLayout):
    """A layout that chooses the keys anew for each record.

    A record is read by the keys that the options name, if it has them; or else by `source`, `target`, `time` and `end`;
    or else by the keys that would be detected in a file.
    """

    options: ReadOptions = field(default_factory=ReadOptions)

    @classmethod
    def of(cls, options: ReadOptions) -> PostedLayout:
        condition_columns = [str(condition.column) for condition in options.conditions]
        return cls(None, _USUAL, [], True, condition_columns=condition_columns, options=options)

    def split(self, text: bytes, one_line: bool = False) -> tuple[Fields, int]:
        given = {role: str(key) for role, key in self.options.given().items()}
        named = {role: key for role, key in _USUAL.items() if key not in given.values()} | given
        as_given = TextLayout(None, named, [], self.options.open_ends or not given.keys() & {"end", "duration"})
        layouts = [as_given] * (bool(given) and named.keys() >= set(_ROLES[:3])) + [TextLayout(None, _USUAL, [], True)]
        layouts += [TextLayout(None, _USUAL | {"target": "place"}, [], True)] * (self.options.place is not None)
        fields, unread, comments = self._by_first_fitting(text, layouts)
        if len(unread):
            sample = b"\n".join(fields.record(text, row).encode() for row in unread[:_SAMPLE].tolist())
            with suppress(InputError):
                detected = detect(sample, self.options)
                if detected.delimiter is None and set(map(plain_role, detected.columns)) <= set(_ROLES):
                    fields, _, comments = self._by_first_fitting(text, [*layouts, detected])
        return fields, comments

    def cells(self, fields: Fields, times: Stamps | None = None) -> Cells:
        has_duration = fields.end[:, _DURATION] > fields.begin[:, _DURATION]
        begin, end = (np.where(has_duration, side[:, _DURATION], side[:, _END]) for side in (fields.begin, fields.end))
        end_or_duration = Texts(fields.data, begin, end)
        return Cells(
            fields.ids(),
            fields.column(2),
            end_or_duration,
            fields.faults,
            has_duration,
            True,
            condition_columns=self._condition_cells(fields, len(self._field_roles)),
            further_targets=[fields.column(k) for k in range(len(_ROLES), len(self._field_roles))],
        )

    @cached_property
    def _field_roles(self) -> list[str]:
        """Return the role of each field before those of the conditions."""
        return [*_ROLES, *(role for role in self.options.given() if role not in _ROLES)]

    def _by_first_fitting(self, text: bytes, layouts: list[TextLayout]) -> tuple[Fields, np.ndarray, int]:
        """Read each record by the first layout whose keys it has.

        Return a field for each role and each condition, the indexes of the valid JSON records that no layout fits, and
        the number of comments.
        """
        keys = list(
            dict.fromkeys([*(key for layout in layouts for key in layout.columns.values()), *self.condition_columns])
        )
        found, comments = split_json(
            text, keys, [key for layout in layouts for key in layout.targets()], self.condition_columns
        )
        present = found.end > found.begin
        field_roles = self._field_roles
        begin, end = np.zeros((2, len(found), len(field_roles) + len(self.condition_columns)), np.int64)
        for own, every in ((begin, found.begin), (end, found.end)):
            own[:, len(field_roles) :] = every[:, [keys.index(key) for key in self.condition_columns]]
        left = np.ones(len(found), bool)
        for layout in layouts:
            ending = [role for role in ("duration", "end") if role in layout.columns][:1]
            ending = ending if self.options.fixed_duration is None else []
            targets = ["target", *layout.further_target_roles]
            positions = {role: keys.index(layout.columns[role]) for role in ("source", "time", *targets, *ending)}
            needed = ["source", "time", *([] if layout.end_is_optional else ending)]
            rows = left & present[:, [positions[role] for role in needed]].all(axis=1)
            rows &= present[:, [positions[role] for role in targets]].any(axis=1)
            for role, position in positions.items():
                np.copyto(begin[:, field_roles.index(role)], found.begin[:, position], where=rows)
                np.copyto(end[:, field_roles.index(role)], found.end[:, position], where=rows)
            left &= ~rows
        return replace(found, begin=begin, end=end), np.flatnonzero(left & (found.faults == GOOD)), comments
