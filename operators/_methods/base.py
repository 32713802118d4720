"""The one interface of all methods."""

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
from .._matrix import Cells, Component, Seeds, Step, Workers
from .._model import Events, Rule, StoredLive
from .._runtime import LINE_BYTES
from .._schedule import Scheduler

Lookup = Callable[[int, bool], Any]  # from a node's code and "outward?"


@dataclass(frozen=True)
class Sizes:
    """What a method knows about the first `nodes` nodes. None stands for what it cannot know, or was not asked."""

    nodes: int
    reach: np.ndarray | None
    in_reach: np.ndarray | None = None
    listed: np.ndarray | None = None  # the codes that `reach` is for, if not all
    mean: float | None = None  # if not the mean of `reach`
    estimate: dict[str, Any] | None = None
    members: Lookup | None = None  # gives codes
    sketch: Lookup | None = None
    watched: dict[str, Component] | None = None  # the out-component of each watched id
    detached: bool = False  # the look-ups read copies, not a live matrix


class Cuts(NamedTuple):
    """The times of some snapshots, and how many nodes have appeared before each."""

    times: Sequence[int]
    nodes: Sequence[int]

    @classmethod
    def of(cls, events: Events, times: Sequence[int]) -> Cuts:
        """The nodes of the events are numbered in the order of their appearance. Each time is after the first start."""
        stops = events.start.searchsorted(np.array(times))
        highest_codes = np.maximum.accumulate(np.maximum(events.source, events.target))
        return cls(times, (highest_codes[stops - 1] + 1).tolist())


class Live(ABC):
    """A method's state on a stream. What it knows of past nodes is never changed in place, so a trial can share it."""

    def __init__(self, workers: Workers, parts: Sequence[Live] = ()) -> None:
        self.workers = workers
        self.parts = list(parts)
        self.nodes = 0
        self.on_trial = False

    @abstractmethod
    def bytes_for(self, nodes: int) -> int:
        """The size of the matrices with so many nodes; or now, if that cannot be foreseen."""

    @abstractmethod
    def push(self, links: Links, until: int) -> None:
        """Take links in time order, and apply all that happens before `until`. `links.nodes` only grows."""

    @abstractmethod
    def sizes(self, full: bool) -> Sizes:
        """The sizes now; in-reach may be left out unless `full`. The look-ups in them hold until the next push."""

    def deferred_sizes(self, full: bool) -> Callable[[], Sizes]:
        """`sizes` in two steps, of which the second touches nothing that a push changes."""
        sizes = self.sizes(full)
        return lambda: sizes

    def rescale(self, factor: int) -> None:
        for part in self.parts:
            part.rescale(factor)

    def state(self) -> StoredLive:
        return StoredLive(nodes=self.nodes, parts=[part.state() for part in self.parts])

    def restore(self, state: StoredLive) -> None:
        self.nodes = state["nodes"]
        for part, saved in zip(self.parts, state["parts"], strict=True):
            part.restore(saved)

    def saved_as(self, load: Callable[[], StoredLive]) -> None:
        for position, part in enumerate(self.parts):
            part.saved_as(lambda position=position: load()["parts"][position])

    @contextmanager
    def trial(self) -> Iterator[Self]:
        """A twin that can run ahead. On leaving, all that it did is undone."""
        with ExitStack() as stack:
            twin = copy.copy(self)
            twin.parts = [stack.enter_context(part.trial()) for part in self.parts]
            twin.on_trial = True
            yield twin


class LiveMatrix(Live):
    """A state that is one matrix."""

    what: str  # for the error when it does not fit
    ways_out: str

    def __init__(self, workers: Workers, cells: Cells) -> None:
        super().__init__(workers)
        self.scheduler = Scheduler(workers.budget)
        self.matrix = workers.matrix(cells)

    @abstractmethod
    def width(self, nodes: int) -> int:
        """The number of blocks with so many nodes."""

    def bytes_for(self, nodes: int) -> int:
        return self.width(nodes) * nodes * LINE_BYTES

    def advance(
        self, links: Links, nodes: int, until: int, seeds: Seeds | None, cleared: np.ndarray | None = None
    ) -> None:
        width = self.width(nodes)
        what = f"{self.what} for {nodes:,} nodes"
        self.workers.admit_matrix(self.bytes_for(nodes), what, self.ways_out)
        plan = self.scheduler.push(links, nodes, until)
        self.workers.admit_matrix(self.bytes_for(nodes) + width * plan.scratch * LINE_BYTES, what, self.ways_out)
        self.matrix.apply(Step(plan, width, seeds, cleared))
        self.nodes = nodes

    def rescale(self, factor: int) -> None:
        self.scheduler.rescale(factor)

    def state(self) -> StoredLive:
        return {**super().state(), "scheduler": self.scheduler.state(), "matrix": self.matrix.state()}

    def restore(self, state: StoredLive) -> None:
        assert "scheduler" in state and "matrix" in state
        super().restore(state)
        what = f"{self.what} that was saved"
        self.workers.admit_matrix(self.bytes_for(self.nodes), what, "")
        self.scheduler.restore(state["scheduler"])
        self.matrix.restore(state["matrix"], self.workers.matrix_limit(what, ""))

    def saved_as(self, load: Callable[[], Any]) -> None:
        self.matrix.saved_as(lambda: load()["matrix"])

    @contextmanager
    def trial(self) -> Iterator[Self]:
        self.matrix.begin_trial()
        try:
            with super().trial() as twin:
                twin.scheduler = self.scheduler.fork()
                yield twin
        finally:
            self.matrix.end_trial()


class Method(ABC):
    """A way to compute the reach of all nodes, from links that are in time order."""

    name: str
    settings: Any  # the options that a user chose
    streams_reach = True  # or else each node's reach needs a pass over the history
    counts_hops = False  # and so needs every meeting of stays

    @abstractmethod
    def solve(self, links: Links, workers: Workers) -> Sizes:
        """Return the sizes after all of the links."""

    @abstractmethod
    def start(self, workers: Workers) -> Live: ...

    def saved_settings(self) -> dict[str, Any]:
        """What a checkpoint must agree with."""
        return {"method": self.name, **saved_options(self.settings)}

    def check(self, rule: Rule) -> None:  # noqa: B027 - optional
        """Refuse a rule that has no meaning for this method."""

    def for_log(self, events: Events) -> Method:
        """This method, with the settings that depend on a whole log filled in."""
        return self

    def series(self, links: Links, cuts: Cuts, workers: Workers) -> Iterator[Sizes]:
        """The sizes before each time in `cuts`. Here the nodes are in order of appearance."""
        live = self.start(workers)
        for piece, nodes, cut in pieces(links, cuts):
            live.push(replace(piece, nodes=links.nodes.first(nodes)), cut)
            yield live.sizes(False)


def pieces(links: Links, cuts: Cuts) -> Iterator[tuple[Links, int, int]]:
    """Yield, for each cut, the links since the cut before, the number of nodes so far, and the cut's time."""
    stops = links.start.searchsorted(np.array(cuts.times)).tolist()
    for first, stop, nodes, time in zip([0, *stops[:-1]], stops, cuts.nodes, cuts.times, strict=True):
        yield links[first:stop], nodes, time


def blocks_for(columns: int, per_block: int = 512) -> int:
    return -(-columns // per_block)
