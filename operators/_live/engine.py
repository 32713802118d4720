"""Reach on a stream of ordered events."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._analyses import MOST_SNAPSHOTS, Question, Reach, used_by
from .._base import InputError, TimereachWarning, UsageError
from .._methods import Live, Lookup
from .._model import (
    Events,
    Nodes,
    Recoder,
    State,
    clock_from,
    clock_state,
    concatenate,
    no_events,
    nodes_from,
    nodes_state,
    on_clock,
)
from .._time import NEVER, Clock, Duration, Span, magnitude, rescaled
from .retention import Retention


class Engine:
    """Takes batches in time order, and gives the snapshots that fall due. Not safe for two threads at once.

    A live method keeps reach current. With a window or a waiting limit there is none: each result
    is solved from the history.
    """

    def __init__(self, question: Question, retain: Duration | None = None) -> None:
        self.question = question
        self.limit_snapshots = True
        self.history = Retention(question, retain)
        self.clock: Clock | None = None
        self.events = 0
        self.time = -NEVER  # no event to come starts earlier, and the snapshots through it are out
        self._last_start = -NEVER
        self._largest = 0  # of all ticks seen, to tell whether a finer clock can hold them
        self._recode = Recoder()
        self._live = None if question.needs_history else question.method._start(question.rule, question.workers)

    @property
    def matrix_bytes(self) -> int:
        """Of the matrices that this process holds."""
        if self._live is None or self.question.workers.remote:
            return 0
        return self._live.bytes_for(len(self._recode.nodes))

    def feed(self, events: Events, watermark: int | None = None) -> Iterator[Reach]:
        """Take sorted events. A `watermark`, in their ticks, is the start of a coming event, or before it."""
        if not len(events) and (watermark is None or not self.events):
            return
        decimals = events.clock.decimals
        events = self._admitted(events)
        clock = events.clock
        if len(events) and events.start[0] < self.time:
            raise InputError(
                f"An event at {clock.spell(events.start[0])} came after the time {clock.spell(self.time)}. "
                "Give batches in time order, or use a pipeline with some lateness."
            )
        through = int(events.start[-1]) if len(events) else self.time
        if watermark is not None and self.question.stop is None:  # or else that coming event may not count
            through = max(through, watermark * 10 ** (clock.decimals - decimals))
        if not len(events) and not self.events:
            return
        done, after = 0, self.time if self.events else int(events.start[0])
        for cut in self._without_floods(self.question.due(clock, after, through, self.limit_snapshots), events):
            stop = int(events.start.searchsorted(cut))
            self._push(events[done:stop], cut)
            done = stop
            if self._live is None or self._prefers_history():
                covered = self._covered(self.question.span(clock, cut, periodic=True), None)
                yield self.question.solve(covered, cut, clock.spell(cut), False)
            else:
                sizes, method = self._live.sizes(False), self.question.method._name
                yield Reach(sizes, self._recode.nodes, method, self.events, clock.spell(cut), False)
        self._push(events[done:] if done else events, through)

    def result(self, pending: Events | None = None, final: bool = False) -> Reach:
        """What the final result would be if the stream ended after the sorted `pending` events. Changes nothing."""
        return self.prepare(pending, final, full=True)()

    def prepare(self, pending: Events | None, final: bool = False, full: bool = False) -> Callable[[], Reach]:
        """`result` in two steps. The second does any long work, and may run on another thread while events come."""
        (pending, last, span), seen = self._looking_at(pending), self.events
        time = self.clock.spell(last) if self.clock and last > -NEVER else None
        if self._live is None or self._prefers_history():
            return partial(self.question.solve, self._covered(span, pending), span.stop, time, final)

        def later(name: str) -> Lookup:
            def look_up(node: int, outward: bool) -> Any:
                if self.events != seen:
                    raise UsageError("The tracker has taken more events since this result. Ask it for a new one.")
                with self._finished(pending, span.stop) as (live, _):
                    return getattr(live.sizes(False), name)(node, outward)

            return look_up

        def finish() -> Reach:
            sizes = get_sizes()
            if not sizes.detached:
                lookups = {name: getattr(sizes, name) and later(name) for name in ("members", "sketch")}
                sizes = replace(sizes, **lookups)
            return Reach(sizes, nodes, self.question.method._name, seen + len(pending or ()), time, final)

        with self._finished(pending, span.stop) as (live, growing):
            get_sizes, nodes = live.deferred_sizes(full), growing.first(len(growing))
        return finish

    def latest_span(self, pending: Events | None) -> Span:
        """What a result now covers."""
        return self._looking_at(pending)[2]

    def state(self) -> State:
        """All but the events of the history."""
        return {
            "clock": clock_state(self.clock),
            "counters": [self.events, self.time, self._last_start, self._largest],
            "lost_through": self.history.store._lost_through,
            "nodes": nodes_state(self._recode.nodes),
            "live": self._live and self._live.state(),
        }

    def restore(self, state: State, history: Iterable[Events]) -> None:
        self.clock, self._recode = clock_from(state["clock"]), Recoder(nodes_from(state["nodes"]))
        self.events, self.time, self._last_start, self._largest = state["counters"]
        if self._live is not None:
            self._live.restore(state["live"])
        if self.clock is not None and self.events:
            self.history.restore(self.clock, state["lost_through"], history)

    def saved_as(self, load: Callable[[], State]) -> None:
        """Hear where the state was just saved, so that lost shards can be rebuilt from there."""
        if self._live is not None:
            self._live.saved_as(lambda: load()["live"])

    def _looking_at(self, pending: Events | None) -> tuple[Events | None, int, Span]:
        """The pending events that count, the last start, and what a result with them covers."""
        pending = self._admitted(pending) if pending else None
        last = int(pending.start[-1]) if pending else self._last_start
        return pending, last, self.question.span(self.clock, last, periodic=False) if self.clock else Span()

    def _without_floods(self, cuts: range, events: Events) -> Iterator[int]:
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

    def _prefers_history(self) -> bool:
        """Whether the live method lacks each node's reach, and the history can still give it."""
        return not self.question.method._streams_reach and self.history.complete

    def _covered(self, span: Span, pending: Events | None) -> Events:
        used = used_by(self.question.rule, span)
        events = self.history.store._select(used)
        return concatenate([events, used.select(pending)]) if pending else events

    @contextmanager
    def _finished(self, pending: Events | None, until: int) -> Iterator[tuple[Live, Nodes]]:
        assert self._live is not None
        nodes = self._recode.nodes
        events = Recoder(nodes.copy())(on_clock(pending, self.clock or pending.clock)) if pending else None
        with self._live.trial() as live:
            live.push(events or no_events(nodes=nodes), until)
            yield live, events.nodes if events else nodes

    def _push(self, events: Events, until: int) -> None:
        room = self.question.workers.budget
        if self._live is not None:
            coded = self._recode(events)
            room -= self.matrix_bytes
            if room > 0:  # history gives way before the matrix grows
                self.history.fit(events.clock, self.time, room)
            self._live.push(coded, until)
        self.history.add(events)
        self.events, self.time = self.events + len(events), until
        if len(events):
            self._last_start = int(events.start[-1])
        self.history.expire(events.clock, until)
        self.history.fit(events.clock, until, room)

    def _admitted(self, events: Events) -> Events:
        """The events that count, on the engine's clock, which takes more decimals when they need them."""
        old = self.clock if self.events else None  # a mere look at pending events settles nothing
        clock = self.question.clock_for(events.clock) if old is None else old.shared_with(events.clock)
        events = on_clock(events, clock)
        if old is None:
            self.history.check(clock)
            self._largest = 0
        elif clock.decimals > old.decimals:
            factor = 10 ** (clock.decimals - old.decimals)
            self._largest = int(rescaled(np.array([self._largest]), old.decimals, clock.decimals)[0])
            self.history.refine(clock, factor)
            if self._live is not None:
                self._live.rescale(factor)
            self.time, self._last_start = self.time * factor, self._last_start * factor
        self.clock = clock
        self._largest = max(self._largest, magnitude(events.end), magnitude(events.start[:1]))
        return used_by(self.question.rule, self.question.bounds(clock)).select(events)
