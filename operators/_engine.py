"""Reach on a stream of ordered events."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from ._core.clock import NEVER, Clock, magnitude, rescaled
from ._core.errors import InputError, UsageError
from ._core.events import Events, Recoder, no_events, on_clock
from ._core.nodes import Nodes
from ._methods.base import Live
from ._question import Question
from ._result import Reach


class Engine:
    """Takes batches in time order, and gives the snapshots that fall due. Not safe for two threads at once."""

    def __init__(self, question: Question) -> None:
        self.question = question
        self.limit_snapshots = True
        self.clock: Clock | None = None
        self.events = 0
        self.time = -NEVER  # no event to come starts earlier, and the snapshots through it are out
        self._last_start = -NEVER
        self._largest = 0  # of all ticks seen, to tell whether a finer clock can hold them
        self._recode = Recoder()
        self._live = question.method.start(question.rule, question.workers)

    def feed(self, events: Events, watermark: int | None = None) -> Iterator[Reach]:
        """Take sorted events. A `watermark`, in their ticks, is the start of a coming event, or before it."""
        if not len(events) and (watermark is None or not self.events):
            return
        decimals = events.clock.decimals
        events = self._on_own_clock(events)
        clock, method = events.clock, self.question.method.name
        if len(events) and events.start[0] < self.time:
            raise InputError(
                f"An event at {clock.spell(events.start[0])} came after the time {clock.spell(self.time)}. "
                "Give batches in time order, or use a pipeline with some lateness."
            )
        through = int(events.start[-1]) if len(events) else self.time
        if watermark is not None:
            through = max(through, watermark * 10 ** (clock.decimals - decimals))
        after = self.time if self.events else int(events.start[0])
        done = 0
        for cut in self.question.due(clock, after, through, self.limit_snapshots):
            stop = int(events.start.searchsorted(cut))
            self._push(events[done:stop], cut)
            done = stop
            yield Reach(self._live.sizes(False), self._recode.nodes, method, self.events, clock.spell(cut), False)
        self._push(events[done:] if done else events, through)

    def result(self, pending: Events | None = None, final: bool = False, full: bool = True) -> Reach:
        """What the final result would be if the stream ended after the sorted `pending` events. Changes nothing."""
        pending = self._on_own_clock(pending) if pending else None
        seen = self.events

        def members(node: int, outward: bool) -> np.ndarray:
            if self.events != seen:
                raise UsageError("The tracker has taken more events since this result. Ask it for a new one.")
            with self._finished(pending) as (live, _):
                return live.members(node, outward)

        with self._finished(pending) as (live, nodes):
            sizes = replace(live.sizes(full), members=members)
        last = int(pending.start[-1]) if pending else self._last_start
        time = self.clock.spell(last) if self.clock else None
        return Reach(sizes, nodes, self.question.method.name, seen + len(pending or ()), time, final)

    @contextmanager
    def _finished(self, pending: Events | None) -> Iterator[tuple[Live, Nodes]]:
        nodes = self._recode.nodes
        events = Recoder(nodes.copy())(on_clock(pending, self.clock or pending.clock)) if pending else None
        with self._live.trial() as live:
            live.push(events or no_events(nodes=nodes), NEVER)
            yield live, events.nodes if events else nodes

    def _push(self, events: Events, until: int) -> None:
        self._live.push(self._recode(events), until)
        self.events, self.time = self.events + len(events), until
        if len(events):
            self._last_start = int(events.start[-1])

    def _on_own_clock(self, events: Events) -> Events:
        """Bring events to the engine's clock, which takes more decimals when they need them."""
        old = self.clock
        clock = self.question.clock_for(events.clock) if old is None else old.shared_with(events.clock)
        events = on_clock(events, clock)
        if old is not None and clock.decimals > old.decimals:
            factor = 10 ** (clock.decimals - old.decimals)
            self._largest = int(rescaled(np.array([self._largest]), old.decimals, clock.decimals)[0])
            self._live.rescale(factor)
            if self.events:
                self.time, self._last_start = self.time * factor, self._last_start * factor
        self.clock = clock
        self._largest = max(self._largest, magnitude(events.end), magnitude(events.start[:1]))
        return events
