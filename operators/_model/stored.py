"""The keys under which events and the engine are stored. Users' files hold them, so none may ever change.

State is a tree of JSON values and arrays. A function in it stands for what it returns, so that a large part need not
be in memory together with the others.
"""

from collections.abc import Callable
from typing import NotRequired, TypedDict

import numpy as np


class StoredClock(TypedDict):
    decimals: int
    unit: str
    dates: bool
    zoned: bool


class StoredNodes(TypedDict):
    bytes: np.ndarray
    offsets: np.ndarray


class StoredEvents(TypedDict):
    """Also the whole of a history segment."""

    source: np.ndarray
    target: np.ndarray
    start: np.ndarray
    end: np.ndarray | None  # None if all are impulses
    nodes: StoredNodes
    clock: StoredClock


class StoredColumns(TypedDict):
    """Events with the engine's codes and ticks."""

    source: np.ndarray
    target: np.ndarray
    start: np.ndarray
    end: np.ndarray


class StoredScheduler(TypedDict):
    held: StoredColumns
    running: StoredColumns
    slots: np.ndarray


class StoredBlock(TypedDict):
    rows: np.ndarray  # those that are not empty
    lines: np.ndarray
    tallies: np.ndarray


class StoredSets(TypedDict):
    """Sets of a spine's columns, one after another, as sorted pairs of a word's number and its 64 bits."""

    lengths: np.ndarray  # the pairs of each
    words: np.ndarray
    bits: np.ndarray


class StoredFrame(TypedDict):
    """A spine's levels and rows. They name sets by their places among all of its sets."""

    parents: np.ndarray  # of each level
    added: np.ndarray
    head: int
    scratch: int  # so many of the rows come first
    levels: np.ndarray  # of each row
    extras: np.ndarray


class StoredSpine(TypedDict):
    blocks: list[int]  # in the order of its columns
    sets: list[Callable[[], StoredSets]]
    frame: Callable[[], StoredFrame]


class StoredMatrix(TypedDict):
    rows: int
    scratch: int
    blocks: list[Callable[[], StoredBlock] | None]  # None for one that is on a spine
    spines: NotRequired[list[StoredSpine]]  # from version 2 on


class StoredLive(TypedDict):
    """A method's state: one matrix, or parts that are each such a state."""

    nodes: int
    parts: list["StoredLive"]
    scheduler: NotRequired[StoredScheduler]
    matrix: NotRequired[StoredMatrix]
    images: NotRequired[np.ndarray]  # hashed: each node's super-nodes
    columns: NotRequired[np.ndarray]  # sampled: each column's node
    keys: NotRequired[np.ndarray]  # sampled: and its hash


class StoredMeetings(TypedDict):
    stays: StoredEvents  # those that can still matter
    keepers: np.ndarray  # which of them receive what lingers in their places
    since: int  # the meetings before this time were given to the method
    count: int


class StoredProgress(TypedDict):
    time: int  # it has taken all events that start before this
    nodes: StoredNodes
    live: StoredLive
    meetings: NotRequired[StoredMeetings]  # if the events are stays


class StoredRepairs(TypedDict):
    time: int  # the engine's `live` has taken only the events that start before this
    lag: int
    base: StoredProgress | None  # the saved point, once history was evicted


class StoredLate(TypedDict):
    waiting: StoredEvents  # late events that count in no snapshot yet
    watermarks: np.ndarray  # each counts in the snapshots after this time
    repairs: StoredRepairs | None


class StoredSpreads(TypedDict):
    """A row for each gain, in time order."""

    clock: StoredClock | None
    nodes: StoredNodes
    node: np.ndarray
    bits: np.ndarray  # by word, then by gain
    time: np.ndarray
    giver: np.ndarray
    departure: np.ndarray


class StoredWatch(TypedDict):
    name: str
    serial: int
    slot: int
    complete: bool


class StoredWatches(TypedDict):
    watches: list[StoredWatch]
    spreads: StoredSpreads
    open: StoredEvents


class StoredEngine(TypedDict):
    clock: StoredClock | None
    counters: list[int]  # the events, the time, the last start, and the largest ticks
    lost_through: int
    nodes: StoredNodes
    live: StoredLive | None
    meetings: NotRequired[StoredMeetings]  # if the events are stays; from version 2 on
    late: NotRequired[StoredLate]  # if late events are kept; from version 2 on
    watches: NotRequired[StoredWatches]  # once history is lost; from version 2 on
