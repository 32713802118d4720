"""This module owns the arrays of the spreads, and calls the kernels that change them."""

from __future__ import annotations

import copy

import numpy as np

from .._matrix import Workers
from .._model import Nodes
from .._runtime import with_room
from .._time import NEVER, rescaled_ends
from .arrival_store import ArrivalStore
from .arrivals import (
    IS_FULL,
    LATEST_TIME,
    NODE_COLUMNS,
    SCRATCH_ROWS,
    SEED,
    ArrivalTable,
    SpreadRule,
    SpreadState,
    insert_arrivals,
)
from .sweeping import TimedLinks, sweep
from .watch import MOST_WATCHES


class SpreadArrays:
    """The arrays of a `SpreadState`, which grow with the nodes, the slots and the arrivals, within a memory budget."""

    def __init__(self, nodes: Nodes, workers: Workers) -> None:
        """`nodes` is the growing list that gives nodes their codes, and `workers` has the budget."""
        self._nodes = nodes
        self._workers = workers
        self._clear(words=1)

    @property
    def reach(self) -> np.ndarray:
        """The reach of the spread in each slot."""
        return self._reach.ravel()

    @property
    def nbytes(self) -> int:
        return self._bytes_of_nodes() + self.store.nbytes

    def rows(self) -> np.ndarray:
        """Return the spreads that have reached each node, after making room for any new nodes."""
        self._rows = with_room(self._rows, len(self._nodes), 2)
        self.node_columns = with_room(self.node_columns, len(self._nodes), 2)
        return self._rows

    def widen_for(self, slot: int) -> None:
        """Add words to all rows and masks, if they have no bit for this slot yet."""
        if (lacking := (slot >> 6) + 1 - self._rows.shape[1]) > 0:
            self._rows, self._seeds = (np.pad(rows, ((0, 0), (0, lacking))) for rows in (self._rows, self._seeds))
            self.store.widen(self._rows.shape[1])

    def insert(self, arrivals: ArrivalTable, rule: SpreadRule, first_word: int = 0) -> None:
        """Add the arrivals of new spreads, given in time order. Word 0 of their masks becomes word `first_word`."""
        self.store.make_room(len(arrivals.time) + 1, self._workers, self._bytes_of_nodes())
        self._seeds = with_room(self._seeds, int(arrivals.node.max(initial=0, where=arrivals.via == SEED)) + 1)
        insert_arrivals(self._kernel_state(rule), arrivals, first_word)
        self.store.drop_unused_masks()

    def sweep(self, links: TimedLinks, rule: SpreadRule) -> None:
        """Run links over the spreads. If the table of arrivals fills up, enlarge it and run them all again."""
        while True:
            sweep(self._kernel_state(rule), links)
            self.store.drop_unused_masks()
            if not self.store.counters[IS_FULL]:
                return
            self.store.counters[IS_FULL] = 0
            self.store.grow(self._workers, self._bytes_of_nodes())

    def remove(self, slot: int, rule: SpreadRule) -> None:
        """Clear a slot's bit everywhere. If most arrivals are then empty, rebuild the arrays from the others."""
        others = ~np.uint64(1 << (slot & 63))
        self.store.masks[:, slot >> 6] &= others
        self._rows[:, slot >> 6] &= others
        self._seeds[:, slot >> 6] &= others
        self.reach[slot] = 0
        if 2 * len(self.store.in_use()) + 1 < len(self.store):
            kept = self.store.in_time_order()
            self._clear(self._rows.shape[1])
            self.insert(kept, rule)

    def rescale(self, old_decimals: int, new_decimals: int) -> None:
        """Convert all times to a clock with another number of decimals. The -NEVER of a seed stays as it is."""
        used = len(self.store)
        arrivals = self.store.arrivals
        for ticks in (arrivals.time[:used], arrivals.departure[:used], self.node_columns[:, LATEST_TIME]):
            timed = ticks > -NEVER
            ticks[timed] = rescaled_ends(ticks[timed], old_decimals, new_decimals)

    def copy(self) -> SpreadArrays:
        """Return a copy with arrays of its own. It shares the list of nodes, which only grows."""
        ready = {id(self._nodes): self._nodes, id(self._workers): self._workers, id(self.store): self.store.copy()}
        return copy.deepcopy(self, ready)

    def _clear(self, words: int) -> None:
        self._rows = np.zeros((0, words), np.uint64)
        self._seeds = self._rows.copy()
        self.node_columns = np.zeros((0, NODE_COLUMNS), np.int64)  # `SpreadState.nodes`
        self.store = ArrivalStore(words)
        self._reach = np.zeros((MOST_WATCHES // 64, 64), np.int64)

    def _bytes_of_nodes(self) -> int:
        return sum(array.nbytes for array in (self._rows, self._seeds, self.node_columns, self._nodes))

    def _kernel_state(self, rule: SpreadRule) -> SpreadState:
        rows = self.rows()
        words = rows.shape[1]
        return SpreadState(
            rows=rows,
            seeds=self._seeds,
            nodes=self.node_columns,
            arrivals=self.store.arrivals,
            recent_masks=self.store.recent_masks,
            blocks=self.store.blocks,
            reach=self._reach,
            uncounted=np.zeros((words, 2), np.uint64),
            counters=self.store.counters,
            scratch=np.zeros((SCRATCH_ROWS, words), np.uint64),
            rule=rule._replace(latest_first=int(rule.first.max())),
        )
