"""Decide time once: turn ordered events into row operations, batch by batch."""

from __future__ import annotations

import numpy as np

from .._base import InputError, MemoryLimitError, setting
from .._links import INSTANT, Links
from .._model import Columns, StoredColumns, StoredScheduler, no_events
from .._runtime import spell_size
from .._time import NEVER
from .chains import schedule_chains
from .flows import FLOW_MARKS, schedule_flows
from .groups import schedule_groups
from .notes import NodeNotes, Timing
from .operations import MOST_ROWS, Schedule, pool_beside, rows_taken
from .trips import Transit, schedule_trips
from .waiting import waiting_schedule

_NONE = Columns.of(no_events())


class Scheduler:
    """Holds what a batch leaves unfinished: the last instant, trips under way, and open contacts."""

    def __init__(self, budget: int) -> None:
        self._budget = budget
        self._held = _NONE
        self._running = _NONE
        self._slots = np.zeros((0, 2), np.int32)  # the scratch rows of each trip under way
        self._notes: NodeNotes | None = None

    def push(self, links: Links, nodes: int, until: int) -> Schedule:
        """Return the operations for all that happens before `until`. No later batch may start before that."""
        if nodes >= MOST_ROWS // 2:
            raise InputError(f"There are {nodes:,} nodes, and the limit is {MOST_ROWS // 2:,}. Use a window.")
        waiting = self._held.then(links.columns)
        cut = int(waiting.start.searchsorted(until))
        self._held = Columns(*(column[cut:].copy() for column in waiting))
        ready = links.with_columns(self._running.then(waiting.take(slice(cut))))
        notes = (self._notes or _no_notes(links)).with_room(nodes)
        are_contacts = ready.may_be_open and ready.any_lasts()
        if are_contacts and ready.ties_chain:  # an impulse that chains is open until its deadline
            ready = ready.with_columns(ready.columns._replace(end=ready.deadlines()))
        lasting = np.zeros(0, np.int64) if ready.lasting_kind == INSTANT else np.flatnonzero(ready.end > ready.start)
        timing = Timing(len(self._running.start), lasting[np.argsort(ready.end[lasting], kind="stable")], until)
        operations, scratch = (self._contacts if are_contacts else self._trips)(ready, timing, notes)
        self._notes = notes.after(len(ready))
        return Schedule(operations, range(nodes), range(nodes), scratch)

    def fork(self) -> Scheduler:
        """Return a scheduler that can go on from here without disturbing this one."""
        twin = Scheduler(self._budget)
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

    def _trips(self, links: Links, timing: Timing, notes: NodeNotes) -> tuple[np.ndarray, int]:
        ready = links.columns
        count = len(ready.start)
        carried, trips, until = timing
        slots = np.zeros((count if len(trips) else 0, 2), np.int32)
        slots[:carried] = self._slots
        pool = pool_beside(self._slots, 2 * count)
        operations = np.empty((4 * count + 1, 2), np.int32)
        fill = schedule_chains if links.ties_chain else schedule_trips
        emitted = fill(ready, not links.two_way, timing, notes, Transit(slots, pool), operations)
        under_way = np.sort(trips[ready.end[trips] >= until])
        self._running = ready.take(under_way)
        self._slots = slots[under_way]
        return operations[:emitted], rows_taken(pool)

    def _contacts(self, links: Links, timing: Timing, notes: NodeNotes) -> tuple[np.ndarray, int]:
        ready = links.columns
        if not links.two_way:
            operations, scratch = schedule_flows(ready, timing, notes.marks, self._budget // 16)
        else:
            operations, scratch = schedule_groups(ready, timing, notes)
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


def schedule(links: Links, budget: int) -> Schedule:
    """Return the whole schedule of links that are in time order."""
    if links.max_wait is not None:
        return waiting_schedule(links)
    return Scheduler(budget).push(links, len(links.nodes), links.until)


def _no_notes(links: Links) -> NodeNotes:
    """Return empty notes with as many marks as the kernels for such links use."""
    needs_flows = not links.two_way and (links.may_be_open or links.ties_chain)
    return NodeNotes.none(FLOW_MARKS if needs_flows else 2)


def _rescaled(events: Columns, factor: int) -> Columns:
    most = (NEVER - 1) // factor
    end = np.where(events.end > most, NEVER, events.end.clip(-most, most) * factor)
    return events._replace(start=events.start.clip(-most, most) * factor, end=end)


def _stored(events: Columns) -> StoredColumns:
    return StoredColumns(source=events.source, target=events.target, start=events.start, end=events.end)


def _restored(state: StoredColumns) -> Columns:
    return Columns(state["source"], state["target"], state["start"], state["end"])
