"""This module reads answers from an engine's state, without changing it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from .._analyses import Answer, replay
from .._base import UsageError
from .._links import span_of_events
from .._model import Events, concatenate, in_time_order, on_clock
from .._stays import as_moves
from .._time import NEVER, Clock, Rescaling, Span
from .progress import MethodView
from .state import EngineState


class _Coverage(NamedTuple):
    """What an answer covers if the stream ends after the pending events."""

    pending: Events | None  # the pending events within the run's bounds, and the late events that wait
    clock: Clock | None  # the clock of those events, which may be finer than the engine's
    last_start: int
    span: Span
    final: bool


class Answers:
    """The answers of one engine. They come from its live method where that can give them, or else from its history."""

    def __init__(self, engine: EngineState) -> None:
        self._engine = engine
        self._question = engine.question

    def now(self, pending: Events | None = None, final: bool = False) -> Answer:
        """Return what the final answer would be if the stream ended after the sorted `pending` events."""
        return self.prepare(pending, final, full=True)()

    def prepare(self, pending: Events | None, final: bool = False, full: bool = False) -> Callable[[], Answer]:
        """Do the first half of `now`, and return the second, which may run on another thread while events come.

        In-reach may be left out of the answer unless it is `full`.
        """
        engine = self._engine
        question = self._question
        coverage = self._coverage(pending, final)
        time = (
            coverage.clock.format_time(coverage.last_start) if coverage.clock and coverage.last_start > -NEVER else None
        )
        if question.rule.moves:  # the last move does not start with the last stay, so a replay finds the span
            stays = self._events_of(coverage)
            return lambda: replace(next(replay(stays, replace(question, every=None))), final=final)
        if self._is_from_history():
            return partial(question.solve, self._events_of(coverage), coverage.span, time, final)
        seen = engine.events + len(engine.late)
        with self._trial(coverage) as (live, growing, meetings):
            count = engine.events + len(coverage.pending or ()) if meetings is None else meetings
            get_sizes = live.deferred_sizes(full)
            nodes = growing.first(len(growing))

        def finish() -> Answer:
            sizes = get_sizes()
            if not sizes.detached:
                members = sizes.members and partial(self._look_up, coverage, seen, "members")
                sketch = sizes.sketch and partial(self._look_up, coverage, seen, "sketch")
                sizes = replace(sizes, members=members, sketch=sketch)
            return Answer(sizes, nodes, question.method.name, count, time, final)

        return finish

    def periodic(self, clock: Clock, cut: int) -> Answer:
        """Return the answer for the snapshot at `cut`, to which the engine has just come."""
        engine = self._engine
        question = self._question
        time = clock.format_time(cut)
        coverage = _Coverage(None, clock, cut, question.span(clock, cut, periodic=True), False)
        if engine.progress is None or self._is_from_history():
            events = self._events_of(coverage)
            if question.rule.moves:
                events = span_of_events(question.rule, coverage.span).select(as_moves(events))
            return question.solve(events, coverage.span, time, False)
        with self._trial(coverage) if engine.repairs else nullcontext(engine.progress.now()) as (live, nodes, meetings):
            count = engine.events if meetings is None else meetings
            return Answer(live.sizes(False), nodes, question.method.name, count, time, False)

    def latest_span(self, pending: Events | None, clock: Clock) -> Span:
        """Return the span that an answer would cover now, on the given clock."""
        coverage = self._coverage(pending)
        return coverage.span.rescaled(coverage.clock or clock, clock)

    def _coverage(self, pending: Events | None, final: bool = False) -> _Coverage:
        engine = self._engine
        engine.rescale()
        pending = engine.kept_span(pending.clock).select(pending) if pending else None
        if engine.late:
            pending = in_time_order(concatenate([engine.late.all_waiting().events, *([pending] if pending else [])]))
        clock = pending.clock if pending else engine.clock
        if clock is None:
            return _Coverage(None, None, -NEVER, Span(), final)
        last_start = Rescaling.between(engine.clock, clock).ticks(engine.last_start)
        last_start = max(last_start, int(pending.start[-1])) if pending else last_start
        return _Coverage(pending, clock, last_start, self._question.span(clock, last_start, periodic=False), final)

    def _is_from_history(self) -> bool:
        """Tell whether there is no live method, or one that lacks each node's reach while the history can give it."""
        engine = self._engine
        return engine.live is None or (not self._question.method.streams_reach and engine.history.complete)

    def _events_of(self, coverage: _Coverage) -> Events:
        """Return the events of the history and the pending ones from which an answer is solved, in time order."""
        store = self._engine.history.store
        rule = self._question.rule
        clock = coverage.clock or store.clock
        used = Span() if rule.moves else span_of_events(rule, coverage.span)
        events = on_clock(store.select(used.rescaled(clock, store.clock)), clock)
        return in_time_order(concatenate([events, used.select(coverage.pending)])) if coverage.pending else events

    def _look_up(self, coverage: _Coverage, seen: int, name: str, node: int, outward: bool) -> Any:
        """Run an answer's trial again, to read a node's "members" or "sketch", which the answer did not copy.

        `seen` is how many events the engine had at the time of the answer. Raise if it has taken more since.
        """
        if self._engine.events + len(self._engine.late) != seen:
            raise UsageError("The tracker has taken more events since this result. Ask it for a new one.")
        with self._trial(coverage) as trial:
            return getattr(trial.live.sizes(False), name)(node, outward)

    @contextmanager
    def _trial(self, coverage: _Coverage) -> Iterator[MethodView]:
        """Have the live method take all events that the answer covers, and undo that afterwards."""
        engine = self._engine
        assert engine.progress is not None
        events = coverage.pending
        clock = coverage.clock or Clock()
        with ExitStack() as stack:
            if engine.repairs:
                answering = engine.repairs.answering(engine.time, engine.late.first_start, coverage.final)
                behind = on_clock(stack.enter_context(answering), clock)
                events = in_time_order(concatenate([behind, *([events] if events else [])]))
            rescaling = Rescaling.between(engine.clock, clock)
            yield stack.enter_context(engine.progress.trial(events, coverage.span.stop, rescaling))
