"""This module holds all that an engine knows, and saves and restores it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from .._analyses import Question
from .._base import UsageError, setting
from .._links import span_of_events
from .._methods import LiveMethodState
from .._model import (
    Events,
    Nodes,
    Rule,
    StoredEngine,
    StoredLate,
    StoredProgress,
    clock_from,
    clock_state,
    events_from,
    events_state,
    nodes_state,
)
from .._time import NEVER, Clock, Duration, Rescaling, Span
from .._watches import Watches
from .late import LateEvents
from .past import EnginePast
from .progress import Progress
from .repairs import Repairs
from .retention import Retention


class EngineState:
    """The live method, the history, the late events and the watches, all on one clock.

    With a window, a waiting limit or moves there is no live method, and each answer is solved from the history.
    """

    def __init__(self, question: Question, retain: Duration | None = None) -> None:
        self.question = question
        self.keeper = question.timekeeper()
        self.clock: Clock | None = None  # the clock of the ticks held here; between batches, it is the keeper's
        self.events = 0
        self.time = -NEVER  # no event to come starts earlier, unless it is late; all snapshots through it are made
        self.last_start = -NEVER
        self.limit_snapshots = True  # whether a batch that makes too many snapshots due is refused
        self.progress = None if question.needs_history else Progress(question)
        self.history = Retention(question, retain)
        self.keeps_late = False
        self.late = LateEvents()
        self.repairs: Repairs | None = None
        self.past = EnginePast(self.history, self.late)
        self.past.progress = self.progress
        self.watches = Watches(question, self.keeper, self.past)

    @property
    def live(self) -> LiveMethodState | None:
        return self.progress and self.progress.live

    @property
    def nodes(self) -> Nodes:
        """The nodes that the live method knows."""
        return self.progress.nodes if self.progress else Nodes()

    @property
    def matrix_bytes(self) -> int:
        """The memory that this process holds for the matrices and the watches."""
        parts = self.progress, self.repairs and self.repairs.base, self.watches
        return sum(part.nbytes for part in parts if part)

    def kept_span(self, clock: Clock) -> Span:
        """Return the span outside which events are dropped. A move within the bounds may rest on stays outside them."""
        rule = self.question.rule
        return Span() if rule.moves else span_of_events(rule, self.question.bounds(clock))

    def change_rule(self, rule: Rule) -> None:
        """Take another rule, before any event has come. If the settings do not allow it, nothing changes."""
        question = replace(self.question, rule=rule)
        self.history.set_question(question)
        self.question = question
        self.progress = self.past.progress = None if question.needs_history else Progress(question)
        if rule.stays and rule.stays.linger:
            self.keeper.require(rule.stays.linger)
        self.watches.question = question
        self.watches.resume(self.watches.ledger)

    def keep_late(self) -> None:
        """Be ready for late events from now on."""
        if self.history.retain is not None and not self.history.retain.amount:
            raise UsageError(
                setting("keep_late") + " works from the history. Give " + setting("retain") + " more than 0."
            )
        self.keeps_late = True
        self.history.before_evicting = self._before_evicting
        if self.progress and not self.repairs:
            self.repairs = Repairs(self.progress, self.question, self.history.store)
            self.repairs.begin()

    def rescale(self) -> None:
        """Rescale all ticks, if the keeper has added decimals since the last call."""
        clock = self.keeper.clock
        if clock is not None and clock != self.clock:
            rescaling = Rescaling.between(self.clock, clock)
            for part in (self.history, self.progress, self.repairs):
                if part is not None:
                    part.rescale(rescaling)
            self.late.rescale(clock)
            self.time = rescaling.ticks(self.time)
            self.last_start = rescaling.ticks(self.last_start)
        self.clock = clock

    def state(self) -> StoredEngine:
        """Return what a checkpoint holds, apart from the events of the history."""
        self.rescale()
        state = StoredEngine(
            clock=self.clock and clock_state(self.clock),
            counters=[self.events, self.time, self.last_start, self.keeper.largest],
            lost_through=self.history.store.lost_through,
            nodes=nodes_state(self.nodes),
            live=self.live and self.live.state(),
        )
        if self.progress and self.progress.meetings:
            state["meetings"] = self.progress.meetings.state()
        if self.keeps_late:
            events, watermarks = self.late.all_waiting()
            repairs = self.repairs and self.repairs.state()
            state["late"] = StoredLate(waiting=events_state(events), watermarks=watermarks, repairs=repairs)
        # A complete history can give the arrivals again.
        if not self.history.complete and (watches := self.watches.state()):
            state["watches"] = watches
        return state

    def restore(self, state: StoredEngine, history: Iterable[Events]) -> None:
        """Load a checkpoint, after the keeper has been restored. Its run may have kept late events or not."""
        self.events, self.time, self.last_start, _ = state["counters"]
        self.watches.saved = state.get("watches")
        late = state.get("late")
        if self.progress and state["live"] is not None:
            progress = StoredProgress(time=self.time, nodes=state["nodes"], live=state["live"])
            if "meetings" in state:
                progress["meetings"] = state["meetings"]
            self.progress.restore(progress)
        if state["clock"] is not None and (self.events or late):
            self.clock = clock_from(state["clock"])
            self.history.restore(self.clock, state["lost_through"], history)
        if late:
            self.late.add(events_from(late["waiting"]), late["watermarks"])
        if late and late["repairs"] and self.progress:
            self.repairs = self.repairs or Repairs(self.progress, self.question, self.history.store)
            self.repairs.restore(late["repairs"])
        elif self.repairs:
            self.repairs.begin()
        self.rescale()
        if self.late:  # those that were accepted still count, even if this run keeps no further ones
            self.keep_late()
        elif self.repairs and not self.keeps_late:
            self.repairs.finish(self.time)
            self.repairs = None

    def checkpoint_saved(self, load: Callable[[], Any]) -> None:
        """Note how to read back the state that was just saved, so that lost shards can be rebuilt from it."""
        if self.live is not None:
            self.live.checkpoint_saved(lambda: load()["live"])
        if self.repairs:
            self.repairs.checkpoint_saved(lambda: load()["late"]["repairs"])

    def _before_evicting(self, before: int) -> int:
        """Return the time before which events may go. Late events that wait, and repairs, may need older ones."""
        before = min(before, self.late.first_start)
        if self.repairs:
            before = min(before, self.time)
            self.repairs.before_evicting(before)
        return before
