"""This module turns links in time order into row operations, batch by batch."""

from __future__ import annotations

import numpy as np

from .._base import InputError, MemoryLimitError, setting
from .._links import INSTANT, Links
from .._model import Columns, StoredColumns, StoredScheduler, no_events
from .._runtime import format_size
from .._time import NEVER
from .chains import schedule_chains
from .directed_contacts import DIRECTED_COLUMNS, schedule_directed
from .groups import schedule_groups
from .operations import MOST_ROWS, Schedule, new_pool, rows_taken
from .trips import TripRows, schedule_trips
from .waiting import waiting_schedule
from .workspace import BatchTiming, NodeWorkspace

_NO_LINKS = Columns.of(no_events())


class Scheduler:
    """A stream's scheduler. It keeps what a batch leaves unfinished: the last instant, trips, and open contacts."""

    def __init__(self, budget: int) -> None:
        self._budget = budget
        self._held = _NO_LINKS  # the links that start at or after the last `until`
        self._running = _NO_LINKS  # the trips under way, or the open contacts
        self._trip_rows = np.zeros((0, 2), np.int32)  # the scratch rows of each trip under way
        self._workspace: NodeWorkspace | None = None

    def push(self, links: Links, nodes: int, until: int) -> Schedule:
        """Return the operations for all that happens before `until`. No later batch may start before that."""
        if nodes >= MOST_ROWS // 2:
            raise InputError(f"There are {nodes:,} nodes, and the limit is {MOST_ROWS // 2:,}. Use a window.")
        waiting = self._held.followed_by(links.columns)
        cut = int(waiting.start.searchsorted(until))
        self._held = Columns(*(column[cut:].copy() for column in waiting))
        ready = links.with_columns(self._running.followed_by(waiting.take(slice(cut))))
        workspace = (self._workspace or _empty_workspace(links)).with_room(nodes)
        are_contacts = ready.may_be_open and ready.any_lasts()
        if are_contacts and ready.ties_chain:  # an impulse that chains is open until its deadline
            ready = ready.with_columns(ready.columns._replace(end=ready.deadlines()))
        lasting = np.zeros(0, np.int64) if ready.lasting_kind == INSTANT else np.flatnonzero(ready.end > ready.start)
        timing = BatchTiming(len(self._running.start), lasting[np.argsort(ready.end[lasting], kind="stable")], until)
        schedule_batch = self._schedule_contacts if are_contacts else self._schedule_trips
        operations, scratch = schedule_batch(ready, timing, workspace)
        self._workspace = workspace.after(len(ready))
        return Schedule(operations, range(nodes), range(nodes), scratch)

    def fork(self) -> Scheduler:
        """Return a scheduler that can go on from here without disturbing this one."""
        twin = Scheduler(self._budget)
        twin.restore(self.state())
        return twin

    def rescale(self, factor: int) -> None:
        """Multiply the times of the unfinished links by `factor`, for a finer clock."""
        self._held = _rescaled(self._held, factor)
        self._running = _rescaled(self._running, factor)

    def state(self) -> StoredScheduler:
        return StoredScheduler(held=_stored(self._held), running=_stored(self._running), slots=self._trip_rows)

    def restore(self, state: StoredScheduler) -> None:
        self._held = _restored(state["held"])
        self._running = _restored(state["running"])
        self._trip_rows = state["slots"]

    def _schedule_trips(self, links: Links, timing: BatchTiming, workspace: NodeWorkspace) -> tuple[np.ndarray, int]:
        """Return the operations for impulses and trips and the number of scratch rows. Keep the trips under way."""
        ready = links.columns
        count = len(ready.start)
        carried, trips, until = timing
        rows = np.zeros((count if len(trips) else 0, 2), np.int32)
        rows[:carried] = self._trip_rows
        pool = new_pool(self._trip_rows, 2 * count)
        operations = np.empty((4 * count + 1, 2), np.int32)
        fill = schedule_chains if links.ties_chain else schedule_trips
        emitted = fill(ready, not links.two_way, timing, workspace, TripRows(rows, pool), operations)
        under_way = np.sort(trips[ready.end[trips] >= until])
        self._running = ready.take(under_way)
        self._trip_rows = rows[under_way]
        return operations[:emitted], rows_taken(pool)

    def _schedule_contacts(self, links: Links, timing: BatchTiming, workspace: NodeWorkspace) -> tuple[np.ndarray, int]:
        """Return the operations for contacts and the number of scratch rows. Keep the contacts that stay open."""
        ready = links.columns
        if not links.two_way:
            operations, scratch = schedule_directed(ready, timing, workspace.per_node, self._budget // 16)
        else:
            operations, scratch = schedule_groups(ready, timing, workspace)
        if scratch < 0:
            raise MemoryLimitError(
                "So many directed contacts, or stays that linger, form chains at once that their schedule passes the "
                f"memory budget of {format_size(self._budget)}. Raise "
                + setting("memory")
                + ", use a "
                + setting("window")
                + ", or choose another reading of "
                + setting("intervals")
                + "."
            )
        self._running = ready.take(timing.by_end[ready.end[timing.by_end] > timing.until])
        return operations, scratch


def schedule(links: Links, budget: int) -> Schedule:
    """Return the whole schedule of links that are in time order."""
    if links.max_wait is not None:
        return waiting_schedule(links)
    return Scheduler(budget).push(links, len(links.nodes), links.until)


def _empty_workspace(links: Links) -> NodeWorkspace:
    """Return a workspace without nodes, with as many columns as the kernels for such links use."""
    needs_contact_lists = not links.two_way and (links.may_be_open or links.ties_chain)
    return NodeWorkspace.empty(DIRECTED_COLUMNS if needs_contact_lists else 2)


def _rescaled(events: Columns, factor: int) -> Columns:
    most = (NEVER - 1) // factor
    end = np.where(events.end > most, NEVER, events.end.clip(-most, most) * factor)
    return events._replace(start=events.start.clip(-most, most) * factor, end=end)


def _stored(events: Columns) -> StoredColumns:
    return StoredColumns(source=events.source, target=events.target, start=events.start, end=events.end)


def _restored(state: StoredColumns) -> Columns:
    return Columns(state["source"], state["target"], state["start"], state["end"])
