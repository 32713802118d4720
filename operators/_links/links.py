"""This module defines links, and makes them from events."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from .._model import Columns, Events, Nodes, Rule, translated
from .._runtime import concatenated_ranges
from .._time import Clock, Span, clamp
from .selection import span_of_links

# The kinds of link. An instant link passes on at its start. A trip leaves at its start and arrives at its end. An open
# link passes on whatever its tail holds or catches from its start until its end.
INSTANT, TRIP, OPEN = range(3)

_LASTING_KINDS = {"start": INSTANT, "travel": TRIP, "contact": OPEN}  # what each reading makes of an event that lasts
_ALL_TIME = Span()


@dataclass(eq=False, slots=True)  # never changed, but not frozen, as that would slow each small batch
class Links:
    """The ways in which something can pass, as columns in the order of their events.

    Say that the tail of a link has held something since `a`. The link passes it on if `a` is before its *deadline*.
    It then reaches the head at the link's *arrival*, or at `a` if that is later.

    Attributes:
        tail, head: int32 codes in `nodes`.
        start, end: int64 ticks of `clock`. A link that does not last has `end <= start`.
        rows: the row of each link's event, among the events that `links_of` was given.
        until: only arrivals before this time count.
        two_way: each link also passes from its head to its tail. So an undirected event needs no copy.
        lasting_kind: `TRIP` or `OPEN`, for the links that last; or `INSTANT`, if none can last.
        ties_chain: what arrives at the very start of a link is still passed on.
        max_wait: the most ticks from an arrival to the start of the next link of a path; None if there is no limit.
    """

    tail: np.ndarray
    head: np.ndarray
    start: np.ndarray
    end: np.ndarray
    rows: range | np.ndarray
    nodes: Nodes
    clock: Clock
    until: int
    two_way: bool
    lasting_kind: int
    ties_chain: bool
    max_wait: int | None

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, chosen: slice | np.ndarray, /) -> Links:
        """Return some of the links, given as a slice, a mask or their positions."""
        start = self.start[chosen]
        end = start if self.end is self.start else self.end[chosen]
        rows = self.rows[chosen] if isinstance(chosen, slice) else self.event_rows(chosen)
        return replace(self, tail=self.tail[chosen], head=self.head[chosen], start=start, end=end, rows=rows)

    @property
    def columns(self) -> Columns:
        """The tails, heads, starts and ends, in the form that kernels take."""
        return Columns(self.tail, self.head, self.start, self.end)

    @property
    def may_be_open(self) -> bool:
        """Whether the links that last are open, and not trips."""
        return self.lasting_kind == OPEN

    def event_rows(self, chosen: np.ndarray) -> np.ndarray:
        """Return the rows of the events of some links, given as a mask or as their positions."""
        if isinstance(self.rows, np.ndarray):
            return self.rows[chosen]
        positions = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return positions + self.rows.start if self.rows.start else positions

    def any_lasts(self) -> bool:
        return self.end is not self.start and self.lasting_kind != INSTANT and bool((self.end != self.start).any())

    def kinds(self) -> np.ndarray:
        """Return the kind of each link. Where ties chain, one that does not last is open during its own instant."""
        return np.where(
            self.end > self.start, np.int8(self.lasting_kind), np.int8(OPEN if self.ties_chain else INSTANT)
        )

    def deadlines(self) -> np.ndarray:
        """Return, for each link, the time before which its tail must hold something for it to pass."""
        departure = self.start + 1 if self.ties_chain else self.start
        return np.maximum(self.end, departure) if self.may_be_open else departure

    def arrivals(self) -> np.ndarray:
        """Return, for each link, the earliest time at which something can reach its head."""
        return self.start if self.may_be_open else self.end

    def one_way(self) -> Links:
        """Return links that each pass one way only. A two-way link becomes itself, followed by its reverse."""
        if not self.two_way:
            return self
        ends = np.column_stack([self.tail, self.head])
        start = np.repeat(self.start, 2)
        end = start if self.end is self.start else np.repeat(self.end, 2)
        rows = np.repeat(self.event_rows(np.arange(len(self))), 2)
        return replace(
            self, tail=ends.ravel(), head=ends[:, ::-1].ravel(), start=start, end=end, rows=rows, two_way=False
        )

    def with_columns(self, columns: Columns) -> Links:
        """Return other links that pass in the same way, such as those that were kept from an earlier batch."""
        passing = self.until, self.two_way, self.lasting_kind, self.ties_chain, self.max_wait
        return Links(*columns, range(len(columns.start)), self.nodes, self.clock, *passing)  # quicker than `replace`

    def renumbered(self, image: np.ndarray) -> Links:
        """Return the links with each node replaced by its entry in `image`. `nodes` does not name the new numbers."""
        return replace(self, tail=translated(self.tail, image), head=translated(self.head, image))

    def cut_into_instants(self, step: int, counts: np.ndarray) -> Links:
        """Replace each link with `counts[i]` links that do not last, `step` ticks apart from its start on."""
        pieces = self[np.repeat(np.arange(len(self)), counts)]
        start = pieces.start + step * concatenated_ranges(np.zeros_like(counts), counts)
        return replace(pieces, start=start, end=start, lasting_kind=INSTANT)


def links_of(events: Events, rule: Rule, span: Span = _ALL_TIME) -> Links:
    """Return the links of events between nodes, under a rule and within a span. Stays must be meetings or moves by now.

    The links share the events' arrays unless some event is left out.
    """
    lasting_kind = _LASTING_KINDS[rule.intervals]
    links = Links(
        tail=events.source,
        head=events.target,
        start=events.start,
        end=events.start if lasting_kind == INSTANT else events.end,
        rows=range(len(events)),
        nodes=events.nodes,
        clock=events.clock,
        until=span.stop,
        two_way=not rule.directed,
        lasting_kind=lasting_kind,
        ties_chain=rule.chains,
        max_wait=clamp(math.floor(events.clock.length(rule.max_wait))) if rule.max_wait else None,
    )
    if not (masks := _usable(events, rule, span)):
        return links
    usable = np.logical_and.reduce(masks)
    return links if usable.all() else links[usable]


def _usable(events: Events, rule: Rule, span: Span) -> list[np.ndarray]:
    """Return a mask over the events for each condition that they must meet to pass anything on."""
    masks = []
    if span != _ALL_TIME:
        masks.append(span_of_links(rule, span).holds(events))
    if rule.meets and rule.max_wait:
        # A loop among meetings only says that its node exists. It must not let a path wait for longer.
        masks.append(events.source != events.target)
    return masks
