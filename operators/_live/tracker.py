"""Reach that is kept current as events arrive."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from .._analyses import Question, Reach
from .._history import TemporalIndex
from .._matrix import workers_for
from .._methods import Method, choose
from .._model import Events, Rule, as_events, in_time_order
from .._time import Duration
from .engine import Engine


class ReachTracker:
    """The streaming component matrix. Nodes may appear at any time, and a batch may end within an instant.

    >>> tracker = ReachTracker(directed=True)
    >>> _ = tracker.update([("ann", "bob", 1)])
    >>> _ = tracker.update([("bob", "eve", 2)])
    >>> tracker.result()["ann"]
    3
    """

    def __init__(
        self,
        *,
        directed: bool = False,
        intervals: str = "start",
        max_wait: Any = None,
        method: str | Method = "exact",
        watch: Any = (),
        every: Any = None,
        window: Any = None,
        retain: Any = None,
        memory: int | str | None = None,
        cluster: Any = None,
    ) -> None:
        rule = Rule(directed, intervals, Duration.optional(max_wait, "max_wait"))
        durations = Duration.optional(every, "every"), Duration.optional(window, "window")
        question = Question(rule, workers_for(memory, cluster), choose(method, watch), *durations)
        self._engine = Engine(question, Duration.optional(retain, "retain", zero=True))

    @property
    def history(self) -> TemporalIndex:
        """The events that are kept: until `retain` after their end, by default the window or else for ever."""
        return self._engine.history.store

    def update(self, events: Events | Iterable[Sequence[Any]]) -> list[dict[str, Any]]:
        """Take a batch that starts no earlier than the last event so far, and return the snapshots that fell due.

        Exactly, O(nodes / 512) for each event.
        """
        return [result.snapshot() for result in self._engine.feed(in_time_order(as_events(events)))]

    def result(self) -> Reach:
        """Reach over all events so far, as `reach` gives it; with a window, over the latest ones."""
        return self._engine.result()


def tracker_for(question: Question, retain: Duration | None) -> ReachTracker:
    tracker = ReachTracker.__new__(ReachTracker)
    tracker._engine = Engine(question, retain)
    return tracker
