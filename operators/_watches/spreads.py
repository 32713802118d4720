"""This module translates between the spreads' arrays and the world outside: watches, events, node ids and clocks."""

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
    StoredArrivals,
    clock_from,
    clock_state,
    concatenate,
    in_time_order,
    no_events,
    nodes_from,
    nodes_state,
    on_clock,
)
from .._runtime import Texts
from .._stays import as_moves
from .._time import NEVER, Clock, Span
from .arrays import SpreadArrays
from .arrivals import EARLIEST_CHANGE, LIST_HEAD, NO_WAITING_LIMIT, SEED, ArrivalTable, SpreadRule
from .paths import ArrivalTree, nodes_at_rank, trace_back
from .sweeping import TimedLinks
from .watch import MOST_WATCHES, Watch, span_since

_USUAL_PATH = 32  # few paths have more nodes than this


class SpreadPath(NamedTuple):
    nodes: list[str]  # the ids along the path, beginning with a seed
    ticks: list[int]  # the time of the arrival at each node; -NEVER at the seed


class Spreads:
    """The spreads of some watches, each in a numbered slot, on one clock and with one list of nodes."""

    def __init__(self, question: Question) -> None:
        self.clock: Clock | None = None
        self.first = np.full(MOST_WATCHES, -NEVER)  # for each slot, the earliest start of a link that its spread uses
        self._question = question
        self._recode = Recoder()
        self._since: dict[int, Any] = {}  # for each slot in use, its watch's `since`
        self._after = np.full(MOST_WATCHES, NEVER)  # a spread also uses the links that end after this
        self._arrays = SpreadArrays(self.nodes, question.workers)
        self._spread_rule = self._rule_on_clock()

    @property
    def nodes(self) -> Nodes:
        return self._recode.nodes

    @property
    def reach(self) -> np.ndarray:
        """The reach of the spread in each slot."""
        return self._arrays.reach

    @property
    def nbytes(self) -> int:
        return self._arrays.nbytes

    def free_slot(self) -> int:
        return next(slot for slot in range(MOST_WATCHES) if slot not in self._since)

    def add_seeds(self, slot: int, watch: Watch) -> None:
        """Start the spread of a watch in a free slot. It reaches only its seeds until events are swept."""
        self._assign_slot(slot, watch.since)
        seeds = self.nodes.add(Texts.of(watch.nodes))
        never = np.full(len(seeds), -NEVER)
        nobody = np.full_like(seeds, SEED)
        masks = np.full((1, 1), 1 << (slot & 63), np.uint64)
        arrivals = ArrivalTable(seeds, never, nobody, nobody, never, np.zeros_like(seeds), masks)
        self._arrays.insert(arrivals, self._spread_rule, slot >> 6)

    def merge(self, other: Spreads, slot: int | None = None) -> None:
        """Take over the spreads of `other` in the slots that they have there, or move its only one from 0 to `slot`."""
        if self.clock:
            other.rescale(self.clock)
        for own, since in other._since.items():
            self._assign_slot(own if slot is None else slot, since)
        arrivals = other._arrays.store.in_time_order()
        if slot is not None:
            arrivals = arrivals._replace(masks=arrivals.masks << np.uint64(slot & 63))
        codes = np.full(len(other.nodes) + 1, SEED, np.int32)  # the extra last entry maps SEED to itself
        reached = np.flatnonzero(other._arrays.node_columns[:, LIST_HEAD])
        codes[reached] = self.nodes.add(other.nodes.texts(reached))
        recoded = arrivals._replace(node=codes[arrivals.node], via=codes[arrivals.via])
        self._arrays.insert(recoded, self._spread_rule, (slot or 0) >> 6)

    def remove(self, slot: int) -> None:
        self.first[slot] = -NEVER
        del self._since[slot]
        self._arrays.remove(slot, self._spread_rule)

    def rescale(self, clock: Clock | None) -> None:
        """Adopt the run's clock, which may be the first one or have more decimals. None changes nothing."""
        if clock is None or clock == self.clock:
            return
        if self.clock and clock.decimals != self.clock.decimals:
            self._arrays.rescale(self.clock.decimals, clock.decimals)
        self.clock = clock
        self._spread_rule = self._rule_on_clock()
        for slot, since in self._since.items():
            self._assign_slot(slot, since)

    def coded(self, parts: Iterable[Events]) -> Events:
        """Return the events as one batch in time order, on the clock of the spreads and with their node codes."""
        clock = self.clock or Clock()
        parts = [part if part.nodes is self.nodes else self._recode(part) for part in parts if len(part)]
        return in_time_order(concatenate([no_events(clock, self.nodes), *(on_clock(part, clock) for part in parts)]))

    def sweep(self, events: Events) -> int:
        """Run coded events. Return the time of the earliest arrival that they add or bring forward, or else NEVER."""
        if not len(events):
            return NEVER
        rule = self._question.rule
        self._arrays.store.counters[EARLIEST_CHANGE] = NEVER
        after = self._after
        if rule.meets and rule.chains and (between := self._after < self.first).any():
            # The links of a chained impulse last for a tick, but must not count for a watch that begins within it.
            self._run(self._links(events, rule.with_strict_ties()), after)
            after = np.where(between, self.first, after)
        self._run(self._links(events, rule), after)
        return int(self._arrays.store.counters[EARLIEST_CHANGE])

    def span_of(self, slot: int) -> Span:
        """Return the interval of the spread in a slot, on the present clock."""
        clock = self.clock or Clock()
        return span_since(self._since[slot], clock) & self._question.bounds(clock)

    def could_reach_more(self, events: Events) -> bool:
        """Tell whether coded events might take any spread to another node."""
        rows = self._arrays.rows()
        return self._question.rule.stays is not None or bool((rows[events.source] != rows[events.target]).any())

    def have_reached(self, slots: np.ndarray, codes: np.ndarray) -> np.ndarray:
        """Tell, for each `i`, whether the spread in `slots[i]` has reached the node `codes[i]`."""
        return self._arrays.rows()[codes, slots >> 6] >> (slots & 63).astype(np.uint64) & np.uint64(1) != 0

    def nodes_at_rank(self, slots: np.ndarray, ranks: np.ndarray) -> np.ndarray:
        """Return, for each `i`, the node that the spread in `slots[i]` reaches after its first `ranks[i]` nodes."""
        store = self._arrays.store
        used_blocks = (len(store) + 63) >> 6
        return nodes_at_rank(self._tree(), store.blocks, used_blocks, slots, ranks, int(self.reach[slots].max()))

    def paths(self, slots: np.ndarray, codes: np.ndarray) -> list[SpreadPath]:
        """Return, for each `i`, the path by which the spread in `slots[i]` first reached the node `codes[i]`."""
        bounds = np.zeros(len(slots) + 1, np.int64)
        bounds[-1] = _USUAL_PATH * len(slots)  # a guess, until the kernel has counted
        found = np.empty(0, np.int64)
        while bounds[-1] > len(found):
            found = np.empty(bounds[-1], np.int64)
            trace_back(self._tree(), slots, codes, found, bounds)
        found = found[: bounds[-1]]
        nodes = self.nodes.texts(self._arrays.store.arrivals.node[found]).tolist()
        ticks = self._arrays.store.arrivals.time[found].tolist()
        return [
            SpreadPath(nodes[first:stop][::-1], ticks[first:stop][::-1]) for first, stop in pairwise(bounds.tolist())
        ]

    def copy(self) -> Spreads:
        """Return a copy that can be swept without changing this one. It shares the list of nodes, which only grows."""
        ready = {
            id(self._question): self._question,
            id(self._recode): self._recode,
            id(self._arrays): self._arrays.copy(),
        }
        return copy.deepcopy(self, ready)

    def state(self) -> StoredArrivals:
        arrivals = self._arrays.store.in_time_order()
        return StoredArrivals(
            clock=self.clock and clock_state(self.clock),
            nodes=nodes_state(self.nodes),
            node=arrivals.node,
            bits=np.ascontiguousarray(arrivals.masks.T).take(arrivals.mask, axis=1),
            time=arrivals.time,
            giver=arrivals.via,
            departure=arrivals.departure,
        )

    def restore(self, state: StoredArrivals, slots: Sequence[int], watches: dict[int, Watch]) -> None:
        """Load a checkpoint into these spreads, which must be new.

        `slots` are all the slots that the checkpoint has. Only the spreads of `watches`, given by slot, are kept.
        """
        self._recode = Recoder(nodes_from(state["nodes"]))
        self._arrays = SpreadArrays(self.nodes, self._question.workers)
        self.rescale(state["clock"] and clock_from(state["clock"]))
        for slot in slots:
            self._assign_slot(slot, watches[slot].since if slot in watches else None)
        via = state["giver"]
        own_mask = np.arange(len(via), dtype=np.int32)
        masks = np.ascontiguousarray(state["bits"].T)
        arrivals = ArrivalTable(state["node"], state["time"], via, via, state["departure"], own_mask, masks)
        self._arrays.insert(arrivals, self._spread_rule)
        for slot in set(slots) - set(watches):
            self.remove(slot)

    def _assign_slot(self, slot: int, since: Any) -> None:
        """Reserve a slot for a spread that begins at `since`, and work out which links it uses on the present clock."""
        self._since[slot] = since
        self._arrays.widen_for(slot)
        if self.clock:
            span = self.span_of(slot)
            self.first[slot] = span.first
            self._after[slot] = span_of_links(self._question.rule, span).after

    def _tree(self) -> ArrivalTree:
        rule = self._spread_rule
        return ArrivalTree(self._arrays.store.arrivals, self._arrays.node_columns, rule.max_wait, rule.ties_chain)

    def _rule_on_clock(self) -> SpreadRule:
        """Return how links pass on the present clock. The links of no events tell that as well as any."""
        links = links_of(no_events(self.clock), self._question.rule)
        return SpreadRule(
            directed=not links.two_way,
            may_be_open=links.may_be_open,
            ties_chain=int(links.ties_chain),
            max_wait=NO_WAITING_LIMIT if links.max_wait is None else links.max_wait,
            until=self._question.bounds(self.clock).stop if self.clock else NEVER,
            first=self.first,
            after=self._after,
            latest_first=NEVER,  # `SpreadArrays` works this out for each call of a kernel
        )

    def _run(self, links: Links, after: np.ndarray) -> None:
        """Sweep links, with `after` in place of the rule's own."""
        timed = TimedLinks(*links.columns, links.deadlines(), links.arrivals())
        self._arrays.sweep(timed, self._spread_rule._replace(after=after))

    def _links(self, events: Events, meeting_rule: Rule) -> Links:
        """Return the links of coded events. If they are stays, `meeting_rule` decides who meets."""
        rule = self._question.rule
        if rule.moves:
            events = self.coded([as_moves(events)])
        elif rule.meets:
            events = MeetingStream(meeting_rule, self._question.workers.budget).take(events, Span(), NEVER)
        return links_of(events, rule)
