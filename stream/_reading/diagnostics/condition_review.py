"""This module sums up the outcomes of one condition of `where`, and words what is wrong with it."""

from __future__ import annotations

import numpy as np

from ....operators._base import counted, did_you_mean, phrase
from ....operators._model import Nodes
from ....operators._runtime import Texts
from ..options import Condition
from ..written_numbers import MarkCounts, notation_of, number_of
from .faults import quoted_excerpt
from .outcomes import AssumedMark, ConditionOutcome
from .suggestions import suggestion

_SAMPLED_CELLS = 200_000  # values are suggested from about so many of the column's first cells
_VALUES_SHOWN = 5
_SHOWN_LENGTH = 40
_MARK_NAMES = {".": "point", ",": "comma"}


class ConditionReview:
    """What one condition has met so far."""

    def __init__(self, condition: Condition) -> None:
        self.kept = 0
        self._condition = condition
        self._named = suggestion({"where": condition.text})
        self._rows = 0
        self._filled = 0
        self._refused = 0  # how many cells were filled and readable, and failed
        self._unreadable = 0
        self._values = Nodes()
        self._counts = np.zeros(0, np.int64)  # how often each of `_values` was seen
        self._extremes: list[tuple[float, str]] = []  # the least and the greatest cell, each after its sort key
        self._marks = MarkCounts()
        self._assumed: dict[str, AssumedMark] = {}  # by mark
        self._number_as_text = ""  # a cell that is a number, though the column is ordered as text

    @property
    def has_no_effect(self) -> bool:
        """Return whether the condition kept no row, or left none out for its value."""
        if not self.kept:
            return True
        if self._condition.is_ordering or not self._condition.value:
            return self._condition.comparison != "=" and self.kept + self._unreadable == self._rows
        return self._condition.comparison == "!=" and not self._refused

    def add(self, outcome: ConditionOutcome, rows: int) -> None:
        is_first = not self._filled
        self._rows += rows
        self.kept += int(np.count_nonzero(outcome.passing))
        self._filled += int(np.count_nonzero(outcome.filled))
        self._unreadable += int(np.count_nonzero(outcome.unreadable))
        self._refused += int(np.count_nonzero(outcome.filled & ~outcome.unreadable & ~outcome.passing))
        self._marks = self._marks.plus(outcome.marks)
        if new := outcome.assumed:
            old = self._assumed.get(new.mark, new._replace(cells=0))
            self._assumed[new.mark] = old._replace(
                cells=old.cells + new.cells, is_doubtful=old.is_doubtful or new.is_doubtful
            )
        if is_first and self._filled and self._condition.is_ordering and outcome.sort_keys is None:
            cell = outcome.cells[int(outcome.filled.argmax())]
            self._number_as_text = "" if number_of(cell) is None else cell
        if self.has_no_effect:
            self._note_values(outcome)

    def describe_no_effect(self, rows: str) -> str:
        """Return the warning for a condition that has no effect. `rows` names those that it has met."""
        if not self.kept:
            problem = f" keeps none of {rows}."
        elif self._condition.comparison == "!=" and self._rows > self.kept:
            empty = counted(self._rows - self.kept, "row")
            problem = f" matches none of {rows}, so it leaves out only the {empty} where the column is empty."
        else:
            problem = f" leaves out none of {rows}."
        return self._named + problem + self._describe_values()

    def doubts(self) -> dict[str, str]:
        """Return the warnings about how the condition read its numbers, each under a key that stays the same."""
        shown = self._marks.mark
        doubts = {}
        for mark, assumed in self._assumed.items():
            if shown != mark and (shown or assumed.is_doubtful or any(self._marks)):
                doubts[f"assumed {mark} against {shown}"] = self._describe_assumption(assumed, shown)
        value = self._condition.value
        notation = notation_of(value)
        if notation and notation.ambiguous_mark and shown == "," and self._condition.is_ordering:
            doubts["value"] = phrase(
                "In {}, {} is read as {}, though the column has decimal commas. If you meant {}, write that.",
                self._named,
                value,
                *(_without_ambiguity(value, mark) for mark in ".,"),
            )
        if self._number_as_text:
            doubts["text"] = phrase(
                "{} compares text, letter by letter, as {} is no number. But the column has numbers such as {}. "
                "To compare those, write a number.",
                self._named,
                quoted_excerpt(value, _SHOWN_LENGTH),
                quoted_excerpt(self._number_as_text, _SHOWN_LENGTH),
            )
        return doubts

    def _describe_assumption(self, assumed: AssumedMark, shown: str) -> str:
        other = "." if assumed.mark == "," else ","
        if shown:
            cause = f"but other rows of the column have a decimal {_MARK_NAMES[shown]}"
        else:
            cause = "though the column has both marks" if any(self._marks) else "though the log shows no decimal mark"
        value = _without_ambiguity(self._condition.value, ".", other, least_decimals=2)
        return phrase(
            "{} read {} as {}, {}. That decided {}. If the decimal mark is a {}, write the value with one: {}.",
            self._named,
            quoted_excerpt(assumed.example, _SHOWN_LENGTH),
            number_of(assumed.example, assumed.mark),
            cause,
            counted(assumed.cells, "row"),
            _MARK_NAMES[other],
            suggestion({"where": self._condition._replace(value=value).text}),
        )

    def _note_values(self, outcome: ConditionOutcome) -> None:
        """Keep what a warning would show of the column: its extremes, and how often its first values occur."""
        if self._condition.is_ordering and outcome.sort_keys:
            rows = np.flatnonzero(outcome.filled & ~outcome.unreadable)
            if len(keys := outcome.sort_keys()[rows]):
                self._extremes += [(float(keys[at]), outcome.cells[rows[at]]) for at in (keys.argmin(), keys.argmax())]
                self._extremes = [min(self._extremes), max(self._extremes)]
        if not self._extremes and self._counts.sum() < _SAMPLED_CELLS:
            codes = self._values.add(outcome.cells.take(np.flatnonzero(outcome.filled)[:_SAMPLED_CELLS]))
            counts = np.bincount(codes, minlength=len(self._values))
            counts[: len(self._counts)] += self._counts
            self._counts = counts

    def _describe_values(self) -> str:
        """Return sentences about the column's values, with a space before each."""
        if not self._filled:
            return f" No row has a value in the column {self._condition.column!r}. Check its name."
        if self._extremes:
            least, greatest = (quoted_excerpt(cell, _SHOWN_LENGTH) for _, cell in self._extremes)
            return f" The column's values run from {least} to {greatest}."
        value = self._condition.value
        may_be_typo = value and not self._condition.is_ordering and self._values.find(Texts.of([value]))[0] < 0
        hint = did_you_mean(self._values.nearest(value)) if may_be_typo else ""
        commonest = self._values.texts(np.argsort(-self._counts, kind="stable")[:_VALUES_SHOWN]).tolist()
        listed = ", ".join(quoted_excerpt(cell, _SHOWN_LENGTH) for cell in commonest)
        if len(self._values) == 1:
            return f"{hint} The column holds only {listed}."
        return f"{hint} The column's commonest values are {listed}."


def _without_ambiguity(text: str, mark: str, new_mark: str = ".", least_decimals: int = 0) -> str:
    """Return a number that is read with the decimal `mark`, rewritten with `new_mark` so that it has one meaning."""
    whole, _, fraction = f"{number_of(text, mark):f}".partition(".")
    fraction = fraction.rstrip("0").ljust(least_decimals, "0")
    return whole + new_mark * bool(fraction) + fraction + "0" * (len(fraction) == 3)
