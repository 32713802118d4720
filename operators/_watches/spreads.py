"""The spreads of all watches, each in a numbered slot."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Sequence
from dataclasses import replace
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
    IS_FULL,
    LATEST,
    NO_WAITING_LIMIT,
    NODE_COLUMNS,
    SEED,
    SPARE_ROWS,
    USED,
    Board,
    Gains,
    Terms,
)
from .paths import Waiting, early_gains, listed, way_back
from .watch import MOST_WATCHES, Watch, span_since

FIRST_GAINS = 1024
_GAIN_BYTES = 28  # without its bits
_GROWTH = 64  # room that is not used yet takes no memory
_MOST_GAINS = 2**31 - 1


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
        return self._bytes_with(int(self._counters[USED]))

    def free_slot(self) -> int:
        return next(slot for slot in range(MOST_WATCHES) if slot not in self._since)

    def plant(self, slot: int, watch: Watch) -> None:
        """Its seeds, and no more."""
        self._open(slot, watch.since)
        seeds = self.nodes.add(Texts.of(watch.nodes))
        never = np.full(len(seeds), -NEVER)
        nobody = np.full_like(seeds, SEED)
        bits = np.full((1, len(seeds)), 1 << (slot & 63), np.uint64)
        self._graft(Gains(seeds, never, nobody, nobody, never, bits), slot >> 6)

    def adopt(self, other: Spreads, slot: int | None = None) -> None:
        """Take over all of another's slots as they are, or its only one as `slot`."""
        if self.clock:
            other.follow(self.clock)
        for own, since in other._since.items():
            self._open(own if slot is None else slot, since)
        gains = other._kept()
        if slot is not None:
            gains = gains._replace(bits=gains.bits << np.uint64(slot & 63))
        codes = np.full(len(other.nodes) + 1, SEED, np.int32)
        reached = np.flatnonzero(other._nodes[:, FIRST])
        codes[reached] = self.nodes.add(other.nodes.texts(reached))
        self._graft(gains._replace(node=codes[gains.node], giver=codes[gains.giver]), (slot or 0) >> 6)

    def remove(self, slot: int) -> None:
        others = ~np.uint64(1 << (slot & 63))
        self._gains.bits[slot >> 6, : self._counters[USED] + 1] &= others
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
        rows = self._board().rows
        return self._question.rule.stays is not None or bool((rows[events.source] != rows[events.target]).any())

    def have_reached(self, slots: np.ndarray, codes: np.ndarray) -> np.ndarray:
        return self._board().rows[codes, slots >> 6] >> (slots & 63).astype(np.uint64) & np.uint64(1) != 0

    def after_the_first(self, slot: int, count: int) -> int:
        """The node that is reached next after so many."""
        has_repeats = bool(self._question.rule.max_wait)
        blocks = self._blocks[slot >> 6, : (self._counters[USED] >> 6) + 1]
        gains = listed(early_gains, self._gains, blocks, slot, NEVER if has_repeats else count + 1)
        if has_repeats:
            gains = gains[np.argsort(self._gains.time[gains], kind="stable")]
            gains = gains[np.unique(self._gains.node[gains], return_index=True)[1]]
        return int(self._gains.node[gains[np.argsort(self._gains.time[gains], kind="stable")[count]]])

    def path(self, slot: int, node: int) -> Path:
        waiting = Waiting(self._wait(), int(self._question.rule.chains))
        rows = listed(way_back, self._gains, self._nodes, node, slot, waiting)[::-1]
        return Path(self.nodes.texts(self._gains.node[rows]).tolist(), self._gains.time[rows].tolist())

    def copy(self) -> Spreads:
        """It shares the list of nodes, which only grows."""
        twin = copy.deepcopy(self, {id(shared): shared for shared in (self._question, self._recode, self._gains)})
        Spreads._move_gains(twin, int(self._counters[USED]) + FIRST_GAINS + 1)
        return twin

    def state(self) -> StoredSpreads:
        gains = self._kept()
        return StoredSpreads(
            clock=self.clock and clock_state(self.clock),
            nodes=nodes_state(self.nodes),
            node=gains.node,
            bits=gains.bits,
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
        self._graft(Gains(state["node"], state["time"], giver, giver, state["departure"], state["bits"]))
        for slot in set(slots) - set(watches):
            self.remove(slot)

    def _clear(self, words: int) -> None:
        self._rows = np.zeros((0, words), np.uint64)
        self._seeds = self._rows.copy()
        self._nodes = np.zeros((0, NODE_COLUMNS), np.int64)
        self._gains = _no_gains(words, 0)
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

    def _make_room(self, more: int) -> None:
        wanted = int(self._counters[USED]) + 1 + more
        if wanted > len(self._gains.time):
            size = self._bytes_with(wanted) if wanted < _MOST_GAINS else NEVER
            self._question.workers.admit(size, "Keeping the paths of the watches", ", or have fewer of them")
            affordable = self._question.workers.budget // (_GAIN_BYTES + 8 * self._rows.shape[1])
            room = max(wanted, min(_GROWTH * len(self._gains.time), affordable, _MOST_GAINS // 2))
            self._move_gains(room | 9)  # so that no two words share a cache set

    def _move_gains(self, room: int) -> None:
        old = self._gains
        used = min(self._counters[USED] + 1, len(self._gains.time))
        self._gains = _no_gains(self._rows.shape[1], room)
        for column, kept in zip(self._gains[:-1], old[:-1], strict=True):
            column[:used] = kept[:used]
        self._gains.bits[: len(old.bits), :used] = old.bits[:, :used]
        blocks = self._blocks[:, : (used >> 6) + 1]
        self._blocks = np.zeros((self._rows.shape[1], (room >> 6) + 1), np.uint64)
        self._blocks[: len(blocks), : blocks.shape[1]] = blocks

    def _bytes_with(self, gains: int) -> int:
        arrays = self._rows, self._seeds, self._nodes, self.nodes
        return sum(array.nbytes for array in arrays) + gains * (_GAIN_BYTES + 8 * self._rows.shape[1])

    def _board(self) -> Board:
        rule = self._question.rule
        clock = self.clock or Clock()
        self._rows = with_room(self._rows, len(self.nodes), 2)
        self._nodes = with_room(self._nodes, len(self.nodes), 2)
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
        rows = self._rows, self._seeds, self._nodes
        return Board(*rows, self._gains, self._blocks, self._reach, runs, self._counters, spare, terms)

    def _wait(self) -> int:
        rule = self._question.rule
        return limit_in_ticks(no_events(self.clock), rule) if rule.max_wait else NO_WAITING_LIMIT

    def _run(self, links: Columns, after: np.ndarray) -> None:
        while True:
            board = self._board()
            kernels.sweep(board._replace(terms=board.terms._replace(after=after)), links)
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

    def _kept(self) -> Gains:
        """In time order, which puts each after the one that it came from."""
        rows = self._in_use()
        rows = rows[np.argsort(self._gains.time[rows], kind="stable")]
        return Gains(*(column.take(rows, axis=-1) for column in self._gains))

    def _in_use(self) -> np.ndarray:
        return np.flatnonzero(np.bitwise_or.reduce(self._gains.bits[:, : self._counters[USED] + 1]))


def _no_gains(words: int, room: int) -> Gains:
    node, giver, following = np.zeros((3, room), np.int32)
    time, departure = np.zeros((2, room), np.int64)
    return Gains(node, time, giver, following, departure, np.zeros((words, room), np.uint64))
