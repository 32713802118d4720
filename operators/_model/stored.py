"""This module declares the keys of stored events and engine state. Users' files hold them, so none may ever change.

State is a tree of JSON values and arrays. A function in the tree stands for what it returns, so that a large part need
not be in memory together with the others.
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
    """A list of ids. The id with code `c` is `bytes[offsets[c]:offsets[c + 1]]`."""

    bytes: np.ndarray
    offsets: np.ndarray


class StoredEvents(TypedDict):
    """Events with their own nodes and clock. A segment of the history holds exactly one of these."""

    source: np.ndarray
    target: np.ndarray
    start: np.ndarray
    end: np.ndarray | None  # None if all are impulses
    nodes: StoredNodes
    clock: StoredClock


class StoredColumns(TypedDict):
    """Events that use the engine's node codes and clock."""

    source: np.ndarray
    target: np.ndarray
    start: np.ndarray
    end: np.ndarray


class StoredScheduler(TypedDict):
    """What the last batch left unfinished."""

    held: StoredColumns  # the links that are not scheduled yet
    running: StoredColumns  # trips under way, and open contacts
    slots: np.ndarray  # the scratch rows of each trip under way


class StoredBlock(TypedDict):
    """One dense block of 512 columns of a matrix."""

    rows: np.ndarray  # the numbers of the rows that are not empty
    lines: np.ndarray  # the cache line of each of those rows
    tallies: np.ndarray  # how many bits each column has


class StoredSets(TypedDict):
    """Sets of a spine's columns, one after another. Each is sorted pairs of a word's number and its 64 bits."""

    lengths: np.ndarray  # how many pairs each set has
    words: np.ndarray
    bits: np.ndarray


class StoredFrame(TypedDict):
    """A spine's levels and rows. They refer to sets by their positions among all of the spine's sets."""

    parents: np.ndarray  # the parent of each level
    added: np.ndarray  # the set that each level adds to its parent
    head: int  # the level that is the head of the trunk
    scratch: int  # how many scratch rows come before the rows of the nodes
    levels: np.ndarray  # the level of each row
    extras: np.ndarray  # the set that each row has beyond its level


class StoredSpine(TypedDict):
    """Some blocks of a matrix, with each row held as a level of a shared trunk plus its extra columns."""

    blocks: list[int]  # the numbers of the spine's blocks, in the order of its columns
    sets: list[Callable[[], StoredSets]]
    frame: Callable[[], StoredFrame]


class StoredMatrix(TypedDict):
    rows: int
    scratch: int
    blocks: list[Callable[[], StoredBlock] | None]  # None for a block that is on a spine
    spines: NotRequired[list[StoredSpine]]  # from version 2 on


class StoredLive(TypedDict):
    """A method's state on a stream: one matrix, or parts that are each such a state."""

    nodes: int
    parts: list["StoredLive"]
    scheduler: NotRequired[StoredScheduler]
    matrix: NotRequired[StoredMatrix]
    images: NotRequired[np.ndarray]  # hashed: each node's super-nodes
    columns: NotRequired[np.ndarray]  # sampled: each column's node
    keys: NotRequired[np.ndarray]  # sampled: the hash of each column's node


class StoredMeetings(TypedDict):
    """The state of turning a stream of stays into meetings."""

    stays: StoredEvents  # the stays that can still matter
    keepers: np.ndarray  # a mask of the stays that receive what lingers in their places
    since: int  # the meetings before this time were given to the method
    count: int  # how many meetings there have been


class StoredProgress(TypedDict):
    """A method's state, with the time up to which it has taken the events."""

    time: int  # the method has taken all events that start before this
    nodes: StoredNodes
    live: StoredLive
    meetings: NotRequired[StoredMeetings]  # if the events are stays


class StoredRepairs(TypedDict):
    """The state that lets a method go back for a late event."""

    time: int  # the engine's `live` has taken only the events that start before this
    lag: int  # how many ticks the method stays behind the stream
    base: StoredProgress | None  # the saved point, once history was evicted


class StoredLate(TypedDict):
    waiting: StoredEvents  # late events that count in no snapshot yet
    watermarks: np.ndarray  # for each of those events, the time after which snapshots count it
    repairs: StoredRepairs | None


class StoredArrivals(TypedDict):
    """The arrivals of all watches, in time order. A row is one arrival at a node, for one watch or several."""

    clock: StoredClock | None
    nodes: StoredNodes
    node: np.ndarray
    bits: np.ndarray  # the watches that arrived, a bit for each, with shape (words, arrivals)
    time: np.ndarray
    giver: np.ndarray  # the arrival's via: the node that it came from
    departure: np.ndarray


class StoredWatch(TypedDict):
    name: str
    serial: int
    slot: int
    complete: bool


class StoredWatches(TypedDict):
    watches: list[StoredWatch]
    spreads: StoredArrivals
    open: StoredEvents


class StoredEngine(TypedDict):
    clock: StoredClock | None
    counters: list[int]  # the number of events, the time, the last start, and the largest ticks
    lost_through: int  # the latest end of an event that the history has evicted
    nodes: StoredNodes
    live: StoredLive | None
    meetings: NotRequired[StoredMeetings]  # if the events are stays; from version 2 on
    late: NotRequired[StoredLate]  # if late events are kept; from version 2 on
    watches: NotRequired[StoredWatches]  # once history is lost; from version 2 on
