"""This module defines the interface that all methods share, for a whole log and for a stream."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from .._base import saved_options
from .._links import Links
from .._matrix import CellKind, Component, RowSeeds, Step, Workers
from .._model import Events, Rule, StoredLive
from .._runtime import LINE_BYTES
from .._schedule import Scheduler

NodeLookup = Callable[[int, bool], Any]  # takes a node's code, and whether its out-component is meant


@dataclass(frozen=True)
class Sizes:
    """What a method knows about the first `nodes` nodes. None stands for what it cannot know, or was not asked."""

    nodes: int
    reach: np.ndarray | None
    in_reach: np.ndarray | None = None
    listed: np.ndarray | None = None  # the codes of the nodes in `reach`; None if it has all nodes
    mean: float | None = None  # the mean reach; None if that is just the mean of `reach`
    estimate: dict[str, Any] | None = None  # how far the sizes can be trusted, for a snapshot; None if they are exact
    members: NodeLookup | None = None  # returns the codes of a component
    sketch: NodeLookup | None = None  # returns a component's HyperLogLog sketch
    watched: dict[str, Component] | None = None  # the out-component of each watched id
    detached: bool = False  # whether `members` and `sketch` read copies, and not a live matrix


class SnapshotTimes(NamedTuple):
    """The times of some snapshots, and how many nodes have appeared before each."""

    times: Sequence[int]
    nodes: Sequence[int]

    @classmethod
    def of(cls, events: Events, times: Sequence[int]) -> SnapshotTimes:
        """Count the nodes before each time, which must be after the first start.

        The events must be in time order, with their nodes numbered in the order of their appearance.
        """
        stops = events.start.searchsorted(np.array(times))
        highest_codes = np.maximum.accumulate(np.maximum(events.source, events.target))
        return cls(times, (highest_codes[stops - 1] + 1).tolist())


class LiveMethodState(ABC):
    """A method's state on a stream. It is made of `parts`, which are such states too, or it is a `LiveMatrix`.

    What it knows of past nodes is never changed in place, so a trial can share that.
    """

    def __init__(self, workers: Workers, parts: Sequence[LiveMethodState] = ()) -> None:
        self.workers = workers
        self.parts = list(parts)
        self.nodes = 0
        self.on_trial = False

    @abstractmethod
    def bytes_for(self, nodes: int) -> int:
        """Return the bytes of the matrices with so many nodes, or their present bytes if that cannot be foreseen."""

    @abstractmethod
    def push(self, links: Links, until: int) -> None:
        """Take links in time order, and apply all that happens before `until`. `links.nodes` only grows."""

    @abstractmethod
    def sizes(self, full: bool) -> Sizes:
        """Return the present sizes. In-reach may be left out unless `full`.

        The look-ups in the result are valid until the next push.
        """

    def deferred_sizes(self, full: bool) -> Callable[[], Sizes]:
        """Return a function that returns the present sizes. It reads nothing that a later push changes."""
        sizes = self.sizes(full)
        return lambda: sizes

    def rescale(self, factor: int) -> None:
        """Adapt to a finer clock, which has `factor` ticks for each old one."""
        for part in self.parts:
            part.rescale(factor)

    def state(self) -> StoredLive:
        return StoredLive(nodes=self.nodes, parts=[part.state() for part in self.parts])

    def restore(self, state: StoredLive) -> None:
        self.nodes = state["nodes"]
        for part, saved in zip(self.parts, state["parts"], strict=True):
            part.restore(saved)

    def checkpoint_saved(self, load: Callable[[], StoredLive]) -> None:
        """Note that a checkpoint now holds the present state, and that `load` reads it back."""
        for position, part in enumerate(self.parts):
            part.checkpoint_saved(lambda position=position: load()["parts"][position])

    @contextmanager
    def trial(self) -> Iterator[Self]:
        """Yield a copy that can run ahead. On leaving the context, all that the copy did is undone."""
        with ExitStack() as stack:
            clone = copy.copy(self)
            clone.parts = [stack.enter_context(part.trial()) for part in self.parts]
            clone.on_trial = True
            yield clone


class LiveMatrix(LiveMethodState):
    """A live state that is one matrix, with the scheduler that feeds it."""

    # Both are for the error when the matrix does not fit the memory budget.
    description: str  # begins that error, and names the matrix
    remedies: str  # continues the sentence "Raise memory"

    def __init__(self, workers: Workers, cells: CellKind) -> None:
        super().__init__(workers)
        self.scheduler = Scheduler(workers.budget)
        self.matrix = workers.matrix(cells)

    @abstractmethod
    def width(self, nodes: int) -> int:
        """Return how many blocks the matrix has with so many nodes."""

    def bytes_for(self, nodes: int) -> int:
        return self.width(nodes) * nodes * LINE_BYTES

    def advance(
        self, links: Links, nodes: int, until: int, seeds: RowSeeds | None, cleared: np.ndarray | None = None
    ) -> None:
        """Grow the matrix to `nodes` rows if the budget allows, and apply all that happens before `until`.

        First the `cleared` columns are emptied, and the `seeds` are set.
        """
        width = self.width(nodes)
        what = f"{self.description} for {nodes:,} nodes"
        self.workers.admit_matrix(self.bytes_for(nodes), what, self.remedies)
        plan = self.scheduler.push(links, nodes, until)
        self.workers.admit_matrix(self.bytes_for(nodes) + width * plan.scratch * LINE_BYTES, what, self.remedies)
        self.matrix.apply(Step(plan, width, seeds, cleared))
        self.nodes = nodes

    def rescale(self, factor: int) -> None:
        self.scheduler.rescale(factor)

    def state(self) -> StoredLive:
        return {**super().state(), "scheduler": self.scheduler.state(), "matrix": self.matrix.state()}

    def restore(self, state: StoredLive) -> None:
        assert "scheduler" in state and "matrix" in state
        super().restore(state)
        what = f"{self.description} that was saved"
        self.workers.admit_matrix(self.bytes_for(self.nodes), what, "")
        self.scheduler.restore(state["scheduler"])
        self.matrix.restore(state["matrix"], self.workers.matrix_limit(what, ""))

    def checkpoint_saved(self, load: Callable[[], Any]) -> None:
        self.matrix.checkpoint_saved(lambda: load()["matrix"])

    @contextmanager
    def trial(self) -> Iterator[Self]:
        self.matrix.begin_trial()
        try:
            with super().trial() as clone:
                clone.scheduler = self.scheduler.fork()
                yield clone
        finally:
            self.matrix.end_trial()


class Method(ABC):
    """A way to compute the reach of all nodes, from links that are in time order."""

    name: str
    settings: Any  # the options that a user chose
    streams_reach = True  # whether a live state knows each node's reach; if not, that needs a pass over the history
    counts_hops = False  # a method that counts hops needs every meeting of stays

    @abstractmethod
    def solve(self, links: Links, workers: Workers) -> Sizes:
        """Return the sizes after all of the links."""

    @abstractmethod
    def start(self, workers: Workers) -> LiveMethodState:
        """Return a live state that has taken no links yet."""

    def saved_settings(self) -> dict[str, Any]:
        """Return the settings that must not change across a restart, under their checkpoint keys."""
        return {"method": self.name, **saved_options(self.settings)}

    def check(self, rule: Rule) -> None:  # noqa: B027 - optional
        """Refuse a rule that has no meaning for this method."""

    def for_log(self, events: Events) -> Method:
        """Return this method, with the settings that depend on a whole log filled in."""
        return self

    def series(self, links: Links, snapshots: SnapshotTimes, workers: Workers) -> Iterator[Sizes]:
        """Yield the sizes before each snapshot's time. The nodes must be numbered in the order of their appearance."""
        live = self.start(workers)
        for batch, nodes, time in links_between(links, snapshots):
            live.push(replace(batch, nodes=links.nodes.first(nodes)), time)
            yield live.sizes(False)


def links_between(links: Links, snapshots: SnapshotTimes) -> Iterator[tuple[Links, int, int]]:
    """Yield, for each snapshot, the links since the one before, the number of nodes so far, and its time."""
    stops = links.start.searchsorted(np.array(snapshots.times)).tolist()
    for first, stop, nodes, time in zip([0, *stops[:-1]], stops, snapshots.nodes, snapshots.times, strict=True):
        yield links[first:stop], nodes, time


def blocks_for(columns: int, per_block: int = 512) -> int:
    """Return how many blocks it takes to hold so many columns."""
    return -(-columns // per_block)
