"""This module computes reach over a whole log, at its end or in periodic snapshots."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from .._base import Length, NodeIds, Time, with_options
from .._history import Store
from .._links import (
    Data,
    MeetingStream,
    links_of,
    rule_for,
    select_events,
    span_of_events,
)
from .._matrix import workers_for
from .._methods import MethodChoice, SnapshotTimes, choose_method
from .._model import Events, Recoder, Rule, RuleKeywords, in_time_order, on_clock
from .._time import Duration
from .answer import Answer
from .hop_limit import within_hops
from .question import Question
from .result import Reach


@with_options(Rule, directed=None)
def reach(
    events: Data,
    *,
    method: MethodChoice = "exact",
    watch: NodeIds = (),
    start: Time | None = None,
    stop: Time | None = None,
    max_hops: int | None = None,
    memory: int | str | None = None,
    cluster: Any = None,
    **rule: Unpack[RuleKeywords],
) -> Reach:
    """Compute the reach of every node.

    The exact method takes O(nodes + events) memory, and at worst O(nodes x events / 512) time.

    Args:
        events: the log, in any order: `Events`, tuples `(source, target, time)` with an optional end, a store, an
            archive, or NetworkX graphs. For the last three, `directed` defaults to how they were made.
        **rule: the options of the spreading rule.
        method: `exact`, `hll`, `hashed` or `sampled`; or a `HyperLogLog`, `Hashed` or `Sampled` with options.
        watch: nodes whose exact reach and members are reported under every method.
        start: use only what happens from this time on.
        stop: use only what happens before this time.
        max_hops: count only what some path of at most so many events reaches. O(nodes x events / 64).
        memory: a budget in bytes, or text such as `"4GB"`. By default half of what the machine allows.
        cluster: a `timereach.stream.Cluster` to compute on.

    >>> result = reach([("ann", "bob", 1), ("bob", "eve", 2)])
    >>> result["ann"], result["eve"], result.reaches("eve", "ann")
    (3, 2, False)
    """
    chosen = within_hops(choose_method(method, watch), max_hops)
    question = Question(rule_for(events, **rule), workers_for(memory, cluster), chosen, start=start, stop=stop)
    return Reach(next(replay(events, question)))


@with_options(Rule, after="window", directed=None)
def snapshots(
    events: Data,
    every: Length,
    *,
    window: Length | None = None,
    method: MethodChoice = "exact",
    watch: NodeIds = (),
    max_hops: int | None = None,
    memory: int | str | None = None,
    cluster: Any = None,
    **rule: Unpack[RuleKeywords],
) -> Iterator[dict[str, Any]]:
    """Yield a snapshot for each multiple of `every` that the log passes, then a final one.

    Args:
        events: as for `reach`.
        every: the time between snapshots: a number in the log's own unit, a `timedelta`, or text such as `"1h"`.
        window: report only the reach within this length of time before each snapshot.
        **rule: the options of the spreading rule.
        method, watch, max_hops, memory, cluster: as for `reach`.

    >>> [(s["time"], s["max"]) for s in snapshots([("ann", "bob", 1), ("bob", "eve", 12)], every=5)]
    [(5, 2), (10, 2), (12, 3)]
    """
    question = Question(
        rule_for(events, **rule),
        workers_for(memory, cluster),
        within_hops(choose_method(method, watch), max_hops),
        every=Duration.parse(every, "every"),
        window=Duration.optional(window, "window"),
    )
    return (answer.snapshot() for answer in replay(events, question))


def replay(data: Data, question: Question) -> Iterator[Answer]:
    """Yield an answer for each periodic snapshot that is due, and then the final answer."""
    events, _ = select_events(data, question.rule, question.start, question.stop)
    clock = question.timekeeper().clock_for(events.clock)
    events = in_time_order(on_clock(events, clock))
    question = replace(question, method=question.method.for_log(events))
    last = int(events.start[-1]) if len(events) else 0
    times = question.snapshot_times(clock, int(events.start[0]), last) if len(events) else None
    if times:
        streams = question.method.streams_reach and not question.needs_history
        yield from (_in_one_pass if streams else _one_by_one)(events, question, times)
    span = question.span(clock, last, periodic=False)
    used = events if question.window is None else span_of_events(question.rule, span).select(events)
    yield question.solve(used, span, clock.format_time(last) if len(events) else None, True)


def _in_one_pass(events: Events, question: Question, times: range) -> Iterator[Answer]:
    """Yield the answers at some snapshot times, from one pass of the method over the sorted events."""
    counts = events.start.searchsorted(np.array(times)).tolist()
    if question.rule.meets:
        meetings = MeetingStream(question.rule, question.workers.budget)
        events = meetings.take(events, question.bounds(events.clock), times[-1])
        counts = np.append(0, np.cumsum(meetings.new_counts))[counts].tolist()
    events = Recoder()(events)
    series = question.method.series(links_of(events, question.rule), SnapshotTimes.of(events, times), question.workers)
    for time, count, sizes in zip(times, counts, series, strict=True):
        yield Answer(sizes, events.nodes, question.method.name, count, events.clock.format_time(time), False)


def _one_by_one(events: Events, question: Question, times: range) -> Iterator[Answer]:
    """Yield the answers at some snapshot times, solving each afresh from the events that it covers."""
    store = Store.of(events, question.rule.directed)
    quiet = replace(question, workers=question.workers.quiet())
    for done, time in enumerate(times, 1):
        span = question.span(events.clock, time, periodic=True)
        yield quiet.solve(
            store.select(span_of_events(question.rule, span)), span, events.clock.format_time(time), False
        )
        question.workers.on_progress(done, len(times))
