"""The one interface of all methods."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from .._core.events import Events
from .._core.rule import Rule
from .._matrix.scheduler import Scheduler
from .._matrix.workers import Workers

Members = Callable[[int, bool], np.ndarray]  # from a node's code and "outward?" to its component's codes


@dataclass(frozen=True)
class Sizes:
    """What a method knows about the first `nodes` nodes. None stands for what it cannot know, or was not asked."""

    nodes: int
    reach: np.ndarray | None
    in_reach: np.ndarray | None = None
    listed: np.ndarray | None = None  # the codes that `reach` is for, if not all
    mean: float | None = None  # if not the mean of `reach`
    estimate: dict[str, Any] | None = None
    members: Members | None = None


class Live(ABC):
    """A method's state on a stream. Attributes are replaced, never changed in place, so a trial can share them."""

    def __init__(self, rule: Rule, workers: Workers) -> None:
        self.workers = workers
        self.scheduler = Scheduler(rule, workers.budget)
        self.matrix = workers.matrix()
        self.nodes = 0

    @abstractmethod
    def bytes_for(self, nodes: int) -> int:
        """The size of the state with so many nodes."""

    @abstractmethod
    def push(self, events: Events, until: int) -> None:
        """Take events in time order, and apply all that happens before `until`. `events.nodes` only grows."""

    @abstractmethod
    def sizes(self, full: bool) -> Sizes:
        """The sizes now. Only with `full` may this scan the matrix, to give in-reach."""

    @abstractmethod
    def members(self, node: int, outward: bool) -> np.ndarray: ...

    def rescale(self, factor: int) -> None:
        self.scheduler.rescale(factor)

    @contextmanager
    def trial(self) -> Iterator[Self]:
        """A twin that can run ahead. On leaving, all that it did is undone."""
        twin = copy.copy(self)
        twin.scheduler = self.scheduler.fork()
        self.matrix.begin_trial()
        try:
            yield twin
        finally:
            self.matrix.end_trial()


class Method(ABC):
    """Events come in time order, with a list of nodes that holds only their endpoints."""

    name: ClassVar[str]

    @abstractmethod
    def solve(self, events: Events, rule: Rule, until: int, workers: Workers) -> Sizes:
        """The sizes with the arrivals before `until`."""

    @abstractmethod
    def start(self, rule: Rule, workers: Workers) -> Live: ...

    @abstractmethod
    def series(self, events: Events, rule: Rule, cuts: Sequence[int], workers: Workers) -> Iterator[Sizes]:
        """The sizes before each time in `cuts`. Here the nodes are in order of appearance."""


def nodes_after(events: Events, counts: np.ndarray) -> np.ndarray:
    """How many nodes the first `counts[i]` events have; each count is at least 1."""
    return np.maximum.accumulate(np.maximum(events.source, events.target))[counts - 1] + 1


def blocks_for(columns: int, per_block: int = 512) -> int:
    return -(-columns // per_block)
