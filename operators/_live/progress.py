"""This module feeds a live method, and tracks how far through the stream it has come."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from .._analyses import Question
from .._links import MeetingStream, links_of
from .._matrix import StaleState
from .._methods import LiveMethodState
from .._model import Events, Nodes, Recoder, StoredLive, StoredProgress, no_events, nodes_from, nodes_state
from .._time import NEVER, Rescaling

_EVENTS_AT_ONCE = 100_000  # the most events in one piece, so that catching up needs no more memory than a batch does


class MethodView(NamedTuple):
    """A live method from which an answer can be read, with the list that names its nodes."""

    live: LiveMethodState
    nodes: Nodes
    meetings: int | None  # how many meetings it has taken, or None if the events are not stays that meet


class Progress:
    """A live method, with its list of nodes, the stays that may still meet, and the time that it has reached."""

    def __init__(self, question: Question) -> None:
        self.live = question.method.start(question.workers)
        self.time = -NEVER  # it has taken all events that start before this, and applied all that happens before it
        self._question = question
        self._recode = Recoder()
        self.meetings = self._new_meeting_stream()

    @property
    def nodes(self) -> Nodes:
        return self._recode.nodes

    @property
    def nbytes(self) -> int:
        """The size of the matrices that this process holds."""
        return 0 if self._question.workers.remote else self.live.bytes_for(len(self.nodes))

    def coded(self, events: Events) -> Events:
        """Return the events with the method's node codes, adding new nodes to its list.

        Stays are returned as they are, because a place is no node. `push` gives codes to their meetings.
        """
        return events if self.meetings else self._recode(events)

    def push(self, coded: Events, until: int) -> None:
        """Give the method sorted events from `coded`. No later batch may start before `until`."""
        if self.meetings:
            coded = self._recode(self.meetings.take(coded, self._question.bounds(coded.clock), until))
        self.live.push(links_of(coded, self._question.rule), until)
        self.time = until

    def catch_up(self, events: Events, until: int) -> None:
        """Code and push any number of sorted events, a piece at a time."""
        for piece, stop in in_pieces(events, until):
            self.push(self.coded(piece), stop)

    def now(self) -> MethodView:
        return MethodView(self.live, self.nodes, self.meetings.count if self.meetings else None)

    @contextmanager
    def trial(self, events: Events | None, until: int, rescaling: Rescaling) -> Iterator[MethodView]:
        """Yield the method as it is after some more events, and undo them afterwards. Their clock may be finer."""
        if (meetings := copy(self.meetings)) and (events or self.time > -NEVER):
            meetings.rescale(rescaling)
            events = meetings.take(events or no_events(), self._question.bounds(rescaling.clock), until)
        events = Recoder(self.nodes.copy())(events) if events else no_events(nodes=self.nodes)
        with self.live.trial() as live:
            if rescaling.factor > 1:
                live.rescale(rescaling.factor)
            live.push(links_of(events, self._question.rule), until)
            yield MethodView(live, events.nodes, meetings.count if meetings else None)

    def reset_to(self, other: Progress | None) -> None:
        """Become a copy of `other`, or go back to the beginning of the stream if it is None."""
        self.live = self._question.method.start(self._question.workers)
        self.time = -NEVER
        self._recode = Recoder()
        self.meetings = copy(other.meetings) if other else self._new_meeting_stream()
        if other is not None:
            self.live.restore(other.copied_state())
            self.time = other.time
            self._recode = Recoder(other.nodes.copy())

    def copied_state(self) -> StoredLive:
        """Return a copy of the method's state.

        Shards keep the state that they began from, to rebuild a lost worker. So for them, all of it is read now.
        """
        while True:
            with suppress(StaleState):
                return _copied(self.live.state(), eager=self._question.workers.remote)

    def rescale(self, rescaling: Rescaling) -> None:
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

    def _new_meeting_stream(self) -> MeetingStream | None:
        return MeetingStream(self._question.rule, self._question.workers.budget) if self._question.rule.meets else None


def in_pieces(events: Events, until: int) -> Iterator[tuple[Events, int]]:
    """Yield sorted events a piece at a time, each with the time before which no later event starts."""
    for first in range(0, max(len(events), 1), _EVENTS_AT_ONCE):
        stop = first + _EVENTS_AT_ONCE
        yield events[first:stop], int(events.start[stop]) if stop < len(events) else until


def _copied(tree: Any, eager: bool) -> Any:
    """Copy nested dictionaries, lists and arrays. If `eager`, also read each value that a function loads lazily."""
    if isinstance(tree, dict):
        return {key: _copied(inner, eager) for key, inner in tree.items()}
    if isinstance(tree, list):
        return [_copied(inner, eager) for inner in tree]
    if callable(tree) and eager:
        value = tree()
        return lambda: value
    return tree.copy() if isinstance(tree, np.ndarray) else tree
