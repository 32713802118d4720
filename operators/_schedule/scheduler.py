"""Decide time once: turn ordered events into row operations, batch by batch."""

from __future__ import annotations

import numpy as np

from .._base import InputError, MemoryLimitError, setting
from .._model import Columns, Events, Rule, StoredColumns, StoredScheduler, no_events
from .._runtime import spell_size
from .._time import NEVER
from .chains import schedule_chains
from .flows import FLOW_MARKS, schedule_flows
from .groups import schedule_groups
from .notes import NodeNotes, Timing, as_read
from .operations import MOST_ROWS, Schedule, pool_beside, rows_taken
from .trips import Transit, schedule_trips
from .waiting import waiting_schedule

_NONE = Columns.of(no_events())


class Scheduler:
    """Holds what a batch leaves unfinished: the last instant, trips under way, and open contacts."""

    def __init__(self, rule: Rule, budget: int) -> None:
        self._rule = rule
        self._budget = budget
        self._held = _NONE
        self._running = _NONE
        self._slots = np.zeros((0, 2), np.int32)  # the scratch rows of each trip under way
        self._notes = NodeNotes.none(
            FLOW_MARKS if rule.directed and (rule.intervals == "contact" or rule.chains) else 2
        )

    def push(self, events: Events, nodes: int, until: int) -> Schedule:
        """Operations for all that happens before `until`. No later batch may start before that."""
        if nodes >= MOST_ROWS // 2:
            raise InputError(f"There are {nodes:,} nodes, and the limit is {MOST_ROWS // 2:,}. Use a window.")
        reading = self._rule.intervals
        waiting = self._held.then(as_read(events, self._rule))
        cut = int(waiting.start.searchsorted(until))
        self._held = Columns(*(column[cut:].copy() for column in waiting))
        ready = self._running.then(waiting.take(slice(cut)))
        self._notes = self._notes.with_room(nodes)
        are_contacts = reading == "contact" and (ready.end != ready.start).any()
        if are_contacts and self._rule.chains:  # an impulse that chains is a contact of one tick
            ready = ready._replace(end=np.maximum(ready.end, ready.start + 1))
        lasting = np.zeros(0, np.int64) if reading == "start" else np.flatnonzero(ready.end > ready.start)
        timing = Timing(len(self._running.start), lasting[np.argsort(ready.end[lasting], kind="stable")], until)
        operations, scratch = (self._contacts if are_contacts else self._trips)(ready, timing)
        self._notes = self._notes.after(len(ready.start))
        return Schedule(operations, range(nodes), range(nodes), scratch)

    def fork(self) -> Scheduler:
        """A scheduler that can go on from here without disturbing this one."""
        twin = Scheduler(self._rule, self._budget)
        twin.restore(self.state())
        return twin

    def rescale(self, factor: int) -> None:
        self._held = _rescaled(self._held, factor)
        self._running = _rescaled(self._running, factor)

    def state(self) -> StoredScheduler:
        return StoredScheduler(held=_stored(self._held), running=_stored(self._running), slots=self._slots)

    def restore(self, state: StoredScheduler) -> None:
        self._held = _restored(state["held"])
        self._running = _restored(state["running"])
        self._slots = state["slots"]

    def _trips(self, ready: Columns, timing: Timing) -> tuple[np.ndarray, int]:
        count = len(ready.start)
        carried, trips, until = timing
        slots = np.zeros((count if len(trips) else 0, 2), np.int32)
        slots[:carried] = self._slots
        pool = pool_beside(self._slots, 2 * count)
        operations = np.empty((4 * count + 1, 2), np.int32)
        fill = schedule_chains if self._rule.chains else schedule_trips
        emitted = fill(ready, self._rule.directed, timing, self._notes, Transit(slots, pool), operations)
        under_way = np.sort(trips[ready.end[trips] >= until])
        self._running = ready.take(under_way)
        self._slots = slots[under_way]
        return operations[:emitted], rows_taken(pool)

    def _contacts(self, ready: Columns, timing: Timing) -> tuple[np.ndarray, int]:
        if self._rule.directed:
            operations, scratch = schedule_flows(ready, timing, self._notes.marks, self._budget // 16)
        else:
            operations, scratch = schedule_groups(ready, timing, self._notes)
        if scratch < 0:
            raise MemoryLimitError(
                "So many directed contacts, or stays that linger, form chains at once that their schedule passes the "
                f"memory budget of {spell_size(self._budget)}. Raise "
                + setting("memory")
                + ", use a "
                + setting("window")
                + ", or choose another reading of "
                + setting("intervals")
                + "."
            )
        self._running = ready.take(timing.ending[ready.end[timing.ending] > timing.until])
        return operations, scratch


def schedule(events: Events, rule: Rule, budget: int, until: int = NEVER) -> Schedule:
    """The whole schedule of events that are in time order, with the arrivals before `until`."""
    if rule.max_wait:
        return waiting_schedule(events, rule, until)
    return Scheduler(rule, budget).push(events, len(events.nodes), until)


def _rescaled(events: Columns, factor: int) -> Columns:
    most = (NEVER - 1) // factor
    end = np.where(events.end > most, NEVER, events.end.clip(-most, most) * factor)
    return events._replace(start=events.start.clip(-most, most) * factor, end=end)


def _stored(events: Columns) -> StoredColumns:
    return StoredColumns(source=events.source, target=events.target, start=events.start, end=events.end)


def _restored(state: StoredColumns) -> Columns:
    return Columns(state["source"], state["target"], state["start"], state["end"])
