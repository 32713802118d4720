"""The settings that say what is computed, and the times at which snapshots fall due."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

from .._base import UsageError, saved_options, setting
from .._links import (
    Data,
    links_of_log,
    listed_meetings,
    select_events,
    span_of_events,
)
from .._matrix import Workers
from .._methods import ExactMethod, Method
from .._model import Events, Rule, on_clock
from .._time import NEVER, Clock, Duration, Span, Timekeeper, clamp
from .answer import Answer

MOST_SNAPSHOTS = 100_000


@dataclass(frozen=True)
class Question:
    """A question about reach: the rule, the method, the snapshots and the interval, with the workers that compute it.

    `start` and `stop` are times as the user wrote them. They are read once the log's clock is known.
    """

    rule: Rule
    workers: Workers
    method: Method = field(default_factory=ExactMethod)
    every: Duration | None = None
    window: Duration | None = None
    start: Any = None
    stop: Any = None

    def __post_init__(self) -> None:
        self.method.check(self.rule)

    @property
    def needs_history(self) -> bool:
        """Whether no live method can answer, so that each result is solved from the events that it covers."""
        return bool(self.window or self.rule.max_wait or self.rule.moves)

    def saved_settings(self) -> dict[str, Any]:
        """Return all settings that give a live state its meaning, under their checkpoint keys."""
        return {
            **saved_options(self.rule),
            **self.method.saved_settings(),
            "every": self.every and self.every.canonical(),
            "window": self.window and self.window.canonical(),
            "from": None if self.start is None else str(self.start),
            "to": None if self.stop is None else str(self.stop),
            **({} if self.rule.stays is None else {"stays": self.rule.stays.kind}),
        }

    def timekeeper(self) -> Timekeeper:
        """Return a new timekeeper, on whose clock all durations of this question are whole ticks."""
        return Timekeeper(self.every, self.window, self.rule.stays and self.rule.stays.linger)

    def bounds(self, clock: Clock) -> Span:
        """Return the interval from `start` to `stop`, in ticks of `clock`."""
        return Span() if self.start is None and self.stop is None else Span.of(clock, self.start, self.stop)

    def snapshot_times(self, clock: Clock, after: int, through: int, limited: bool = True) -> range:
        """Return the snapshot times `T` with `after < T <= through` that lie within the question's interval.

        If `limited`, raise a `UsageError` when there are more than `MOST_SNAPSHOTS`.
        """
        if self.every is None:
            return range(0)
        every = int(clock.length(self.every))
        after = max(after, self.bounds(clock).after)
        through = min(through, self.bounds(clock).stop - 1)
        count = through // every - after // every
        if limited and count > MOST_SNAPSHOTS:
            enough = clock.format_length(-(-(through - after) // MOST_SNAPSHOTS))
            raise UsageError(
                f"A snapshot every {self.every} from {clock.format_time(after)} to {clock.format_time(through)} "
                f"makes {count:,}, and the limit is {MOST_SNAPSHOTS:,}. Use "
                + setting("every", enough)
                + " or more, or look for a wrong time."
            )
        return range((after // every + 1) * every, through + 1, every)

    def span(self, clock: Clock, time: int, periodic: bool) -> Span:
        """Return the span that a snapshot covers.

        `time` is the snapshot's own time if it is `periodic`. For the final snapshot, it is the last start.
        """
        window_start = -NEVER if self.window is None else clamp(time - int(clock.length(self.window)))
        if periodic:
            span = Span(window_start, window_start, time)
        else:
            span = Span(window_start + (window_start > -NEVER), window_start)
        return span & self.bounds(clock)

    def final_events_between_nodes(self, data: Data) -> Events:
        """Return the events that the final result covers, with stays replaced by their meetings."""
        events, span = self.final_events(data)
        return listed_meetings(events, self.rule, span, self.workers.budget).meetings if self.rule.meets else events

    def solve(self, events: Events, span: Span, time: Any, final: bool) -> Answer:
        """Compute reach in a span, from the events that it uses, in time order. `time` and `final` label the answer."""
        links, count = links_of_log(events, self.rule, span, self.workers.budget, self.method.counts_hops)
        sizes = replace(self.method.solve(links, self.workers), detached=True)
        return Answer(sizes, links.nodes, self.method.name, count, time, final)

    def final_events(self, data: Data) -> tuple[Events, Span]:
        """Return the events of a log that its final result covers, and the span of that result."""
        events, span = select_events(data, self.rule, self.start, self.stop)
        if self.window is None or not len(events):
            return events, span
        events = on_clock(events, self.timekeeper().clock_for(events.clock))
        span = self.span(events.clock, int(events.start.max()), periodic=False)
        return span_of_events(self.rule, span).select(events), span
