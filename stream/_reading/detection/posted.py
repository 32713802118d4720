"""This module reads posted events, each of which may have other keys than the one before."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from ....operators._base import InputError
from ....operators._runtime import Texts
from ....operators._time import Stamps
from ..diagnostics import GOOD
from ..formats import Fields, split_json
from ..options import ReadOptions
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
                if (detected := detect(sample, self.options)).delimiter is None and detected.columns.keys() <= set(
                    _ROLES
                ):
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
            condition_columns=self._condition_cells(fields, len(_ROLES)),
        )

    def _by_first_fitting(self, text: bytes, layouts: list[TextLayout]) -> tuple[Fields, np.ndarray, int]:
        """Read each record by the first layout whose keys it has.

        Return a field for each role and each condition, the indexes of the valid JSON records that no layout fits, and
        the number of comments.
        """
        keys = list(
            dict.fromkeys([*(key for layout in layouts for key in layout.columns.values()), *self.condition_columns])
        )
        found, comments = split_json(
            text, keys, [layout.columns["target"] for layout in layouts], self.condition_columns
        )
        present = found.end > found.begin
        begin, end = np.zeros((2, len(found), len(_ROLES) + len(self.condition_columns)), np.int64)
        for own, every in ((begin, found.begin), (end, found.end)):
            own[:, len(_ROLES) :] = every[:, [keys.index(key) for key in self.condition_columns]]
        left = np.ones(len(found), bool)
        for layout in layouts:
            roles = layout.roles()
            if self.options.fixed_duration is not None:
                roles = roles[:3]
            elif "duration" in roles:
                roles = [*roles[:3], "duration"]
            positions = [keys.index(layout.columns[role]) for role in roles]
            rows = left & present[:, positions[:3] if layout.end_is_optional else positions].all(axis=1)
            for role, position in zip(roles, positions, strict=True):
                np.copyto(begin[:, _ROLES.index(role)], found.begin[:, position], where=rows)
                np.copyto(end[:, _ROLES.index(role)], found.end[:, position], where=rows)
            left &= ~rows
        return replace(found, begin=begin, end=end), np.flatnonzero(left & (found.faults == GOOD)), comments
