"""The settings that say what is computed, and the times at which snapshots fall due."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

from .._base import UsageError
from .._matrix import Workers
from .._methods import Exact, Method
from .._model import Events, Rule, State, compacted, on_clock
from .._time import NEVER, Clock, Duration, Span, clamp
from .result import Reach
from .selection import Data, select, used_by

MOST_SNAPSHOTS = 100_000


@dataclass(frozen=True)
class Question:
    """`start` and `stop` are times as the user wrote them; they are read once the log's clock is known."""

    rule: Rule
    workers: Workers
    method: Method = field(default_factory=Exact)
    every: Duration | None = None
    window: Duration | None = None
    start: Any = None
    stop: Any = None

    def __post_init__(self) -> None:
        self.method._check(self.rule)

    @property
    def needs_history(self) -> bool:
        """Whether no live method can answer, so that each result is solved from the events that it covers."""
        return bool(self.window or self.rule.max_wait)

    def settings(self) -> State:
        """All that gives a live state its meaning, under the names of the flags."""
        durations = {"max-wait": self.rule.max_wait, "every": self.every, "window": self.window}
        times = {"from": self.start, "to": self.stop}
        return (
            {"directed": self.rule.directed, "intervals": self.rule.intervals, **self.method._settings()}
            | {name: duration and duration.canonical() for name, duration in durations.items()}
            | {name: None if time is None else str(time) for name, time in times.items()}
        )

    def clock_for(self, clock: Clock) -> Clock:
        """A clock on which the log's times and all durations here are whole ticks."""
        return clock.fine_enough_for(self.every).fine_enough_for(self.window)

    def bounds(self, clock: Clock) -> Span:
        return Span.of(clock, self.start, self.stop)

    def due(self, clock: Clock, after: int, through: int, limited: bool = True) -> range:
        """The snapshot times `T` with `after < T <= through`."""
        if self.every is None:
            return range(0)
        every, after = int(clock.length(self.every)), max(after, self.bounds(clock).after)
        count = through // every - after // every
        if limited and count > MOST_SNAPSHOTS:
            enough = clock.spell_length(-(-(through - after) // MOST_SNAPSHOTS))
            raise UsageError(
                f"A snapshot every {self.every} from {clock.spell(after)} to {clock.spell(through)} makes {count:,}, "
                f"and the limit is {MOST_SNAPSHOTS:,}. Use --every {enough} or more, or look for a wrong time."
            )
        return range((after // every + 1) * every, through + 1, every)

    def span(self, clock: Clock, time: int, periodic: bool) -> Span:
        """What the periodic snapshot at `time` covers, or the final one if `time` is the last start."""
        opening = -NEVER if self.window is None else clamp(time - int(clock.length(self.window)))
        span = Span(opening, opening, time) if periodic else Span(opening + (opening > -NEVER), opening)
        return span & self.bounds(clock)

    def final_events(self, data: Data) -> Events:
        """The events of a log that its final result covers."""
        events, _ = select(data, self.rule, self.start, self.stop)
        if self.window is None or not len(events):
            return events
        events = on_clock(events, self.clock_for(events.clock))
        return used_by(self.rule, self.span(events.clock, int(events.start.max()), periodic=False)).select(events)

    def solve(self, events: Events, until: int, time: Any, final: bool) -> Reach:
        """Reach over all of some sorted events, with the arrivals before `until`."""
        events = compacted(events)
        sizes = replace(self.method._solve(events, self.rule, until, self.workers), detached=True)
        return Reach(sizes, events.nodes, self.method._name, len(events), time, final)
