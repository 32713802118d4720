"""This module turns a log and a disease into the arrays that the kernels take.

The kernels' times count from the log's first start, in *subticks*. A subtick is a fraction of a tick, so that random
times can fall between those of the events.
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
from .._runtime import distinct, format_size
from .._time import NEVER, Span, Timekeeper, read_time
from .disease import Disease
from .spreading import FOR_EVER, DiseaseParameters

FIRST, RANDOM, GIVEN = range(3)  # the kinds of onset: at a seed's first event, at a random time, or at a given time
_MOST_SUBTICKS = 2**16  # the most subticks in one tick
_LONGEST_SPAN = FOR_EVER // 4  # in subticks
_EVENT_BYTES = 200  # the memory for one event, while the model is built
_MOST_IMPULSES = 2**30


class OutbreakModel(NamedTuple):
    """A scenario in the form that kernels take. All times are in subticks."""

    events: np.ndarray  # int64 (links, 5): SOURCE, TARGET, START, END and KIND; in time order, without loops
    parameters: DiseaseParameters
    last_use: np.ndarray  # int64 (nodes,): the last time at which each node can pass anything on
    first_event: np.ndarray  # int64 (nodes,): the start of each node's first event
    onset_kind: int  # FIRST, RANDOM or GIVEN
    onset: int  # the given onset; or the last start, up to which random onsets are drawn
    has_lasting_contacts: bool  # whether an event that starts before an onset can pass something on after it
    seed: int  # the seed of the random numbers


class Scenario:
    """A log, a rule and a disease, prepared for simulation.

    Attributes:
        origin: the first start, in ticks.
        last_time: the last time in the log that the interval covers, in ticks.
        subticks: how many subticks one tick has.
        count: how many events, meetings or impulses can pass an infection on, loops included.
        model: the arrays for the kernels.
    """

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
        events, span = _covered_events(data, rule, disease, interval, workers)
        if not len(events):
            raise InputError("No event is there for an outbreak to spread by. Check the log, and any interval.")
        self.nodes = events.nodes
        self.clock = events.clock
        self.origin = int(events.start[0])
        last_start = int(events.start[-1])
        # To be cut into impulses, an event must keep its length.
        links = links_of(events, rule.as_contacts() if disease.per else rule, span)
        self.last_time = min(int(links.end.max(initial=last_start, where=links.end < NEVER)), span.stop)
        if 2 * (self.last_time - self.origin) >= _LONGEST_SPAN:
            raise InputError("The log spans more than a 64-bit clock can simulate. Remove its outlying times.")
        self.subticks = min(_MOST_SUBTICKS, _LONGEST_SPAN // max(self.last_time - self.origin, 1))
        first_event = np.full(len(self.nodes), last_start)
        for ends in (events.source, events.target):
            np.minimum.at(first_event, ends, events.start)
        links = self._cut_into_impulses(links, span) if disease.per else links
        self.count = len(links)
        self.model = self._model(links[links.tail != links.head], self._times_in_subticks(first_event), last_start)

    def codes(self, seeds: Any) -> np.ndarray:
        """Return the sorted, distinct codes of one id or of several, all of which must be known."""
        return distinct(self.nodes.codes(id_texts(seeds).tolist())).astype(np.int64)

    def degrees(self) -> np.ndarray:
        """Return, for each node, how many different nodes it has events with."""
        ends = np.sort(self.model.events[:, :2], axis=1)
        pairs = distinct(ends[:, 0] << 32 | ends[:, 1])
        return np.bincount(np.append(pairs >> 32, pairs & 0xFFFFFFFF), minlength=len(self.nodes))

    def _times_in_subticks(self, ticks: np.ndarray) -> np.ndarray:
        """Convert times in ticks to the kernels' times. A time after `last_time` becomes `FOR_EVER`."""
        since_origin = np.minimum(ticks, self.last_time) - self.origin
        return np.where(ticks > self.last_time, FOR_EVER, since_origin * self.subticks)

    def _in_subticks(self, ticks: Fraction | int) -> int:
        """Convert a length in ticks to subticks, rounded up and kept within `FOR_EVER` either way."""
        return max(-FOR_EVER, min(math.ceil(ticks * self.subticks), FOR_EVER))

    def _cut_into_impulses(self, links: Links, span: Span) -> Links:
        """Replace each link with impulses `disease.per` apart, and return those in the span, in time order.

        A link that is still going on is cut until the log's last time.
        """
        step = min(int(self.clock.length(self.disease.per)), _LONGEST_SPAN)
        ends = np.minimum(links.end, self.last_time + (links.end == NEVER))
        counts = np.maximum(-((links.start - ends) // step), 1)
        total = float(counts.sum(dtype=float))
        if total > _MOST_IMPULSES or total * _EVENT_BYTES > self.workers.budget:
            raise MemoryLimitError(
                setting("per", str(self.disease.per))
                + f" makes {total:,.0f} impulses, which take {format_size(total * _EVENT_BYTES)} of a budget of "
                f"{format_size(self.workers.budget)}. Give a longer one, with a higher chance."
            )
        impulses = links.cut_into_instants(step, counts)
        inside = np.flatnonzero((impulses.start >= span.first) & (impulses.start < span.stop))
        return impulses[inside[np.argsort(impulses.start[inside], kind="stable")]]

    def _model(self, links: Links, first_event: np.ndarray, last_start: int) -> OutbreakModel:
        disease = self.disease
        start = self._times_in_subticks(links.start)
        end = start if links.end is links.start else self._times_in_subticks(links.end)
        lasting = end > start
        kind = links.kinds()
        end = np.where(kind == OPEN, np.maximum(end, start + 1), end)
        table = np.column_stack([links.tail, links.head, start, end, kind])
        # Within an instant, links that last come after the others, so that a trip leaves with what chains to it.
        table = table[np.lexsort((lasting, start))] if lasting.any() else table
        last_use = np.full(len(self.nodes), -FOR_EVER)
        for tails in (links.tail, links.head) if links.two_way else (links.tail,):
            np.maximum.at(last_use, tails, np.where(kind == OPEN, end - 1, start))
        onset_kind = {"first": FIRST, "random": RANDOM}.get(str(disease.onset), GIVEN)
        if onset_kind == GIVEN:
            onset = read_time(disease.onset, self.clock, "The onset, if not first or random,")
        else:
            onset = last_start
        if disease.infectious is None:
            infectious = FOR_EVER
        else:
            infectious = self._in_subticks(self.clock.length(disease.infectious))
        parameters = DiseaseParameters(
            chance=disease.chance,
            latent=self._in_subticks(self.clock.length(disease.latent)),
            infectious=infectious,
            exponential=disease.recovery == "exponential",
            directed=not links.two_way,
            strict=int(not links.ties_chain),
            has_open_links=bool((kind == OPEN).any()),
            until=self._in_subticks(links.until - self.origin),
        )
        has_lasting_contacts = links.may_be_open and bool(lasting.any())
        return OutbreakModel(
            table,
            parameters,
            last_use,
            first_event,
            onset_kind,
            self._in_subticks(onset - self.origin),
            has_lasting_contacts,
            disease.seed,
        )


def _covered_events(
    data: Data, rule: Rule, disease: Disease, interval: tuple[Any, Any], workers: Workers
) -> tuple[Events, Span]:
    """Return the events that an interval uses, in time order, and its span. Stays become meetings or moves.

    Both are on a clock on which the disease's `per` and `latent` are whole ticks.
    """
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
