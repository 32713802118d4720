"""The spreads of all watches, each in a numbered slot."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._analyses import Question
from .._links import Links, MeetingStream, links_of, span_of_links
from .._model import (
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
from .._stays import as_moves
from .._time import NEVER, Clock, Span, rescaled_ends
from .gain_store import GainStore
from .gains import (
    EARLIEST,
    FIRST,
    IS_FULL,
    LATEST,
    NO_WAITING_LIMIT,
    NODE_COLUMNS,
    SEED,
    SPARE_ROWS,
    Board,
    Gains,
    Terms,
    graft,
)
from .paths import Tree, nodes_after, ways_back
from .sweeping import TimedLinks, sweep
from .watch import MOST_WATCHES, Watch, span_since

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
        self._terms = self._current_terms()

    @property
    def nodes(self) -> Nodes:
        return self._recode.nodes

    @property
    def reach(self) -> np.ndarray:
        """Of each slot."""
        return self._reach.ravel()

    @property
    def nbytes(self) -> int:
        return self._bytes_of_nodes() + self._store.nbytes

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
        gains = other._store.in_time_order()
        if slot is not None:
            gains = gains._replace(masks=gains.masks << np.uint64(slot & 63))
        codes = np.full(len(other.nodes) + 1, SEED, np.int32)
        reached = np.flatnonzero(other._nodes[:, FIRST])
        codes[reached] = self.nodes.add(other.nodes.texts(reached))
        self._graft(gains._replace(node=codes[gains.node], giver=codes[gains.giver]), (slot or 0) >> 6)

    def remove(self, slot: int) -> None:
        others = ~np.uint64(1 << (slot & 63))
        self._store.masks[:, slot >> 6] &= others
        self._rows[:, slot >> 6] &= others
        self._seeds[:, slot >> 6] &= others
        self.reach[slot] = 0
        self.first[slot] = -NEVER
        del self._since[slot]
        if 2 * len(self._store.in_use()) + 1 < len(self._store):
            kept = self._store.in_time_order()
            self._clear(self._rows.shape[1])
            self._graft(kept)

    def follow(self, clock: Clock | None) -> None:
        if clock is None or clock == self.clock:
            return
        if self.clock and clock.decimals != self.clock.decimals:
            used = len(self._store)
            gains = self._store.gains
            for ticks in (gains.time[:used], gains.departure[:used], self._nodes[:, LATEST]):
                timed = ticks > -NEVER
                ticks[timed] = rescaled_ends(ticks[timed], self.clock.decimals, clock.decimals)
        self.clock = clock
        self._terms = self._current_terms()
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
        self._store.counters[EARLIEST] = NEVER
        after = self._after
        if rule.meets and rule.chains and (between := self._after < self.first).any():
            # The links of a chained impulse last for a tick, but must not count for a watch that begins within it.
            self._run(self._links(events, rule.with_strict_ties()), after)
            after = np.where(between, self.first, after)
        self._run(self._links(events, rule), after)
        return int(self._store.counters[EARLIEST])

    def could_reach_more(self, events: Events) -> bool:
        """Whether coded events might take any spread to another node."""
        rows = self._rows_of_all()
        return self._question.rule.stays is not None or bool((rows[events.source] != rows[events.target]).any())

    def have_reached(self, slots: np.ndarray, codes: np.ndarray) -> np.ndarray:
        return self._rows_of_all()[codes, slots >> 6] >> (slots & 63).astype(np.uint64) & np.uint64(1) != 0

    def after_the_first(self, slots: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """For each slot, the node that is reached next after so many."""
        blocks = (len(self._store) + 63) >> 6
        return nodes_after(self._tree(), self._store.blocks, blocks, slots, counts, int(self.reach[slots].max()))

    def paths(self, slots: np.ndarray, codes: np.ndarray) -> list[Path]:
        bounds = np.zeros(len(slots) + 1, np.int64)
        bounds[-1] = _USUAL_PATH * len(slots)  # a guess, until the kernel has counted
        found = np.empty(0, np.int64)
        while bounds[-1] > len(found):
            found = np.empty(bounds[-1], np.int64)
            ways_back(self._tree(), slots, codes, found, bounds)
        found = found[: bounds[-1]]
        nodes = self.nodes.texts(self._store.gains.node[found]).tolist()
        ticks = self._store.gains.time[found].tolist()
        return [Path(nodes[first:stop][::-1], ticks[first:stop][::-1]) for first, stop in pairwise(bounds.tolist())]

    def copy(self) -> Spreads:
        """It shares the list of nodes, which only grows."""
        given = {
            id(self._question): self._question,
            id(self._recode): self._recode,
            id(self._store): self._store.copy(),
        }
        return copy.deepcopy(self, given)

    def state(self) -> StoredSpreads:
        gains = self._store.in_time_order()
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
        self._store = GainStore(words)
        self._reach = np.zeros((MOST_WATCHES // 64, 64), np.int64)

    def _open(self, slot: int, since: Any) -> None:
        self._since[slot] = since
        if (lacking := (slot >> 6) + 1 - self._rows.shape[1]) > 0:
            self._rows, self._seeds = (np.pad(rows, ((0, 0), (0, lacking))) for rows in (self._rows, self._seeds))
            self._store.widen(self._rows.shape[1])
        if self.clock:
            span = span_since(since, self.clock) & self._question.bounds(self.clock)
            self.first[slot] = span.first
            self._after[slot] = span_of_links(self._question.rule, span).after

    def _bytes_of_nodes(self) -> int:
        return sum(array.nbytes for array in (self._rows, self._seeds, self._nodes, self.nodes))

    def _rows_of_all(self) -> np.ndarray:
        self._rows = with_room(self._rows, len(self.nodes), 2)
        self._nodes = with_room(self._nodes, len(self.nodes), 2)
        return self._rows

    def _tree(self) -> Tree:
        return Tree(self._store.gains, self._nodes, self._terms.wait, self._terms.chains)

    def _current_terms(self) -> Terms:
        """Say how links pass on this clock. The links of no events tell that as well as any."""
        links = links_of(no_events(self.clock), self._question.rule)
        return Terms(
            directed=not links.two_way,
            contact=links.may_be_open,
            chains=int(links.ties_chain),
            wait=NO_WAITING_LIMIT if links.max_wait is None else links.max_wait,
            until=self._question.bounds(self.clock).stop if self.clock else NEVER,
            first=self.first,
            after=self._after,
            latest_first=NEVER,
        )

    def _board(self) -> Board:
        terms = self._terms._replace(latest_first=int(self.first.max()))
        spare = np.zeros((SPARE_ROWS, self._rows.shape[1]), np.uint64)
        runs = np.zeros((self._rows.shape[1], 2), np.uint64)
        rows = self._rows_of_all(), self._seeds, self._nodes
        store = self._store
        return Board(*rows, store.gains, store.recent, store.blocks, self._reach, runs, store.counters, spare, terms)

    def _run(self, links: Links, after: np.ndarray) -> None:
        timed = TimedLinks(*links.columns, links.deadlines(), links.arrivals())
        while True:
            board = self._board()
            sweep(board._replace(terms=board.terms._replace(after=after)), timed)
            self._store.drop_idle_masks()
            if not self._store.counters[IS_FULL]:
                return
            self._store.counters[IS_FULL] = 0
            self._store.grow(self._question.workers, self._bytes_of_nodes())

    def _links(self, events: Events, meeting_rule: Rule) -> Links:
        """Return the links of coded events. If they are stays, `meeting_rule` decides who meets."""
        rule = self._question.rule
        if rule.moves:
            events = self.coded([as_moves(events)])
        elif rule.meets:
            events = MeetingStream(meeting_rule, self._question.workers.budget).take(events, Span(), NEVER)
        return links_of(events, rule)

    def _graft(self, gains: Gains, first_word: int = 0) -> None:
        self._store.make_room(len(gains.time) + 1, self._question.workers, self._bytes_of_nodes())
        self._seeds = with_room(self._seeds, int(gains.node.max(initial=0, where=gains.giver == SEED)) + 1)
        graft(self._board(), gains, first_word)
        self._store.drop_idle_masks()
