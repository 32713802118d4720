"""The spreads of all watches, each in a numbered slot."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._analyses import Question
from .._model import (
    Columns,
    Events,
    Nodes,
    Recoder,
    Rule,
    StoredSpreads,
    clock_from,
    clock_state,
    concatenate,
    in_time_order,
    no_events,
    nodes_from,
    nodes_state,
    on_clock,
)
from .._runtime import Texts, with_room
from .._schedule import as_read, limit_in_ticks
from .._stays import Meetings, as_moves
from .._time import NEVER, Clock, Span, rescaled_ends
from . import gains as kernels
from .gains import (
    COUNTERS,
    EARLIEST,
    FIRST,
    HASH_BITS,
    IS_FULL,
    LATEST,
    MASKS,
    NO_WAITING_LIMIT,
    NODE_COLUMNS,
    SEED,
    SPARE_ROWS,
    USED,
    Board,
    Gains,
    Terms,
)
from .paths import Tree, nodes_after, ways_back
from .watch import MOST_WATCHES, Watch, span_since

FIRST_GAINS = 1024
_GAIN_BYTES = 32  # without its mask
_GAINS_PER_IDLE_MASK = 16
_GROWTH = 64  # room that is not used yet takes no memory
_MOST_GAINS = 2**31 - 2 * MOST_WATCHES
_USUAL_PATH = 32  # nodes, at most


class Path(NamedTuple):
    nodes: list[str]  # from a seed
    ticks: list[int]  # of their arrivals; -NEVER at the seed


class Spreads:
    def __init__(self, question: Question) -> None:
        self.clock: Clock | None = None
        self.first = np.full(MOST_WATCHES, -NEVER)  # for each slot, the earliest start that it uses
        self._question = question
        self._recode = Recoder()
        self._since: dict[int, Any] = {}
        self._after = np.full(MOST_WATCHES, NEVER)
        self._clear(words=1)

    @property
    def nodes(self) -> Nodes:
        return self._recode.nodes

    @property
    def reach(self) -> np.ndarray:
        """Of each slot."""
        return self._reach.ravel()

    @property
    def nbytes(self) -> int:
        return self._bytes_with(int(self._counters[USED]), int(self._counters[MASKS]))

    def free_slot(self) -> int:
        return next(slot for slot in range(MOST_WATCHES) if slot not in self._since)

    def plant(self, slot: int, watch: Watch) -> None:
        """Its seeds, and no more."""
        self._open(slot, watch.since)
        seeds = self.nodes.add(Texts.of(watch.nodes))
        never = np.full(len(seeds), -NEVER)
        nobody = np.full_like(seeds, SEED)
        masks = np.full((1, 1), 1 << (slot & 63), np.uint64)
        self._graft(Gains(seeds, never, nobody, nobody, never, np.zeros_like(seeds), masks), slot >> 6)

    def adopt(self, other: Spreads, slot: int | None = None) -> None:
        """Take over all of another's slots as they are, or its only one as `slot`."""
        if self.clock:
            other.follow(self.clock)
        for own, since in other._since.items():
            self._open(own if slot is None else slot, since)
        gains = other._kept()
        if slot is not None:
            gains = gains._replace(masks=gains.masks << np.uint64(slot & 63))
        codes = np.full(len(other.nodes) + 1, SEED, np.int32)
        reached = np.flatnonzero(other._nodes[:, FIRST])
        codes[reached] = self.nodes.add(other.nodes.texts(reached))
        self._graft(gains._replace(node=codes[gains.node], giver=codes[gains.giver]), (slot or 0) >> 6)

    def remove(self, slot: int) -> None:
        others = ~np.uint64(1 << (slot & 63))
        self._masks()[:, slot >> 6] &= others
        self._rows[:, slot >> 6] &= others
        self._seeds[:, slot >> 6] &= others
        self.reach[slot] = 0
        self.first[slot] = -NEVER
        del self._since[slot]
        if 2 * len(self._in_use()) < self._counters[USED]:
            kept = self._kept()
            self._clear(self._rows.shape[1])
            self._graft(kept)

    def follow(self, clock: Clock | None) -> None:
        if clock is None or clock == self.clock:
            return
        if self.clock and clock.decimals != self.clock.decimals:
            used = self._counters[USED] + 1
            for ticks in (self._gains.time[:used], self._gains.departure[:used], self._nodes[:, LATEST]):
                timed = ticks > -NEVER
                ticks[timed] = rescaled_ends(ticks[timed], self.clock.decimals, clock.decimals)
        self.clock = clock
        for slot, since in self._since.items():
            self._open(slot, since)

    def coded(self, parts: Iterable[Events]) -> Events:
        """As one batch in time order, on this clock and with these codes."""
        clock = self.clock or Clock()
        parts = [part if part.nodes is self.nodes else self._recode(part) for part in parts if len(part)]
        return in_time_order(concatenate([no_events(clock, self.nodes), *(on_clock(part, clock) for part in parts)]))

    def sweep(self, events: Events) -> int:
        """Run coded events. Returns the earliest arrival that they add or bring forward, or else NEVER."""
        if not len(events):
            return NEVER
        rule = self._question.rule
        self._counters[EARLIEST] = NEVER
        after = self._after
        if rule.meets and rule.chains and (between := self._after < self.first).any():
            # The links of a chained impulse last for a tick, but must not count for a watch that begins within it.
            self._run(self._links(events, replace(rule, ties="strict")), after)
            after = np.where(between, self.first, after)
        self._run(self._links(events, rule), after)
        return int(self._counters[EARLIEST])

    def could_reach_more(self, events: Events) -> bool:
        """Whether coded events might take any spread to another node."""
        rows = self._rows_of_all()
        return self._question.rule.stays is not None or bool((rows[events.source] != rows[events.target]).any())

    def have_reached(self, slots: np.ndarray, codes: np.ndarray) -> np.ndarray:
        return self._rows_of_all()[codes, slots >> 6] >> (slots & 63).astype(np.uint64) & np.uint64(1) != 0

    def after_the_first(self, slots: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """For each slot, the node that is reached next after so many."""
        blocks = (int(self._counters[USED]) >> 6) + 1
        return nodes_after(self._tree(), self._blocks, blocks, slots, counts, int(self.reach[slots].max()))

    def paths(self, slots: np.ndarray, codes: np.ndarray) -> list[Path]:
        bounds = np.zeros(len(slots) + 1, np.int64)
        found = np.empty(_USUAL_PATH * len(slots), np.int64)
        ways_back(self._tree(), slots, codes, found, bounds)
        if bounds[-1] > len(found):
            found = np.empty(bounds[-1], np.int64)
            ways_back(self._tree(), slots, codes, found, bounds)
        found = found[: bounds[-1]]
        nodes = self.nodes.texts(self._gains.node[found]).tolist()
        ticks = self._gains.time[found].tolist()
        return [Path(nodes[first:stop][::-1], ticks[first:stop][::-1]) for first, stop in pairwise(bounds.tolist())]

    def copy(self) -> Spreads:
        """It shares the list of nodes, which only grows."""
        twin = copy.deepcopy(self, {id(shared): shared for shared in (self._question, self._recode, self._gains)})
        Spreads._move_gains(twin, self._room_taken() + FIRST_GAINS)
        return twin

    def state(self) -> StoredSpreads:
        gains = self._kept()
        return StoredSpreads(
            clock=self.clock and clock_state(self.clock),
            nodes=nodes_state(self.nodes),
            node=gains.node,
            bits=np.ascontiguousarray(gains.masks.T).take(gains.mask, axis=1),
            time=gains.time,
            giver=gains.giver,
            departure=gains.departure,
        )

    def restore(self, state: StoredSpreads, slots: Sequence[int], watches: dict[int, Watch]) -> None:
        """Of the slots that the state has, keep those of these watches."""
        self._recode = Recoder(nodes_from(state["nodes"]))
        self.follow(state["clock"] and clock_from(state["clock"]))
        for slot in slots:
            self._open(slot, watches[slot].since if slot in watches else None)
        giver = state["giver"]
        own_mask = np.arange(len(giver), dtype=np.int32)
        masks = np.ascontiguousarray(state["bits"].T)
        self._graft(Gains(state["node"], state["time"], giver, giver, state["departure"], own_mask, masks))
        for slot in set(slots) - set(watches):
            self.remove(slot)

    def _clear(self, words: int) -> None:
        self._rows = np.zeros((0, words), np.uint64)
        self._seeds = self._rows.copy()
        self._nodes = np.zeros((0, NODE_COLUMNS), np.int64)
        self._gains = _no_gains(words, 0)
        self._recent = np.zeros(2**HASH_BITS, np.int32)
        self._masks_kept = 0  # when the idle ones were last dropped
        self._blocks = np.zeros((words, 0), np.uint64)
        self._reach = np.zeros((MOST_WATCHES // 64, 64), np.int64)
        self._counters = np.zeros(COUNTERS, np.int64)
        self._make_room(FIRST_GAINS)

    def _open(self, slot: int, since: Any) -> None:
        self._since[slot] = since
        if (lacking := (slot >> 6) + 1 - self._rows.shape[1]) > 0:
            self._rows, self._seeds = (np.pad(rows, ((0, 0), (0, lacking))) for rows in (self._rows, self._seeds))
            self._move_gains(len(self._gains.time))
        if self.clock:
            span = span_since(since, self.clock) & self._question.bounds(self.clock)
            self.first[slot] = span.first
            self._after[slot] = span.after if self._question.rule.intervals == "contact" else NEVER

    def _room_taken(self) -> int:
        return int(max(self._counters[USED], self._counters[MASKS])) + 1

    def _make_room(self, more: int) -> None:
        """At worst, each gain has a mask of its own."""
        wanted = self._room_taken() + more
        if wanted > len(self._gains.time):
            size = self._bytes_with(wanted, wanted) if wanted < _MOST_GAINS else NEVER
            self._question.workers.admit(size, "Keeping the paths of the watches", ", or have fewer of them")
            affordable = self._question.workers.budget // (_GAIN_BYTES + 8 * self._rows.shape[1])
            room = max(wanted, min(_GROWTH * len(self._gains.time), affordable, _MOST_GAINS // 2))
            self._move_gains(room)

    def _move_gains(self, room: int) -> None:
        old = self._gains
        masks = self._masks()
        used = min(self._counters[USED] + 1, len(self._gains.time))
        self._gains = _no_gains(self._rows.shape[1], room)
        for column, kept in zip(self._gains[:-1], old[:-1], strict=True):
            column[:used] = kept[:used]
        self._gains.masks[: len(masks), : masks.shape[1]] = masks
        blocks = self._blocks[:, : (used >> 6) + 1]
        block_room = (room >> 6) + 1 | 9  # so that no two words share a cache set
        self._blocks = np.zeros((self._rows.shape[1], block_room), np.uint64)
        self._blocks[: len(blocks), : blocks.shape[1]] = blocks

    def _masks(self) -> np.ndarray:
        return self._gains.masks[: self._counters[MASKS] + 1]

    def _drop_idle_masks(self) -> None:
        """A gain that changes leaves its mask behind."""
        masks = self._masks()
        owned = self._gains.mask[: self._counters[USED] + 1]
        if len(masks) <= 2 * self._masks_kept + len(owned) // _GAINS_PER_IDLE_MASK + FIRST_GAINS:
            return
        is_kept = np.zeros(len(masks), bool)
        is_kept[owned] = True
        self._masks_kept = int(is_kept.sum())
        numbers = np.where(is_kept, is_kept.cumsum(dtype=np.int32) - 1, 0)
        masks[: self._masks_kept] = masks[is_kept]
        owned[:] = numbers[owned]
        self._recent = numbers[self._recent]
        self._counters[MASKS] = self._masks_kept - 1

    def _bytes_with(self, gains: int, masks: int) -> int:
        arrays = self._rows, self._seeds, self._nodes, self.nodes
        return sum(array.nbytes for array in arrays) + gains * _GAIN_BYTES + masks * 8 * self._rows.shape[1]

    def _rows_of_all(self) -> np.ndarray:
        self._rows = with_room(self._rows, len(self.nodes), 2)
        self._nodes = with_room(self._nodes, len(self.nodes), 2)
        return self._rows

    def _tree(self) -> Tree:
        return Tree(self._gains, self._nodes, self._wait(), int(self._question.rule.chains))

    def _board(self) -> Board:
        rule = self._question.rule
        clock = self.clock or Clock()
        terms = Terms(
            directed=rule.directed,
            contact=rule.intervals == "contact",
            chains=int(rule.chains),
            wait=self._wait(),
            loops_renew=bool(rule.max_wait) and not rule.meets,
            until=self._question.bounds(clock).stop if self.clock else NEVER,
            first=self.first,
            after=self._after,
            latest_first=int(self.first.max()),
        )
        spare = np.zeros((SPARE_ROWS, self._rows.shape[1]), np.uint64)
        runs = np.zeros((self._rows.shape[1], 2), np.uint64)
        rows = self._rows_of_all(), self._seeds, self._nodes
        return Board(*rows, self._gains, self._recent, self._blocks, self._reach, runs, self._counters, spare, terms)

    def _wait(self) -> int:
        rule = self._question.rule
        return limit_in_ticks(no_events(self.clock), rule) if rule.max_wait else NO_WAITING_LIMIT

    def _run(self, links: Columns, after: np.ndarray) -> None:
        while True:
            board = self._board()
            kernels.sweep(board._replace(terms=board.terms._replace(after=after)), links)
            self._drop_idle_masks()
            if not self._counters[IS_FULL]:
                return
            self._counters[IS_FULL] = 0
            self._make_room(len(self._gains.time) // _GROWTH + 1)

    def _links(self, events: Events, rule: Rule) -> Columns:
        if rule.moves:
            events = self.coded([as_moves(events)])
        elif rule.meets:
            events = Meetings(rule, self._question.workers.budget).take(events, Span(), NEVER)
        return as_read(events, rule)

    def _graft(self, gains: Gains, first_word: int = 0) -> None:
        self._make_room(len(gains.time) + 1)
        self._seeds = with_room(self._seeds, int(gains.node.max(initial=0, where=gains.giver == SEED)) + 1)
        kernels.graft(self._board(), gains, first_word)
        self._drop_idle_masks()

    def _kept(self) -> Gains:
        """In time order, which puts each after the one that it came from."""
        rows = self._in_use()
        rows = rows[np.argsort(self._gains.time[rows], kind="stable")]
        return Gains(*(column[rows] for column in self._gains[:-1]), masks=self._masks().copy())

    def _in_use(self) -> np.ndarray:
        has_bits = np.bitwise_or.reduce(self._masks(), axis=1) != 0
        return np.flatnonzero(has_bits[self._gains.mask[: self._counters[USED] + 1]])


def _no_gains(words: int, room: int) -> Gains:
    """One arrival may change a later gain for each spread, so masks have that much more room."""
    node, giver, following, mask = np.zeros((4, room), np.int32)
    time, departure = np.zeros((2, room), np.int64)
    return Gains(node, time, giver, following, departure, mask, np.zeros((room + 64 * words + 1, words), np.uint64))
