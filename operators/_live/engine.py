"""Reach on a stream of ordered events."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._analyses import MOST_SNAPSHOTS, Answer, Question, replay, used_by
from .._base import InputError, TimereachWarning, UsageError, setting
from .._methods import Live
from .._model import (
    Events,
    Nodes,
    Rule,
    StoredEngine,
    StoredLate,
    StoredProgress,
    Times,
    clock_from,
    clock_state,
    concatenate,
    events_from,
    events_state,
    in_time_order,
    nodes_state,
    on_clock,
    stays_of,
)
from .._stays import as_moves
from .._time import NEVER, Clock, Duration, Rescaling, Span, clamp, rescaled, saturated
from .._watches import Watches
from .late import LateEvents
from .past import KeptPast
from .progress import Progress, Trial, in_pieces
from .repairs import Repairs
from .retention import Retention


class _Outlook(NamedTuple):
    """How things would stand if the stream ended after the pending events."""

    pending: Events | None  # those that count
    clock: Clock | None  # theirs, which may be finer than the engine's
    last_start: int
    span: Span  # what an answer covers
    final: bool


class Engine:
    """Takes batches in time order, and gives the snapshots that fall due. Not safe for two threads at once.

    A live method keeps reach current. With a window, a waiting limit or moves there is none: each answer
    is solved from the history. All events come on the clock of `keeper`.
    """

    def __init__(self, question: Question, retain: Duration | None = None) -> None:
        self.question = question
        self.keeper = question.timekeeper()
        self.limit_snapshots = True
        self.history = Retention(question, retain)
        self.clock: Clock | None = None  # of the ticks held here; between batches, the keeper's
        self.events = 0
        self.time = -NEVER  # no event to come starts earlier, unless it is late; and the snapshots through it are out
        self.keeps_late = False
        self.late = LateEvents()
        self.repairs: Repairs | None = None
        self.past = KeptPast(self.history)
        self.watches = Watches(question, self.keeper, self.past)  # whoever feeds the engine also tells these
        self._progress = None if question.needs_history else Progress(question)
        self._last_start = -NEVER

    @property
    def live(self) -> Live | None:
        return self._progress and self._progress.live

    @property
    def nodes(self) -> Nodes:
        """Those of the live method."""
        return self._progress.nodes if self._progress else Nodes()

    @property
    def matrix_bytes(self) -> int:
        """Of the matrices that this process holds, and of the watches."""
        parts = self._progress, self.repairs and self.repairs.base, self.watches
        return sum(part.nbytes for part in parts if part)

    def change_rule(self, rule: Rule) -> None:
        """Before any event has come."""
        self.question = replace(self.question, rule=rule)
        self.history.serve(self.question)
        self._progress = None if self.question.needs_history else Progress(self.question)
        if rule.stays and rule.stays.linger:
            self.keeper.require(rule.stays.linger)
        self.watches.question = self.question
        self.watches.resume(self.watches.ledger)

    def keep_late(self) -> None:
        """Be ready for `take_late` from now on."""
        if self.history.retain is not None and not self.history.retain.amount:
            raise UsageError(
                setting("keep_late") + " works from the history. Give " + setting("retain") + " more than 0."
            )
        self.keeps_late = True
        self.history.before_evicting = self._before_evicting
        if self._progress and not self.repairs:
            self.repairs = Repairs(self._progress, self.question, self.history.store)
            self.repairs.begin()

    def can_repair(self, events: Events, watermarks: Times) -> np.ndarray:
        """Which late events are within the retained history, as it was when their sources were at `watermarks`."""
        self._follow_clock()
        assert self.clock is not None
        start = saturated(events.start, events.clock.decimals, self.clock.decimals)
        end = saturated(events.end, events.clock.decimals, self.clock.decimals)
        within = end > self.history.store.lost_through
        if self.repairs:
            within &= start >= self.repairs.first_repairable
        if (retain := self.history.retain) is not None:
            marks = rescaled(watermarks.ticks, watermarks.clock.decimals, self.clock.decimals)
            length = clamp(math.ceil(self.clock.length(retain)))
            within &= (start if self.repairs else end) >= np.maximum(marks, length - NEVER) - length
        return within

    def take_late(self, events: Events, watermarks: Times) -> None:
        """Events that `can_repair` allows. Each counts in all answers, and in the snapshots after its watermark."""
        self._follow_clock()
        marks = rescaled(watermarks.ticks, watermarks.clock.decimals, events.clock.decimals)
        counted = self._kept(events.clock).holds(events)
        if counted.any():
            self.late.add(events[counted], marks[counted])
        if counted.any() and self.repairs:
            lateness = int((marks - events.start).view(np.uint64)[counted].max())
            self.repairs.make_way(int(events.start[counted].min()), lateness)

    def feed(self, events: Events, watermark: int | None = None) -> Iterator[Answer]:
        """Take sorted events. A `watermark` is the start of a coming event, or before it."""
        self._follow_clock()
        if self.clock is None:
            return
        self._check_kind(events)
        events = self._within_bounds(events)
        first = min([self.late.first_watermark, *events.start[:1].tolist()])
        if not self.events:
            if not len(events) and (watermark is None or first > watermark or self.question.stop is not None):
                return
            self.history.check(events.clock)
        self._check_order(events)
        through = int(events.start[-1]) if len(events) else self.time
        if watermark is not None and self.question.stop is None:  # or else that coming event may not count
            through = max(through, watermark)
        cuts = self.question.due(events.clock, self.time if self.events else first, through, self.limit_snapshots)
        done = 0
        for cut in _without_floods(cuts, events):
            stop = int(events.start.searchsorted(cut))
            self._push(events[done:stop], self.late.take_through(cut - 1), cut)
            done = stop
            yield self._periodic(events.clock, cut)
        self._push(events[done:] if done else events, self.late.take_through(through), through)

    def catch_up(self, events: Events, until: int, evicted: int, lost_through: int) -> None:
        """Begin from a sorted history, which so many other events have left. Snapshots through `until` are out."""
        self._follow_clock()
        if self.clock is None:
            return
        self.history.check(self.clock)
        self.history.store.lost_through = lost_through
        self.events = evicted
        for piece, stop in in_pieces(self._within_bounds(on_clock(events, self.clock)), until):
            self._push(piece, None, stop)

    def answer(self, pending: Events | None = None, final: bool = False) -> Answer:
        """What the final answer would be if the stream ended after the sorted `pending` events. Changes nothing."""
        return self.prepare(pending, final, full=True)()

    def prepare(self, pending: Events | None, final: bool = False, full: bool = False) -> Callable[[], Answer]:
        """`answer` in two steps. The second does any long work, and may run on another thread while events come."""
        outlook = self._outlook(pending, final)
        time = outlook.clock.spell(outlook.last_start) if outlook.clock and outlook.last_start > -NEVER else None
        if self.question.rule.moves:  # the last of them is not the last stay
            stays = self._covered(outlook)
            return lambda: replace(next(replay(stays, replace(self.question, every=None))), final=final)
        if self._solves_from_history():
            return partial(self.question.solve, self._covered(outlook), outlook.span, time, final)
        seen = self.events + len(self.late)
        with self._finished(outlook) as (live, growing, meetings):
            count = self.events + len(outlook.pending or ()) if meetings is None else meetings
            get_sizes = live.deferred_sizes(full)
            nodes = growing.first(len(growing))

        def finish() -> Answer:
            sizes = get_sizes()
            if not sizes.detached:
                members = sizes.members and partial(self._look_up, outlook, seen, "members")
                sketch = sizes.sketch and partial(self._look_up, outlook, seen, "sketch")
                sizes = replace(sizes, members=members, sketch=sketch)
            return Answer(sizes, nodes, self.question.method.name, count, time, final)

        return finish

    def latest_span(self, pending: Events | None, clock: Clock) -> Span:
        """What an answer now covers."""
        outlook = self._outlook(pending)
        return outlook.span.rescaled(outlook.clock or clock, clock)

    def state(self) -> StoredEngine:
        """All but the events of the history."""
        self._follow_clock()
        state = StoredEngine(
            clock=self.clock and clock_state(self.clock),
            counters=[self.events, self.time, self._last_start, self.keeper.largest],
            lost_through=self.history.store.lost_through,
            nodes=nodes_state(self.nodes),
            live=self.live and self.live.state(),
        )
        if self._progress and self._progress.meetings:
            state["meetings"] = self._progress.meetings.state()
        if self.keeps_late:
            events, watermarks = self.late.whole()
            repairs = self.repairs and self.repairs.state()
            state["late"] = StoredLate(waiting=events_state(events), watermarks=watermarks, repairs=repairs)
        if not self.history.complete and (watches := self.watches.state()):  # or else the history gives them again
            state["watches"] = watches
        return state

    def restore(self, state: StoredEngine, history: Iterable[Events]) -> None:
        """After the keeper has been restored. The state's run may have kept late events or not."""
        self.events, self.time, self._last_start, _ = state["counters"]
        self.watches.saved = state.get("watches")
        late = state.get("late")
        if self._progress and state["live"] is not None:
            progress = StoredProgress(time=self.time, nodes=state["nodes"], live=state["live"])
            if "meetings" in state:
                progress["meetings"] = state["meetings"]
            self._progress.restore(progress)
        if state["clock"] is not None and (self.events or late):
            self.clock = clock_from(state["clock"])
            self.history.restore(self.clock, state["lost_through"], history)
        if late:
            self.late.add(events_from(late["waiting"]), late["watermarks"])
        if late and late["repairs"] and self._progress:
            self.repairs = self.repairs or Repairs(self._progress, self.question, self.history.store)
            self.repairs.restore(late["repairs"])
        elif self.repairs:
            self.repairs.begin()
        self._follow_clock()
        if self.late:  # the last of them are kept, whatever becomes of later ones
            self.keep_late()
        elif self.repairs and not self.keeps_late:
            self.repairs.finish(self.time)
            self.repairs = None

    def saved_as(self, load: Callable[[], Any]) -> None:
        """Hear where the state was just saved, so that lost shards can be rebuilt from there."""
        if self.live is not None:
            self.live.saved_as(lambda: load()["live"])
        if self.repairs:
            self.repairs.saved_as(lambda: load()["late"]["repairs"])

    def _follow_clock(self) -> None:
        clock = self.keeper.clock
        if clock is not None and clock != self.clock:
            rescaling = Rescaling.between(self.clock, clock)
            for part in (self.history, self._progress, self.repairs):
                if part is not None:
                    part.follow(rescaling)
            self.late.follow(clock)
            self.time = rescaling.ticks(self.time)
            self._last_start = rescaling.ticks(self._last_start)
        self.clock = clock

    def _within_bounds(self, events: Events) -> Events:
        return self._kept(events.clock).select(events)

    def _kept(self, clock: Clock) -> Span:
        """A move within the bounds may rest on stays outside them."""
        return Span() if self.question.rule.moves else used_by(self.question.rule, self.question.bounds(clock))

    def _check_kind(self, events: Events) -> None:
        if len(events) and stays_of(events) != self.question.rule.stays:
            raise InputError(
                "Stays are mixed with other events, or with stays that are read otherwise. Read all alike; a pipeline "
                "takes stays from a FileSource or a KafkaSource that is given their place."
            )

    def _check_order(self, events: Events) -> None:
        if len(events) and events.start[0] < self.time:
            clock = events.clock
            raise InputError(
                f"An event at {clock.spell(events.start[0])} came after the time {clock.spell(self.time)}. "
                "Give batches in time order, or use a pipeline with some lateness."
            )

    def _periodic(self, clock: Clock, cut: int) -> Answer:
        time = clock.spell(cut)
        outlook = _Outlook(None, clock, cut, self.question.span(clock, cut, periodic=True), False)
        if self.live is None or self._solves_from_history():
            events = self._covered(outlook)
            if self.question.rule.moves:
                events = used_by(self.question.rule, outlook.span).select(as_moves(events))
            return self.question.solve(events, outlook.span, time, False)
        assert self._progress is not None
        with self._finished(outlook) if self.repairs else nullcontext(self._progress.now()) as (live, nodes, meetings):
            count = self.events if meetings is None else meetings
            return Answer(live.sizes(False), nodes, self.question.method.name, count, time, False)

    def _outlook(self, pending: Events | None, final: bool = False) -> _Outlook:
        self._follow_clock()
        pending = self._within_bounds(pending) if pending else None
        if self.late:
            pending = in_time_order(concatenate([self.late.whole().events, *([pending] if pending else [])]))
        clock = pending.clock if pending else self.clock
        if clock is None:
            return _Outlook(None, None, -NEVER, Span(), final)
        last_start = Rescaling.between(self.clock, clock).ticks(self._last_start)
        last_start = max(last_start, int(pending.start[-1])) if pending else last_start
        return _Outlook(pending, clock, last_start, self.question.span(clock, last_start, periodic=False), final)

    def _solves_from_history(self) -> bool:
        """Whether there is no live method; or it lacks each node's reach, and the history can still give that."""
        return self.live is None or (not self.question.method.streams_reach and self.history.complete)

    def _covered(self, outlook: _Outlook) -> Events:
        store = self.history.store
        clock = outlook.clock or store.clock
        used = Span() if self.question.rule.moves else used_by(self.question.rule, outlook.span)
        events = on_clock(store.select(used.rescaled(clock, store.clock)), clock)
        return in_time_order(concatenate([events, used.select(outlook.pending)])) if outlook.pending else events

    def _look_up(self, outlook: _Outlook, seen: int, name: str, node: int, outward: bool) -> Any:
        """Run an answer's trial again, to read what the answer did not copy."""
        if self.events + len(self.late) != seen:
            raise UsageError("The tracker has taken more events since this result. Ask it for a new one.")
        with self._finished(outlook) as trial:
            return getattr(trial.live.sizes(False), name)(node, outward)

    @contextmanager
    def _finished(self, outlook: _Outlook) -> Iterator[Trial]:
        assert self._progress is not None
        events = outlook.pending
        clock = outlook.clock or Clock()
        with ExitStack() as stack:
            if self.repairs:
                behind = stack.enter_context(self.repairs.answering(self.time, self.late.first_start, outlook.final))
                events = in_time_order(concatenate([on_clock(behind, clock), *([events] if events else [])]))
            rescaling = Rescaling.between(self.clock, clock)
            yield stack.enter_context(self._progress.trial(events, outlook.span.stop, rescaling))

    def _push(self, events: Events, late: Events | None, until: int) -> None:
        room = self.question.workers.budget
        if self._progress and not self.repairs:
            events = self._progress.coded(events)
            if (room := room - self.matrix_bytes) > 0:  # history gives way before the matrix grows
                self.history.fit(events.clock, self.time, room)
            self._progress.push(events, until)
        if late:
            self.history.add_late(late)
            self._last_start = max(self._last_start, int(late.start.max()))
        self.history.add(events, coded=self._progress is not None and events.nodes is self.nodes)
        self.events += len(events) + len(late or ())
        self.time = until
        if len(events):
            self._last_start = max(self._last_start, int(events.start[-1]))
        if self.repairs:
            self.repairs.keep_up(len(events) + len(late or ()), until, self.late.first_start)
            room -= self.matrix_bytes
        self.history.expire(events.clock, until)
        self.history.fit(events.clock, until, room)

    def _before_evicting(self, before: int) -> int:
        """What a waiting late event needs stays, and so does what a repair cannot yet do without."""
        before = min(before, self.late.first_start)
        if self.repairs:
            before = min(before, self.time)
            self.repairs.before_evicting(before)
        return before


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
