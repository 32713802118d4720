"""Decide time once: turn ordered events into row operations, batch by batch."""

from __future__ import annotations

import copy
from typing import NamedTuple

import numpy as np

from .._base import InputError, MemoryLimitError
from .._model import Events, Rule, State
from .._runtime import spell_size, with_room
from .._time import NEVER
from .contacts import schedule_contacts
from .operations import MOST_ROWS, Schedule
from .trips import schedule_trips
from .waiting import waiting_schedule


class _Columns(NamedTuple):
    source: np.ndarray
    target: np.ndarray
    start: np.ndarray
    end: np.ndarray

    def take(self, rows: slice | np.ndarray) -> _Columns:
        return _Columns(*(column[rows] for column in self))

    def then(self, later: _Columns) -> _Columns:
        if not len(self.start):
            return later
        return _Columns(*(np.concatenate(pair) for pair in zip(self, later, strict=True)))

    def rescaled(self, factor: int) -> _Columns:
        return self._replace(start=self.start * factor, end=self.end * factor)


_NONE = _Columns(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0, np.int64), np.zeros(0, np.int64))


class Scheduler:
    """Holds what a batch leaves unfinished: the last instant, trips under way, and open contacts."""

    def __init__(self, rule: Rule, budget: int) -> None:
        self._rule, self._budget = rule, budget
        self._held = self._running = _NONE
        self._slots = np.zeros((0, 2), np.int32)  # the scratch rows of each trip under way
        # Two nodes with the same label above 0 have equal rows, so an event between them needs no operation.
        self._labels = np.zeros(0, np.int64)
        self._next_label = 1
        self._marks = np.zeros((0, 2), np.int32)  # room for the kernels, which leave it zeroed

    def push(self, events: Events, nodes: int, until: int) -> Schedule:
        """Operations for all that happens before `until`. No later batch may start before that."""
        if nodes >= MOST_ROWS // 2:
            raise InputError(f"There are {nodes:,} nodes, and the limit is {MOST_ROWS // 2:,}. Use a window.")
        end = events.start if self._rule.intervals == "start" else events.end
        waiting = self._held.then(_Columns(events.source, events.target, events.start, end))
        cut = int(waiting.start.searchsorted(until))
        self._held = _Columns(*(column[cut:].copy() for column in waiting))
        ready = self._running.then(waiting.take(slice(cut)))
        self._labels, self._marks = with_room(self._labels, nodes), with_room(self._marks, nodes)
        lasting = np.zeros(0, np.int64) if self._rule.intervals == "start" else np.flatnonzero(ready.end > ready.start)
        if self._rule.intervals == "contact" and len(lasting):
            operations, scratch = self._contacts(ready, lasting, until)
        else:
            operations, scratch = self._trips(ready, lasting, until)
        self._next_label += 2 * len(ready.start) + 1
        return Schedule(operations, range(nodes), range(nodes), scratch)

    def fork(self) -> Scheduler:
        """A scheduler that can go on from here without disturbing this one."""
        twin = copy.copy(self)
        twin._labels = np.zeros(0, np.int64)
        return twin

    def rescale(self, factor: int) -> None:
        self._held, self._running = self._held.rescaled(factor), self._running.rescaled(factor)

    def state(self) -> State:
        return {"held": self._held._asdict(), "running": self._running._asdict(), "slots": self._slots}

    def restore(self, state: State) -> None:
        self._held, self._running, self._slots = _Columns(**state["held"]), _Columns(**state["running"]), state["slots"]

    def _trips(self, ready: _Columns, trips: np.ndarray, until: int) -> tuple[np.ndarray, int]:
        carried, count = len(self._slots), len(ready.start)
        slots = np.zeros((count if len(trips) else 0, 2), np.int32)
        pool = np.empty(2 + 2 * count + 2 * int(-self._slots.min(initial=0)), np.int32)
        pool[:2] = 0
        if len(trips):
            slots[:carried] = self._slots
            trips = trips[np.argsort(ready.end[trips], kind="stable")]
            highest = -self._slots.min(initial=0)
            free = np.setdiff1d(np.arange(-highest, 0), self._slots)
            pool[: 2 + len(free)] = np.concatenate([[len(free), highest], free])
        operations = np.empty((4 * count + 1, 2), np.int32)
        nodes = self._labels, self._next_label, self._marks
        timing = carried, trips, until
        emitted = schedule_trips(tuple(ready), self._rule.directed, timing, nodes, (slots, pool), operations)
        under_way = np.sort(trips[ready.end[trips] >= until])
        self._running, self._slots = ready.take(under_way), slots[under_way]
        return operations[:emitted], int(pool[1])

    def _contacts(self, ready: _Columns, contacts: np.ndarray, until: int) -> tuple[np.ndarray, int]:
        nodes = self._labels, self._next_label, self._marks
        carried, most = len(self._running.start), self._budget // 16
        operations, scratch = schedule_contacts(tuple(ready), self._rule.directed, carried, nodes, most)
        if scratch < 0:
            raise MemoryLimitError(
                f"So many contacts overlap that their schedule passes the memory budget of {spell_size(self._budget)}. "
                "Raise --memory, use a --window, or choose another reading of --intervals."
            )
        self._running = ready.take(contacts[ready.end[contacts] > until])
        return operations, scratch


def schedule(events: Events, rule: Rule, budget: int, until: int = NEVER) -> Schedule:
    """The whole schedule of events that are in time order, with the arrivals before `until`."""
    if rule.max_wait:
        return waiting_schedule(events, rule, until)
    return Scheduler(rule, budget).push(events, len(events.nodes), until)
