"""This module shows all events that a live run has seen as one index, for queries and traces."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...operators._history import Combined, Ids, Index, Store
from ...operators._links import span_of_events
from ...operators._model import Events, Stays, concatenate, in_time_order, no_events, on_clock
from ...operators._runtime import Texts
from ...operators._time import NEVER, Clock, Span, common_clock
from .._pipeline import Run
from .caveats import about_run


class HistoryCoverage(NamedTuple):
    """How fully an answer from the history covers what it was asked about."""

    complete: bool  # whether all history that it needed was still kept
    caveats: list[str]


class _LiveSelection(NamedTuple):
    """The part of a `select` that is made between two batches, with what is needed to add the archived events."""

    live: Events  # the selected events that are in memory
    span: Span  # on `clock`
    clock: Clock
    archives: Index


class LiveHistory(Index):
    """An index of a run's archives, its retained history, and its pending and late events.

    Each query gets its own. A query makes only one `select`, and so sees one state of the run.
    """

    def __init__(self, run: Run, inspect: Callable[[Callable[[], Any]], Any]) -> None:
        """Create the index. `inspect` runs a function between two batches, and returns its result."""
        self.directed = run.engine.question.rule.directed
        self.window_opening: Any = None  # where the run's window cut the last `select`, if it did
        self.windowed = False  # whether to keep to the run's window; set for a query without bounds
        self.opens_after = False  # whether a span leaves out events that start exactly at its opening
        self.closes_after = False  # whether a span includes what happens exactly at its close
        self._about_lost: list[str] = []  # a caveat, if the last `select` needed events that are lost
        self._run = run
        self._inspect = inspect
        self._own_clock = inspect(self._clock_now)  # None if the run has had no event
        self.clock = self._own_clock or self._archives().clock

    def __len__(self) -> int:
        return self._inspect(lambda: len(self._live()) + len(self._archives()))

    @property
    def complete(self) -> bool:
        """Whether all events that the last `select` needed are still kept."""
        return not self._about_lost

    def coverage(self) -> HistoryCoverage:
        """Say what the last `select` may lack."""
        return HistoryCoverage(self.complete, [*about_run(self._run, self.windowed), *self._about_lost])

    def span(self, start: Any = None, stop: Any = None, at: Any = None) -> Span:
        has_times = self._own_clock or len(self._archives())
        span = Span.of(self.clock, start, stop, at) if has_times else Span()
        if self.opens_after and abs(span.after) < NEVER:
            span = span._replace(first=span.after + 1)
        if self.closes_after and abs(span.stop) < NEVER:
            span = span._replace(stop=Span.of(self.clock, at=stop).stop)
        if self.windowed and self._run.engine.question.rule.meets:  # what counts of a stay depends on the window
            span &= self._inspect(lambda: self._run.engine.answers.latest_span(self._run.orderer.pending(), self.clock))
        return span

    def stays(self) -> Stays | None:
        return self._run.engine.question.rule.stays

    def knows(self, ids: Texts) -> np.ndarray:
        live = self._inspect(lambda: self._live().knows(ids) | (self._run.engine.nodes.find(ids) >= 0))
        return live if live.all() else live | self._archives().knows(ids)

    def select(self, span: Span, sources: Ids = None, targets: Ids = None) -> Events:
        events, span, clock, archives = self._inspect(lambda: self._select_live(span, sources, targets))
        if len(archives):  # archives never change, so they are read without holding up the run
            archived = archives.select(span.rescaled(clock, archives.clock), sources, targets)
            events = in_time_order(concatenate([archived, events]))
        return on_clock(events, common_clock([clock, events.clock])) if len(events) else no_events(clock)

    def _select_live(self, span: Span, sources: Ids, targets: Ids) -> _LiveSelection:
        """Select the events that are in memory, and note what they lack. This must run between two batches."""
        engine = self._run.engine
        clock = self._clock_now() or self.clock  # the clock may have taken more decimals since the query began
        span = span.rescaled(self.clock, clock)
        if self.windowed and engine.question.window and engine.question.rule.stays is None:
            window = engine.answers.latest_span(self._run.orderer.pending(), clock)
            self.window_opening = clock.format_time(window.first) if window.first > -NEVER else None
            span &= span_of_events(engine.question.rule, window)
        live = self._live()
        own = span.rescaled(clock, live.clock)
        self._about_lost = live.caveats(own)
        return _LiveSelection(live.select(own, sources, targets), span, clock, self._archives())

    def _clock_now(self) -> Clock | None:
        """Return the clock of the pending events, or else the run's.

        They differ if a held event has more decimals than the run's clock, or is the only event so far.
        """
        pending = self._run.orderer.pending()
        return pending.clock if len(pending) else self._run.engine.keeper.clock

    def _archives(self) -> Index:
        return Combined(list(self._run.engine.past.archives()), self.directed)

    def _live(self) -> Index:
        """Return an index of the events in memory: the retained history, and the late and pending events."""
        engine = self._run.engine
        waiting = Store.of(concatenate([engine.late.all_waiting().events, self._run.orderer.pending()]), self.directed)
        return Combined([engine.past.kept(), waiting], self.directed)
