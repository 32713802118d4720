"""A live method, and how far through the stream it has come."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from .._analyses import Question
from .._matrix import StateMoved
from .._methods import Live
from .._model import Events, Nodes, Recoder, StoredLive, StoredProgress, no_events, nodes_from, nodes_state
from .._time import NEVER, Rescaling

_EVENTS_AT_ONCE = 100_000  # so that catching up needs no more memory than a batch does


class Progress:
    def __init__(self, question: Question) -> None:
        self.live = question.method.start(question.rule, question.workers)
        self.time = -NEVER  # it has taken all events that start before this, and applied all that happens before it
        self._question = question
        self._recode = Recoder()

    @property
    def nodes(self) -> Nodes:
        return self._recode.nodes

    @property
    def nbytes(self) -> int:
        """Of the matrices that this process holds."""
        return 0 if self._question.workers.remote else self.live.bytes_for(len(self.nodes))

    def coded(self, events: Events) -> Events:
        """With the codes of its list of nodes, which grows for them."""
        return self._recode(events)

    def push(self, coded: Events, until: int) -> None:
        self.live.push(coded, until)
        self.time = until

    def catch_up(self, events: Events, until: int) -> None:
        for piece, stop in in_pieces(events, until):
            self.push(self.coded(piece), stop)

    @contextmanager
    def trial(self, events: Events | None, until: int, factor: int) -> Iterator[tuple[Live, Nodes]]:
        """A twin that has also taken some events, whose ticks are finer by `factor`."""
        events = Recoder(self.nodes.copy())(events) if events else no_events(nodes=self.nodes)
        with self.live.trial() as live:
            if factor > 1:
                live.rescale(factor)
            live.push(events, until)
            yield live, events.nodes

    def become(self, other: Progress | None) -> None:
        """Be a copy of another, or else as at the beginning."""
        self.live = self._question.method.start(self._question.rule, self._question.workers)
        self.time = -NEVER
        self._recode = Recoder()
        if other is not None:
            self.live.restore(other.copied_state())
            self.time = other.time
            self._recode = Recoder(other.nodes.copy())

    def copied_state(self) -> StoredLive:
        """Shards keep the state that they began from, to rebuild a lost worker; so for them it is all read now."""
        while True:
            with suppress(StateMoved):
                return _copied(self.live.state(), eager=self._question.workers.remote)

    def follow(self, rescaling: Rescaling) -> None:
        self.live.rescale(rescaling.factor)
        self.time = rescaling.ticks(self.time)

    def state(self) -> StoredProgress:
        return StoredProgress(time=self.time, nodes=nodes_state(self.nodes), live=self.live.state())

    def restore(self, state: StoredProgress) -> None:
        self.time = state["time"]
        self._recode = Recoder(nodes_from(state["nodes"]))
        self.live.restore(state["live"])


def in_pieces(events: Events, until: int) -> Iterator[tuple[Events, int]]:
    """Sorted events some at a time, each piece with the time before which no later one starts."""
    for first in range(0, max(len(events), 1), _EVENTS_AT_ONCE):
        stop = first + _EVENTS_AT_ONCE
        yield events[first:stop], int(events.start[stop]) if stop < len(events) else until


def _copied(tree: Any, eager: bool) -> Any:
    if isinstance(tree, dict):
        return {key: _copied(inner, eager) for key, inner in tree.items()}
    if isinstance(tree, list):
        return [_copied(inner, eager) for inner in tree]
    if callable(tree) and eager:
        value = tree()
        return lambda: value
    return tree.copy() if isinstance(tree, np.ndarray) else tree
