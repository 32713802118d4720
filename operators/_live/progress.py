"""A live method, and how far through the stream it has come."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from .._analyses import Question
from .._links import MeetingStream, links_of
from .._matrix import StateMoved
from .._methods import Live
from .._model import Events, Nodes, Recoder, StoredLive, StoredProgress, no_events, nodes_from, nodes_state
from .._time import NEVER, Rescaling

_EVENTS_AT_ONCE = 100_000  # so that catching up needs no more memory than a batch does


class Trial(NamedTuple):
    live: Live
    nodes: Nodes
    meetings: int | None  # how many, if the events are stays


class Progress:
    def __init__(self, question: Question) -> None:
        self.live = question.method.start(question.workers)
        self.time = -NEVER  # it has taken all events that start before this, and applied all that happens before it
        self._question = question
        self._recode = Recoder()
        self.meetings = self._no_meetings()

    @property
    def nodes(self) -> Nodes:
        return self._recode.nodes

    @property
    def nbytes(self) -> int:
        """Of the matrices that this process holds."""
        return 0 if self._question.workers.remote else self.live.bytes_for(len(self.nodes))

    def coded(self, events: Events) -> Events:
        """With the codes of its list of nodes, which grows for them. Stays get none, as a place is no node."""
        return events if self.meetings else self._recode(events)

    def push(self, coded: Events, until: int) -> None:
        if self.meetings:
            coded = self._recode(self.meetings.take(coded, self._question.bounds(coded.clock), until))
        self.live.push(links_of(coded, self._question.rule), until)
        self.time = until

    def catch_up(self, events: Events, until: int) -> None:
        for piece, stop in in_pieces(events, until):
            self.push(self.coded(piece), stop)

    def now(self) -> Trial:
        return Trial(self.live, self.nodes, self.meetings.count if self.meetings else None)

    @contextmanager
    def trial(self, events: Events | None, until: int, rescaling: Rescaling) -> Iterator[Trial]:
        """A twin that has also taken some events, on a clock that may be finer."""
        if (meetings := copy(self.meetings)) and (events or self.time > -NEVER):
            meetings.rescale(rescaling)
            events = meetings.take(events or no_events(), self._question.bounds(rescaling.clock), until)
        events = Recoder(self.nodes.copy())(events) if events else no_events(nodes=self.nodes)
        with self.live.trial() as live:
            if rescaling.factor > 1:
                live.rescale(rescaling.factor)
            live.push(links_of(events, self._question.rule), until)
            yield Trial(live, events.nodes, meetings.count if meetings else None)

    def become(self, other: Progress | None) -> None:
        """Be a copy of another, or else as at the beginning."""
        self.live = self._question.method.start(self._question.workers)
        self.time = -NEVER
        self._recode = Recoder()
        self.meetings = copy(other.meetings) if other else self._no_meetings()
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
        if self.meetings:
            self.meetings.rescale(rescaling)

    def state(self) -> StoredProgress:
        state = StoredProgress(time=self.time, nodes=nodes_state(self.nodes), live=self.live.state())
        if self.meetings:
            state["meetings"] = self.meetings.state()
        return state

    def restore(self, state: StoredProgress) -> None:
        self.time = state["time"]
        self._recode = Recoder(nodes_from(state["nodes"]))
        self.live.restore(state["live"])
        if self.meetings and "meetings" in state:
            self.meetings.restore(state["meetings"])

    def _no_meetings(self) -> MeetingStream | None:
        return MeetingStream(self._question.rule, self._question.workers.budget) if self._question.rule.meets else None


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
