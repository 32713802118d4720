"""Exact matrices over hashed super-nodes, fused into an upper bound."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._base import UsageError
from .._matrix import Workers
from .._model import Events, Rule, State, compacted, renumbered
from .._runtime import LINE_BYTES, Texts, with_room
from .base import Live, Method, Sizes, blocks_for, check_range
from .exact import LiveExact
from .fusion import fuse
from .hashing import MOST_SEED, keys_of, supernodes_of

LIVE_SUPERNODES = 8192
_EVENTS_AT_ONCE = 100_000  # so that a schedule stays in the cache
_WAYS_OUT = ", lower --supernodes or --hashes, or use --method sampled"


@dataclass(frozen=True)
class Hashed(Method):
    """An upper bound from `hashes` matrices of `supernodes` rows: by default 0.3 n for a log, and 8,192 live."""

    hashes: int = 5
    supernodes: int | None = None
    seed: int = 0

    _name = "hashed"

    def __post_init__(self) -> None:
        check_range("hashes", self.hashes, 1, 64)
        check_range("supernodes", self._supernodes, 2, 2**27)
        check_range("seed", self.seed, 0, MOST_SEED)

    @property
    def _supernodes(self) -> int:
        return LIVE_SUPERNODES if self.supernodes is None else self.supernodes

    def _settings(self) -> State:
        return super()._settings() | {"supernodes": self._supernodes}

    def _check(self, rule: Rule) -> None:
        if rule.max_wait:
            raise UsageError(
                "The hashed method takes no waiting limit: a super-node's other events would let every path wait. "
                "Use --method exact, hll or sampled with --max-wait."
            )

    def _for_log(self, events: Events) -> Hashed:
        return replace(self, supernodes=self.supernodes or max(2, math.ceil(0.3 * len(compacted(events).nodes))))

    def _images(self, ids: Texts) -> np.ndarray:
        return supernodes_of(keys_of(ids, self.seed), b"%d" % self.seed, self.hashes, self._supernodes)

    def _solve(self, events: Events, rule: Rule, until: int, workers: Workers) -> Sizes:
        # Only super-nodes that are in use get a row.
        images = np.array(
            [np.unique(row, return_inverse=True)[1] for row in self._images(events.nodes.texts())], np.int32
        )
        rows = int(images.max(initial=0)) + 1
        size, job = blocks_for(rows) * rows * LINE_BYTES, (events, images, rule, until, workers.budget)
        workers.admit(2 * size, f"One hashed matrix of {rows:,} super-nodes", _WAYS_OUT)
        if (self.hashes + workers.threads) * size <= workers.budget:
            matrices = list(workers.map(_one_matrix, job, range(self.hashes)))
        else:
            matrices = [_on_disk(*workers.map(_one_matrix, job, [function])) for function in range(self.hashes)]
        return fuse([partial(np.take, matrix, axis=1) for matrix in matrices], images)

    def _start(self, rule: Rule, workers: Workers) -> Live:
        return _LiveHashed(self, rule, workers)


def whole_matrix(events: Events, image: np.ndarray, rule: Rule, until: int, budget: int) -> np.ndarray:
    """The in-components of the super-nodes that `image` gives the nodes, as (blocks, rows, 8) words."""
    live, rows = LiveExact(rule, Workers(budget), "bits"), int(image.max(initial=0)) + 1
    for first in range(0, max(len(events), 1), _EVENTS_AT_ONCE):
        stop = first + _EVENTS_AT_ONCE
        live.push_rows(
            renumbered(events[first:stop], image), rows, int(events.start[stop]) if stop < len(events) else until
        )
    return live.matrix.read_rows(np.arange(rows))


def _one_matrix(job: tuple[Events, np.ndarray, Rule, int, int], function: int) -> np.ndarray:
    events, images, rule, until, budget = job
    return whole_matrix(events, images[function], rule, until, budget)


def _on_disk(matrix: np.ndarray) -> np.ndarray:
    with tempfile.TemporaryFile() as file:
        matrix.tofile(file)
        return np.memmap(file, matrix.dtype, "r", shape=matrix.shape)


def _read_copy(rows: np.ndarray, copy: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    return copy[:, rows.searchsorted(wanted)]


class _LiveHashed(Live):
    saved = "nodes", "images"

    def __init__(self, method: Hashed, rule: Rule, workers: Workers) -> None:
        super().__init__(workers, [LiveExact(rule, workers, "bits") for _ in range(method.hashes)])
        self._method = method
        self.images = np.zeros((0, method.hashes), np.int32)
        workers.admit_matrix(self.bytes_for(0), f"Holding {method.hashes} hashed matrices", _WAYS_OUT)

    def bytes_for(self, nodes: int) -> int:
        return sum(part.bytes_for(self._method._supernodes) for part in self.parts)

    def push(self, events: Events, until: int) -> None:
        nodes = len(events.nodes)
        self.images = with_room(self.images, nodes)
        self.images[self.nodes : nodes] = self._method._images(events.nodes.texts(slice(self.nodes, nodes))).T
        self.nodes, source, target = nodes, self.images[events.source].T, self.images[events.target].T
        for part, u, v in zip(self._exact_parts(), source, target, strict=True):
            part.push_rows(replace(events, source=u.copy(), target=v.copy()), self._method._supernodes, until)

    def sizes(self, full: bool) -> Sizes:
        return fuse([part.matrix.read_rows for part in self._exact_parts()], self.images[: self.nodes].T)

    def deferred_sizes(self, full: bool) -> Callable[[], Sizes]:
        """Fusion takes time in proportion to n^2, so it works on copies if there is room for them."""
        if self.workers.remote or 2 * self.bytes_for(0) > self.workers.budget:
            return super().deferred_sizes(full)
        images = self.images[: self.nodes].T.copy()
        used = [np.unique(image) for image in images]
        copies = [part.matrix.read_rows(rows) for part, rows in zip(self._exact_parts(), used, strict=True)]
        readers = [partial(_read_copy, rows, copy) for rows, copy in zip(used, copies, strict=True)]
        return lambda: replace(fuse(readers, images), detached=True)

    def _exact_parts(self) -> list[LiveExact]:
        return [part for part in self.parts if isinstance(part, LiveExact)]
