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


class StoredMatrix(TypedDict):
    rows: int
    scratch: int
    blocks: list[Callable[[], StoredBlock]]


class StoredLive(TypedDict):
    """A method's state: one matrix, or parts that are each such a state."""

    nodes: int
    parts: list["StoredLive"]
    scheduler: NotRequired[StoredScheduler]
    matrix: NotRequired[StoredMatrix]
    images: NotRequired[np.ndarray]  # hashed: each node's super-nodes
    columns: NotRequired[np.ndarray]  # sampled: each column's node
    keys: NotRequired[np.ndarray]  # sampled: and its hash


class StoredEngine(TypedDict):
    clock: StoredClock | None
    counters: list[int]  # the events, the time, the last start, and the largest ticks
    lost_through: int
    nodes: StoredNodes
    live: StoredLive | None
