"""Reach on a stream of ordered events."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from .._analyses import MOST_SNAPSHOTS, Answer, Question, used_by
from .._base import InputError, TimereachWarning, UsageError
from .._methods import Live
from .._model import (
    Events,
    Nodes,
    Recoder,
    StoredEngine,
    clock_from,
    clock_state,
    concatenate,
    no_events,
    nodes_from,
    nodes_state,
    on_clock,
)
from .._time import NEVER, Clock, Duration, Rescaling, Span
from .retention import Retention


class _Outlook(NamedTuple):
    """How things would stand if the stream ended after the pending events."""

    pending: Events | None  # those that count
    last_start: int
    span: Span  # what an answer covers


class Engine:
    """Takes batches in time order, and gives the snapshots that fall due. Not safe for two threads at once.

    A live method keeps reach current. With a window or a waiting limit there is none: each answer
    is solved from the history. All events come on the clock of `keeper`.
    """

    def __init__(self, question: Question, retain: Duration | None = None) -> None:
        self.question = question
        self.keeper = question.timekeeper()
        self.limit_snapshots = True
        self.history = Retention(question, retain)
        self.clock: Clock | None = None  # of the ticks held here; between batches, the keeper's
        self.events = 0
        self.time = -NEVER  # no event to come starts earlier, and the snapshots through it are out
        self.live = None if question.needs_history else question.method.start(question.rule, question.workers)
        self._last_start = -NEVER
        self._recode = Recoder()

    @property
    def nodes(self) -> Nodes:
        """Those of the live method."""
        return self._recode.nodes

    @property
    def matrix_bytes(self) -> int:
        """Of the matrices that this process holds."""
        if self.live is None or self.question.workers.remote:
            return 0
        return self.live.bytes_for(len(self.nodes))

    def feed(self, events: Events, watermark: int | None = None) -> Iterator[Answer]:
        """Take sorted events. A `watermark` is the start of a coming event, or before it."""
        self._follow_clock()
        if self.clock is None:
            return
        events = self._within_bounds(events)
        if not self.events:
            if not len(events):
                return
            self.history.check(events.clock)
        self._check_order(events)
        through = int(events.start[-1]) if len(events) else self.time
        if watermark is not None and self.question.stop is None:  # or else that coming event may not count
            through = max(through, watermark)
        after = self.time if self.events else int(events.start[0])
        cuts = self.question.due(events.clock, after, through, self.limit_snapshots)
        done = 0
        for cut in _without_floods(cuts, events):
            stop = int(events.start.searchsorted(cut))
            self._push(events[done:stop], cut)
            done = stop
            yield self._periodic(events.clock, cut)
        self._push(events[done:] if done else events, through)

    def answer(self, pending: Events | None = None, final: bool = False) -> Answer:
        """What the final answer would be if the stream ended after the sorted `pending` events. Changes nothing."""
        return self.prepare(pending, final, full=True)()

    def prepare(self, pending: Events | None, final: bool = False, full: bool = False) -> Callable[[], Answer]:
        """`answer` in two steps. The second does any long work, and may run on another thread while events come."""
        outlook = self._outlook(pending)
        time = self.clock.spell(outlook.last_start) if self.clock and outlook.last_start > -NEVER else None
        if self._solves_from_history():
            covered = self._covered(outlook.span, outlook.pending)
            return partial(self.question.solve, covered, outlook.span.stop, time, final)
        seen = self.events
        with self._finished(outlook) as (live, growing):
            get_sizes = live.deferred_sizes(full)
            nodes = growing.first(len(growing))

        def finish() -> Answer:
            sizes = get_sizes()
            if not sizes.detached:
                members = sizes.members and partial(self._look_up, outlook, seen, "members")
                sketch = sizes.sketch and partial(self._look_up, outlook, seen, "sketch")
                sizes = replace(sizes, members=members, sketch=sketch)
            return Answer(sizes, nodes, self.question.method.name, seen + len(outlook.pending or ()), time, final)

        return finish

    def latest_span(self, pending: Events | None) -> Span:
        """What an answer now covers."""
        return self._outlook(pending).span

    def state(self) -> StoredEngine:
        """All but the events of the history."""
        return StoredEngine(
            clock=self.clock and clock_state(self.clock),
            counters=[self.events, self.time, self._last_start, self.keeper.largest],
            lost_through=self.history.store.lost_through,
            nodes=nodes_state(self.nodes),
            live=self.live and self.live.state(),
        )

    def restore(self, state: StoredEngine, history: Iterable[Events]) -> None:
        """After the keeper has been restored."""
        self.events, self.time, self._last_start, _ = state["counters"]
        self._recode = Recoder(nodes_from(state["nodes"]))
        if self.live is not None and state["live"] is not None:
            self.live.restore(state["live"])
        if state["clock"] is not None and self.events:
            self.clock = clock_from(state["clock"])
            self.history.restore(self.clock, state["lost_through"], history)
        self._follow_clock()

    def saved_as(self, load: Callable[[], Any]) -> None:
        """Hear where the state was just saved, so that lost shards can be rebuilt from there."""
        if self.live is not None:
            self.live.saved_as(lambda: load()["live"])

    def _follow_clock(self) -> None:
        clock = self.keeper.clock
        if clock is not None and clock != self.clock:
            rescaling = Rescaling.between(self.clock, clock)
            self.history.follow(rescaling)
            if self.live is not None:
                self.live.rescale(rescaling.factor)
            self.time = rescaling.ticks(self.time)
            self._last_start = rescaling.ticks(self._last_start)
        self.clock = clock

    def _within_bounds(self, events: Events) -> Events:
        return used_by(self.question.rule, self.question.bounds(events.clock)).select(events)

    def _check_order(self, events: Events) -> None:
        if len(events) and events.start[0] < self.time:
            clock = events.clock
            raise InputError(
                f"An event at {clock.spell(events.start[0])} came after the time {clock.spell(self.time)}. "
                "Give batches in time order, or use a pipeline with some lateness."
            )

    def _periodic(self, clock: Clock, cut: int) -> Answer:
        time = clock.spell(cut)
        if self.live is None or self._solves_from_history():
            covered = self._covered(self.question.span(clock, cut, periodic=True), None)
            return self.question.solve(covered, cut, time, False)
        return Answer(self.live.sizes(False), self.nodes, self.question.method.name, self.events, time, False)

    def _outlook(self, pending: Events | None) -> _Outlook:
        self._follow_clock()
        pending = self._within_bounds(pending) if pending else None
        last_start = int(pending.start[-1]) if pending else self._last_start
        span = self.question.span(self.clock, last_start, periodic=False) if self.clock else Span()
        return _Outlook(pending, last_start, span)

    def _solves_from_history(self) -> bool:
        """Whether there is no live method; or it lacks each node's reach, and the history can still give that."""
        return self.live is None or (not self.question.method.streams_reach and self.history.complete)

    def _covered(self, span: Span, pending: Events | None) -> Events:
        used = used_by(self.question.rule, span)
        events = self.history.store.select(used)
        return concatenate([events, used.select(pending)]) if pending else events

    def _look_up(self, outlook: _Outlook, seen: int, name: str, node: int, outward: bool) -> Any:
        """Run an answer's trial again, to read what the answer did not copy."""
        if self.events != seen:
            raise UsageError("The tracker has taken more events since this result. Ask it for a new one.")
        with self._finished(outlook) as (live, _):
            return getattr(live.sizes(False), name)(node, outward)

    @contextmanager
    def _finished(self, outlook: _Outlook) -> Iterator[tuple[Live, Nodes]]:
        assert self.live is not None
        events = no_events(nodes=self.nodes)
        if outlook.pending:
            events = Recoder(self.nodes.copy())(on_clock(outlook.pending, self.clock or outlook.pending.clock))
        with self.live.trial() as live:
            live.push(events, outlook.span.stop)
            yield live, events.nodes

    def _push(self, events: Events, until: int) -> None:
        room = self.question.workers.budget
        if self.live is not None:
            events = self._recode(events)
            room -= self.matrix_bytes
            if room > 0:  # history gives way before the matrix grows
                self.history.fit(events.clock, self.time, room)
            self.live.push(events, until)
        self.history.add(events, coded=self.live is not None)
        self.events += len(events)
        self.time = until
        if len(events):
            self._last_start = int(events.start[-1])
        self.history.expire(events.clock, until)
        self.history.fit(events.clock, until, room)


def _without_floods(cuts: range, events: Events) -> Iterator[int]:
    """A gap in the data that makes too many snapshots due gives only its first and its last."""
    while cuts:
        yield cuts[0]
        following = events.start[events.start.searchsorted(cuts[0]) :][:1]
        silent = (min([cuts[-1], *following.tolist()]) - cuts[0]) // cuts.step
        if silent > MOST_SNAPSHOTS:
            first, last = (events.clock.spell(cuts[at]) for at in (0, silent))
            warnings.warn(
                f"No event starts between {first} and {last}, so the {silent - 1:,} snapshots between are left "
                "out. If that gap is a surprise, look for a source with a wrong clock or unit.",
                TimereachWarning,
                stacklevel=2,
            )
        cuts = cuts[silent if silent > MOST_SNAPSHOTS else 1 :]
