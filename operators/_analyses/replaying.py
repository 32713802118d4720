"""Reach over a whole log."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._history import TemporalStore
from .._matrix import workers_for
from .._methods import Method, choose
from .._model import Events, Recoder, in_time_order, on_clock
from .._time import Duration
from .question import Question
from .result import Reach
from .selection import Data, rule_for, select, used_by


def reach(
    events: Data,
    *,
    directed: bool | None = None,
    intervals: str = "start",
    max_wait: Any = None,
    method: str | Method = "exact",
    watch: Any = (),
    start: Any = None,
    stop: Any = None,
    memory: int | str | None = None,
    cluster: Any = None,
) -> Reach:
    """The reach of every node in `[start, stop)`, from events in any order, a store or an archive.

    Exactly, it takes O(nodes x events / 512) time and O(nodes + events) memory.

    >>> result = reach([("ann", "bob", 1), ("bob", "eve", 2)])
    >>> result["ann"], result["eve"], result.reaches("eve", "ann")
    (3, 2, False)
    """
    rule = rule_for(events, directed, intervals, max_wait)
    return next(
        replay(events, Question(rule, workers_for(memory, cluster), choose(method, watch), start=start, stop=stop))
    )


def snapshots(
    events: Data,
    every: Any,
    *,
    window: Any = None,
    directed: bool | None = None,
    intervals: str = "start",
    max_wait: Any = None,
    method: str | Method = "exact",
    watch: Any = (),
    memory: int | str | None = None,
    cluster: Any = None,
) -> Iterator[dict[str, Any]]:
    """A snapshot for each multiple of `every` that the log passes, then a final one.

    >>> [(s["time"], s["max"]) for s in snapshots([("ann", "bob", 1), ("bob", "eve", 12)], every=5)]
    [(5, 2), (10, 2), (12, 3)]
    """
    rule = rule_for(events, directed, intervals, max_wait)
    durations = Duration.parse(every, "every"), Duration.optional(window, "window")
    question = Question(rule, workers_for(memory, cluster), choose(method, watch), *durations)
    return (result.snapshot() for result in replay(events, question))


def replay(data: Data, question: Question) -> Iterator[Reach]:
    """A result for each snapshot that is due, then the final one."""
    events, _ = select(data, question.rule, question.start, question.stop)
    clock = question.clock_for(events.clock)
    events = in_time_order(on_clock(events, clock))
    question = replace(question, method=question.method._for_log(events))
    last = int(events.start[-1]) if len(events) else 0
    if cuts := question.due(clock, int(events.start[0]), last) if len(events) else None:
        streams = question.method._streams_reach and not question.needs_history
        yield from (_in_one_pass if streams else _one_by_one)(events, question, cuts)
    span = question.span(clock, last, periodic=False)
    used = events if question.window is None else used_by(question.rule, span).select(events)
    yield question.solve(used, span.stop, clock.spell(last) if len(events) else None, True)


def _in_one_pass(events: Events, question: Question, cuts: range) -> Iterator[Reach]:
    events, method = Recoder()(events), question.method
    counts = events.start.searchsorted(np.array(cuts)).tolist()
    series = method._series(events, question.rule, cuts, question.workers)
    for cut, count, sizes in zip(cuts, counts, series, strict=True):
        yield Reach(sizes, events.nodes, method._name, count, events.clock.spell(cut), False)


def _one_by_one(events: Events, question: Question, cuts: range) -> Iterator[Reach]:
    store, clock = TemporalStore(events), events.clock
    quiet = replace(question, workers=question.workers.quiet())
    for done, cut in enumerate(cuts, 1):
        span = used_by(question.rule, question.span(clock, cut, periodic=True))
        yield quiet.solve(store._select(span), cut, clock.spell(cut), False)
        question.workers.on_progress(done, len(cuts))
