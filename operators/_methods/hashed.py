"""The hashed method keeps exact matrices over super-nodes, and fuses them into an upper bound."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._base import UsageError, saved_options, setting
from .._links import Links
from .._matrix import RowSeeds, Workers
from .._model import Events, Rule, StoredLive, compacted
from .._runtime import LINE_BYTES, Texts, with_room
from .base import LiveMatrix, LiveMethodState, Method, Sizes, blocks_for
from .fusion import fuse
from .hashing import keys_of, supernodes_of
from .settings import LIVE_SUPERNODES, Hashed

_EVENTS_AT_ONCE = 100_000  # the most events in one schedule, so that it stays in the processor's cache
_REMEDIES = ", lower " + setting("supernodes") + " or " + setting("hashes") + ", or use " + setting("method", "sampled")


class _HashedJob(NamedTuple):
    """What all tasks share when each computes the matrix of one hash function."""

    links: Links
    images: np.ndarray  # int32 (hashes, nodes)
    budget: int


@dataclass(frozen=True)
class HashedMethod(Method):
    settings: Hashed

    name = "hashed"

    @property
    def supernodes(self) -> int:
        """The number of super-nodes. Its default here is that for a stream; `for_log` sets the one for a log."""
        return self.settings.supernodes or LIVE_SUPERNODES

    def saved_settings(self) -> dict[str, Any]:
        return super().saved_settings() | saved_options(replace(self.settings, supernodes=self.supernodes))

    def check(self, rule: Rule) -> None:
        if rule.max_wait:
            raise UsageError(
                "The hashed method takes no waiting limit: a super-node's other events would let every path wait. "
                "Use " + setting("method", "exact") + ", hll or sampled with " + setting("max_wait") + "."
            )

    def for_log(self, events: Events) -> HashedMethod:
        supernodes = self.settings.supernodes or max(2, math.ceil(0.3 * len(compacted(events).nodes)))
        return HashedMethod(replace(self.settings, supernodes=supernodes))

    def images(self, ids: Texts) -> np.ndarray:
        """Return each id's super-node under each hash function, with shape (hashes, ids)."""
        seed = self.settings.seed
        return supernodes_of(keys_of(ids, seed), b"%d" % seed, self.settings.hashes, self.supernodes)

    def solve(self, links: Links, workers: Workers) -> Sizes:
        # Only super-nodes that are in use get a row.
        in_use = [np.unique(image, return_inverse=True)[1] for image in self.images(links.nodes.texts())]
        images = np.array(in_use, np.int32)
        rows = int(images.max(initial=0)) + 1
        size = blocks_for(rows) * rows * LINE_BYTES
        workers.admit(2 * size, f"One hashed matrix of {rows:,} super-nodes", _REMEDIES)
        job = _HashedJob(links, images, workers.budget)
        if (len(images) + workers.threads) * size <= workers.budget:
            matrices = list(workers.map(_one_matrix, job, range(len(images))))
        else:
            matrices = [_on_disk(*workers.map(_one_matrix, job, [function])) for function in range(len(images))]
        return fuse([partial(np.take, matrix, axis=1) for matrix in matrices], images)

    def start(self, workers: Workers) -> LiveMethodState:
        return _LiveHashed(self, workers)


def whole_matrix(links: Links, image: np.ndarray, budget: int) -> np.ndarray:
    """Return the in-components of the super-nodes, as words of shape (blocks, rows, 8).

    `image` holds each node's super-node.
    """
    rows = int(image.max(initial=0)) + 1
    live = _LiveSupernodes(Workers(budget), rows)
    for first in range(0, max(len(links), 1), _EVENTS_AT_ONCE):
        stop = first + _EVENTS_AT_ONCE
        next_start = int(links.start[stop]) if stop < len(links) else links.until
        live.push(links[first:stop].renumbered(image), next_start)
    return live.matrix.read_rows(np.arange(rows))


def _one_matrix(job: _HashedJob, function: int) -> np.ndarray:
    return whole_matrix(job.links, job.images[function], job.budget)


def _on_disk(matrix: np.ndarray) -> np.ndarray:
    """Move a matrix to a temporary file, and return a read-only map of that file."""
    with tempfile.TemporaryFile() as file:
        matrix.tofile(file)
        return np.memmap(file, matrix.dtype, "r", shape=matrix.shape)


def _read_copy(copied_rows: np.ndarray, copy: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Return some rows from a copy of a matrix. The copy holds only `copied_rows`, which are sorted."""
    return copy[:, copied_rows.searchsorted(rows)]


class _LiveSupernodes(LiveMatrix):
    """One dense exact matrix, whose links are between super-nodes."""

    description = "A hashed matrix"
    remedies = _REMEDIES

    def __init__(self, workers: Workers, supernodes: int) -> None:
        super().__init__(workers, "bits")
        self._supernodes = supernodes

    def width(self, nodes: int) -> int:
        return blocks_for(nodes)

    def push(self, links: Links, until: int) -> None:
        self.advance(links, self._supernodes, until, RowSeeds.diagonal(self.nodes, self._supernodes))

    def sizes(self, full: bool) -> Sizes:
        """Return no sizes, as only the fusion of all matrices gives any."""
        return Sizes(self.nodes, None)


class _LiveHashed(LiveMethodState):
    """The hashed method on a stream: a matrix for each hash function, and `images` of shape (nodes, hashes)."""

    def __init__(self, method: HashedMethod, workers: Workers) -> None:
        super().__init__(workers, [_LiveSupernodes(workers, method.supernodes) for _ in range(method.settings.hashes)])
        self._method = method
        self.images = np.zeros((0, method.settings.hashes), np.int32)
        workers.admit_matrix(self.bytes_for(0), f"Holding {method.settings.hashes} hashed matrices", _REMEDIES)

    def bytes_for(self, nodes: int) -> int:
        return sum(part.bytes_for(self._method.supernodes) for part in self.parts)

    def push(self, links: Links, until: int) -> None:
        nodes = len(links.nodes)
        self.images = with_room(self.images, nodes)
        self.images[self.nodes : nodes] = self._method.images(links.nodes.texts(slice(self.nodes, nodes))).T
        self.nodes = nodes
        source = self.images[links.tail].T
        target = self.images[links.head].T
        for part, u, v in zip(self._exact_parts(), source, target, strict=True):
            part.push(replace(links, tail=u.copy(), head=v.copy()), until)

    def sizes(self, full: bool) -> Sizes:
        return fuse([part.matrix.read_rows for part in self._exact_parts()], self.images[: self.nodes].T)

    def deferred_sizes(self, full: bool) -> Callable[[], Sizes]:
        """Copy the matrices if there is room, so that fusion, which takes O(nodes^2), need not hold up the stream."""
        if self.workers.remote or 2 * self.bytes_for(0) > self.workers.budget:
            return super().deferred_sizes(full)
        images = self.images[: self.nodes].T.copy()
        used = [np.unique(image) for image in images]
        copies = [part.matrix.read_rows(rows) for part, rows in zip(self._exact_parts(), used, strict=True)]
        readers = [partial(_read_copy, rows, copy) for rows, copy in zip(used, copies, strict=True)]
        return lambda: replace(fuse(readers, images), detached=True)

    def state(self) -> StoredLive:
        return {**super().state(), "images": self.images}

    def restore(self, state: StoredLive) -> None:
        assert "images" in state
        super().restore(state)
        self.images = state["images"]

    def _exact_parts(self) -> list[_LiveSupernodes]:
        return [part for part in self.parts if isinstance(part, _LiveSupernodes)]
