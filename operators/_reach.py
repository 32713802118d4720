"""Reach over a whole log."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from ._core.clock import NEVER
from ._core.durations import Duration
from ._core.events import Events, Recoder, as_events, compacted, in_time_order, on_clock
from ._core.rule import Rule
from ._matrix.workers import Workers
from ._question import Question
from ._result import Reach


def reach(
    events: Events | Iterable[Sequence[Any]],
    *,
    directed: bool = False,
    intervals: str = "start",
    memory: int | str | None = None,
) -> Reach:
    """The reach of every node, from events in any order. O(nodes x events / 512) time, O(nodes + events) memory.

    >>> result = reach([("ann", "bob", 1), ("bob", "eve", 2)])
    >>> result["ann"], result["eve"], result.reaches("eve", "ann")
    (3, 2, False)
    """
    *_, final = replay(as_events(events), Question(Rule(directed, intervals), Workers(memory)))
    return final


def snapshots(
    events: Events | Iterable[Sequence[Any]],
    every: Any,
    *,
    directed: bool = False,
    intervals: str = "start",
    memory: int | str | None = None,
) -> Iterator[dict[str, Any]]:
    """A snapshot for each multiple of `every` that the log passes, then a final one.

    >>> [(s["time"], s["max"]) for s in snapshots([("ann", "bob", 1), ("bob", "eve", 12)], every=5)]
    [(5, 2), (10, 2), (12, 3)]
    """
    question = Question(Rule(directed, intervals), Workers(memory), every=Duration.parse(every, "every"))
    return (result.snapshot() for result in replay(as_events(events), question))


def replay(events: Events, question: Question) -> Iterator[Reach]:
    """A result for each snapshot that is due, then the final one."""
    clock, method, rule, workers = question.clock_for(events.clock), question.method, question.rule, question.workers
    events = in_time_order(on_clock(events, clock))
    cuts = question.due(clock, int(events.start[0]), int(events.start[-1])) if len(events) else range(0)
    events = Recoder()(events) if cuts else compacted(events)
    if cuts:
        for cut, sizes in zip(cuts, method.series(events, rule, cuts, workers), strict=True):
            yield Reach(sizes, events.nodes, method.name, int(events.start.searchsorted(cut)), clock.spell(cut), False)
    last = clock.spell(events.start[-1]) if len(events) else None
    yield Reach(method.solve(events, rule, NEVER, workers), events.nodes, method.name, len(events), last, True)
