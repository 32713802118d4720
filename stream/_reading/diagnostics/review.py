"""This module finds the filters that match nothing in a whole input, or in the beginning of a stream."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import reduce

import numpy as np

from ....operators._base import did_you_mean, phrase, setting
from ....operators._model import Events, Nodes
from ..options import Column, Condition
from .condition_review import ConditionReview
from .outcomes import RowTally
from .remarks import ids_as_written
from .suggestions import suggestion

# A stream has no end to wait for, so it is judged after so many rows. A filter that keeps nothing is the more urgent,
# and one that leaves nothing out may only be waiting for a rare row.
_ROWS_FOR_NOTHING_KEPT = 1_000
_ROWS_FOR_NOTHING_LEFT_OUT = 10_000
_IDS_NAMED = 20


class FilterReview:
    """The sum of what `where`, `without` and several targets have met. It gives each warning once."""

    def __init__(self) -> None:
        self.is_resumed = False  # an earlier process read some rows, so even the end of the input proves little
        self._rows = 0
        self._kept = 0  # how many rows passed all conditions
        self._conditions: dict[Condition, ConditionReview] = {}
        self._without: dict[tuple[str, ...], np.ndarray] = {}  # for each source's ids, which of them some row had
        self._targets: dict[Column, bool] = {}
        self._nodes = Nodes()  # the ids that a mistyped one is compared with
        self._said: set[object] = set()

    def add(self, tally: Mapping[str, int]) -> None:
        """Take in the outcomes that a chunk's tally carries."""
        if not isinstance(tally, RowTally) or (outcomes := tally.outcomes) is None:
            return
        self._rows += outcomes.rows
        for outcome in outcomes.conditions:
            if outcome.condition not in self._conditions:
                self._conditions[outcome.condition] = ConditionReview(outcome.condition)
            self._conditions[outcome.condition].add(outcome, outcomes.rows)
        if outcomes.conditions:
            self._kept += int(np.count_nonzero(reduce(np.logical_and, (one.passing for one in outcomes.conditions))))
        if outcomes.without:
            self._without[outcomes.without] = outcomes.without_found | self._without.get(outcomes.without, False)
        for column, is_found in outcomes.targets_found.items():
            self._targets[column] = is_found or self._targets.get(column, False)

    def add_nodes(self, events: Events) -> None:
        """Take in the ids of some events, for as long as one of `without` may need a suggestion."""
        if self._is_new("without") and not all(found.all() for found in self._without.values()):
            self._nodes.add(ids_as_written(events).texts())

    def new_warnings(self, at_end: bool = True) -> list[str]:
        """Return the warnings that were not returned before. Until the end, some wait for enough rows."""
        is_whole = at_end and not self.is_resumed
        found = []
        if self._rows >= (1 if is_whole else _ROWS_FOR_NOTHING_KEPT):
            found += self._on_nothing_kept(is_whole)
        if self._rows >= (1 if is_whole else _ROWS_FOR_NOTHING_LEFT_OUT):
            found += self._on_nothing_matched(is_whole)
        for condition, review in self._conditions.items():
            found += [
                ((condition, key), text) for key, text in review.doubts().items() if self._is_new((condition, key))
            ]
        self._said.update(key for key, _ in found)
        return [text for _, text in found]

    def _is_new(self, key: object) -> bool:
        return key not in self._said

    def _rows_met(self, is_whole: bool) -> str:
        rows = f"{self._rows:,} row{'s' * (self._rows != 1)}"
        return f"the {rows}" + ("" if is_whole else " since the restart" if self.is_resumed else " so far")

    def _on_nothing_kept(self, is_whole: bool) -> Iterator[tuple[object, str]]:
        """Yield each warning with the key that keeps it from being repeated."""
        barren = {condition: review for condition, review in self._conditions.items() if not review.kept}
        for condition in filter(self._is_new, barren):
            yield condition, barren[condition].describe_no_effect(self._rows_met(is_whole))
        if self._conditions and not self._kept and not barren and self._is_new("where"):
            template = "Each test of {} keeps some rows, but none of {} passes them all. Tests must hold together."
            yield "where", phrase(template, setting("where"), self._rows_met(is_whole))

    def _on_nothing_matched(self, is_whole: bool) -> Iterator[tuple[object, str]]:
        """Yield each warning with the key that keeps it from being repeated."""
        rows = self._rows_met(is_whole)
        for condition, review in self._conditions.items():
            if review.kept and review.has_no_effect and self._is_new(condition):
                yield condition, review.describe_no_effect(rows)
        for column, is_found in self._targets.items():
            if not is_found and self._is_new(key := ("target", column)):
                yield key, suggestion({"target": column}) + f" is empty or absent in all of {rows}. Check its name."
        if self._is_new("without"):
            yield from (("without", text) for text in self._describe_unmatched_ids(rows))

    def _describe_unmatched_ids(self, rows: str) -> Iterator[str]:
        unmatched = [ids[at] for ids, found in self._without.items() for at in np.flatnonzero(~found).tolist()]
        for node in unmatched[:_IDS_NAMED]:
            # After a space, an id that begins with a dash could be taken for a flag.
            named = suggestion({"without": node}, between="=" if node.startswith("-") else " ")
            hint = did_you_mean(self._nodes.nearest(node)) or " Check the id, which is text as written."
            yield named + f" leaves out nothing, as that id is in none of {rows}.{hint}"
        if (more := len(unmatched) - _IDS_NAMED) > 0:
            yield phrase("The same holds for {:,} more of the ids in {}.", more, setting("without"))
