"""This module tracks the watched ids that have had no event, since a mistyped id would look like an all-clear."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence, Set

import numpy as np

from .._model import Events, Nodes, Rule, one_slip_away
from .._runtime import Texts
from .past import Past, have_events

_MOST_SUGGESTED = 5  # ids of one watch for which near ones are looked up
_SEPARATORS = re.compile(r"\s*[,;|]\s*|\s+")


class UnseenIds:
    """Parts the watched ids into those that have had an event, and those that have not."""

    def __init__(self, rule: Rule, past: Past, seen: Set[str]) -> None:
        """`seen` are ids that are known to have had an event, even if the past has lost it."""
        self.seen = set(seen)
        self._unseen: set[str] = set()
        self._past = past
        # Under moves the nodes are places, whose ids are stored with a mark before them.
        self._mark = rule.stays.mark if rule.stays and rule.moves else b""
        self._lookup: tuple[list[str], Nodes] | None = None  # the unseen ids, and their stored forms in the same order

    def add(self, ids: Iterable[str]) -> None:
        """Begin to track some ids, by looking them up in the past."""
        if new := [node for node in dict.fromkeys(ids) if node not in self.seen and node not in self._unseen]:
            for node, is_known in zip(new, self._knows(Texts.of(new)).tolist(), strict=True):
                (self.seen if is_known else self._unseen).add(node)
            self._lookup = None

    def keep_only(self, ids: Set[str]) -> None:
        self.seen &= ids
        self._unseen &= ids
        self._lookup = None

    def take(self, parts: Sequence[Events]) -> None:
        """Note the ids of newly accepted events."""
        for events in parts if self._unseen else ():
            if self._lookup is None:
                listed = list(self._unseen)
                self._lookup = listed, Nodes.of(self._as_stored(Texts.of(listed)))
            listed, stored = self._lookup
            if len(events) < len(listed):  # look up whichever are fewer
                found = stored.find(events.nodes.texts(np.append(events.source, events.target)))
            else:
                found = np.flatnonzero(have_events(stored.texts(), events))
            met = {listed[at] for at in found[found >= 0].tolist()}
            self.seen |= met
            self._unseen -= met
            if 2 * len(self._unseen) < len(listed):
                self._lookup = None

    def among(self, ids: Sequence[str], held: Events) -> list[str]:
        """Return those of some tracked ids that have had no event, not even a `held` one."""
        unseen = [node for node in ids if node in self._unseen]
        if not unseen or not len(held):
            return unseen
        are_held = have_events(self._as_stored(Texts.of(unseen)), held)
        return [node for node, is_held in zip(unseen, are_held.tolist(), strict=True) if not is_held]

    def suggestions(self, unseen: Sequence[str]) -> dict[str, list[str]]:
        """Return known ids that the first few unseen ones may have meant: the parts of a list, or one a slip away."""
        found = {}
        for typed in unseen[:_MOST_SUGGESTED]:
            parts = [part for part in _SEPARATORS.split(typed) if part]
            if len(parts) > 1 and self._knows(Texts.of(parts)).any():
                found[typed] = parts
            elif near := one_slip_away(typed, self._knows):
                found[typed] = [near]
        return found

    def _knows(self, ids: Texts) -> np.ndarray:
        return self._past.knows(self._as_stored(ids)) | self._past.method_knows(ids)

    def _as_stored(self, ids: Texts) -> Texts:
        if not self._mark:
            return ids
        marked = [self._mark + node for node in ids.to_bytes()]
        ends = np.cumsum([len(node) for node in marked], dtype=np.int64)
        return Texts(np.frombuffer(b"".join(marked), np.uint8).copy(), np.append(0, ends)[:-1], ends)


def about_suggestions(name: str, suggestions: dict[str, list[str]]) -> str:
    """Return a warning about the unseen ids of a watch for which there are suggestions."""
    return " ".join(
        f"The watch {name!r} names {typed!r}, which has had no event. Did you mean {' and '.join(map(repr, near))}?"
        for typed, near in suggestions.items()
    )
