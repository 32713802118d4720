"""A log and a disease, as the kernels take them.

Their times count from the first start, in parts of a tick, so that drawn times fall between those of the events.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .._base import InputError, MemoryLimitError, UsageError, setting
from .._links import OPEN, Data, Links, links_of, listed_meetings, select_events, with_moves
from .._matrix import Workers
from .._model import Events, Nodes, Recoder, Rule, compacted, id_texts, in_time_order, on_clock
from .._runtime import distinct, spell_size
from .._time import NEVER, Span, Timekeeper, read_time
from .disease import Disease
from .spreading import FOR_EVER, Terms

FIRST, RANDOM, GIVEN = range(3)  # kinds of onset
_FINEST = 2**16  # parts of a tick
_LONGEST = FOR_EVER // 4
_EVENT_BYTES = 200  # while they are prepared
_MOST_IMPULSES = 2**30


class Model(NamedTuple):
    events: np.ndarray  # in time order: source, target, start, end and kind; without loops
    terms: Terms
    last_use: np.ndarray  # for each node, the last time at which it can pass anything on
    first_event: np.ndarray  # and the start of its first
    onset_kind: int
    onset: int  # the given one; or for random ones, the last start
    has_lasting: bool  # whether an event that starts before an onset can pass something on after it
    seed: int


class Setting:
    def __init__(self, data: Data, rule: Rule, disease: Disease, interval: tuple[Any, Any], workers: Workers) -> None:
        if rule.max_wait:
            raise UsageError(
                "An outbreak waits for as long as a node is infectious. Give "
                + setting("infectious")
                + " instead of "
                + setting("max_wait")
                + "."
            )
        self.rule = rule
        self.disease = disease
        self.workers = workers
        events, span = _covered(data, rule, disease, interval, workers)
        if not len(events):
            raise InputError("No event is there for an outbreak to spread by. Check the log, and any interval.")
        self.nodes = events.nodes
        self.clock = events.clock
        self.origin = int(events.start[0])
        last_start = int(events.start[-1])
        # To be cut into impulses, an event must keep its length.
        links = links_of(events, rule.as_contacts() if disease.per else rule, span)
        self.last = min(int(links.end.max(initial=last_start, where=links.end < NEVER)), span.stop)
        if 2 * (self.last - self.origin) >= _LONGEST:
            raise InputError("The log spans more than a 64-bit clock can simulate. Remove its outlying times.")
        self.parts = min(_FINEST, _LONGEST // max(self.last - self.origin, 1))
        first_event = np.full(len(self.nodes), last_start)
        for ends in (events.source, events.target):
            np.minimum.at(first_event, ends, events.start)
        links = self._cut(links, span) if disease.per else links
        self.count = len(links)
        self.model = self._model(links[links.tail != links.head], self._fine(first_event), last_start)

    def codes(self, seeds: Any) -> np.ndarray:
        return distinct(self.nodes.codes(id_texts(seeds).tolist())).astype(np.int64)

    def degrees(self) -> np.ndarray:
        """How many different nodes each has events with."""
        ends = np.sort(self.model.events[:, :2], axis=1)
        pairs = distinct(ends[:, 0] << 32 | ends[:, 1])
        return np.bincount(np.append(pairs >> 32, pairs & 0xFFFFFFFF), minlength=len(self.nodes))

    def _fine(self, ticks: np.ndarray) -> np.ndarray:
        return np.where(ticks > self.last, FOR_EVER, (np.minimum(ticks, self.last) - self.origin) * self.parts)

    def _length(self, ticks: Fraction | int) -> int:
        return max(-FOR_EVER, min(math.ceil(ticks * self.parts), FOR_EVER))

    def _cut(self, links: Links, span: Span) -> Links:
        """What is still going on is cut until the log's last time."""
        step = min(int(self.clock.length(self.disease.per)), _LONGEST)
        ends = np.minimum(links.end, self.last + (links.end == NEVER))
        counts = np.maximum(-((links.start - ends) // step), 1)
        total = float(counts.sum(dtype=float))
        if total > _MOST_IMPULSES or total * _EVENT_BYTES > self.workers.budget:
            raise MemoryLimitError(
                setting("per", str(self.disease.per))
                + f" makes {total:,.0f} impulses, which take {spell_size(total * _EVENT_BYTES)} of a budget of "
                f"{spell_size(self.workers.budget)}. Give a longer one, with a higher chance."
            )
        impulses = links.cut_into_instants(step, counts)
        inside = np.flatnonzero((impulses.start >= span.first) & (impulses.start < span.stop))
        return impulses[inside[np.argsort(impulses.start[inside], kind="stable")]]

    def _model(self, links: Links, first_event: np.ndarray, last_start: int) -> Model:
        disease = self.disease
        start = self._fine(links.start)
        end = start if links.end is links.start else self._fine(links.end)
        lasting = end > start
        kind = links.kinds()
        end = np.where(kind == OPEN, np.maximum(end, start + 1), end)
        table = np.column_stack([links.tail, links.head, start, end, kind])
        table = table[np.lexsort((lasting, start))] if lasting.any() else table  # a trip leaves with what chains to it
        last_use = np.full(len(self.nodes), -FOR_EVER)
        for tails in (links.tail, links.head) if links.two_way else (links.tail,):
            np.maximum.at(last_use, tails, np.where(kind == OPEN, end - 1, start))
        onset_kind = {"first": FIRST, "random": RANDOM}.get(str(disease.onset), GIVEN)
        onset = (
            last_start
            if onset_kind != GIVEN
            else read_time(disease.onset, self.clock, "The onset, if not first or random,")
        )
        terms = Terms(
            chance=disease.chance,
            latent=self._length(self.clock.length(disease.latent)),
            infectious=FOR_EVER if disease.infectious is None else self._length(self.clock.length(disease.infectious)),
            exponential=disease.recovery == "exponential",
            directed=not links.two_way,
            strict=int(not links.ties_chain),
            has_links=bool((kind == OPEN).any()),
            until=self._length(links.until - self.origin),
        )
        has_lasting = links.may_be_open and bool(lasting.any())
        return Model(
            table,
            terms,
            last_use,
            first_event,
            onset_kind,
            self._length(onset - self.origin),
            has_lasting,
            disease.seed,
        )


def _covered(
    data: Data, rule: Rule, disease: Disease, interval: tuple[Any, Any], workers: Workers
) -> tuple[Events, Span]:
    """In time order, on a clock on which the disease's durations are whole."""
    data = with_moves(data, rule)
    if disease.per:  # an event that began earlier has impulses in the interval
        rule = rule.as_contacts()
    events, span = select_events(data, rule, *interval)
    clock = Timekeeper(disease.per, disease.latent).clock_for(events.clock)
    span = span.rescaled(events.clock, clock)
    events = in_time_order(on_clock(events, clock))
    if not rule.meets:
        return compacted(events), span
    everyone = Recoder(Nodes.of(events.nodes.texts(events.source)))
    return everyone(listed_meetings(events, rule, span, workers.budget).meetings), span
