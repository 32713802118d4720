"""This module offers `ReachTracker`, which keeps reach current as events arrive."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from copy import deepcopy
from numbers import Integral
from typing import Any, Unpack

from .._analyses import Question, Reach
from .._base import Length, NodeIds, Time, TimereachWarning, with_options
from .._history import TemporalIndex, public_store
from .._matrix import workers_for
from .._methods import MethodChoice, choose_method
from .._model import Events, Rule, RuleKeywords, Stays, as_events, in_time_order, stays_of
from .._time import Duration
from .._watches import Watch, about_suggestions
from .batches import EngineBatch
from .engine import Engine


@with_options(Rule)
class ReachTracker:
    """The streaming component matrix. Nodes may appear at any time, and a batch may end within an instant.

    Args:
        **rule: the options of the spreading rule.
        method, watch, memory, cluster: as for `reach`.
        every: make a snapshot at each multiple of this duration.
        window: report only the reach within this duration before the present.
        retain: keep events for this duration after their end. By default the window, or else all that fits.

    >>> tracker = ReachTracker(directed=True)
    >>> _ = tracker.update([("ann", "bob", 1)])
    >>> _ = tracker.update([("bob", "eve", 2)])
    >>> tracker.result()["ann"]
    3
    """

    def __init__(
        self,
        *,
        method: MethodChoice = "exact",
        watch: NodeIds = (),
        every: Length | None = None,
        window: Length | None = None,
        retain: Length | None = None,
        memory: int | str | None = None,
        cluster: Any = None,
        **rule: Unpack[RuleKeywords],
    ) -> None:
        question = Question(
            Rule.of(None, **rule),
            workers_for(memory, cluster),
            choose_method(method, watch),
            every=Duration.optional(every, "every"),
            window=Duration.optional(window, "window"),
        )
        self._engine = Engine(question, Duration.optional(retain, "retain", zero=True))
        self._rule = rule
        self._history = public_store(self._engine.history.store, self._engine.keeper)

    @property
    def history(self) -> TemporalIndex:
        """The events that are kept: until `retain` after their end, by default the window or else for ever."""
        return self._history

    def update(self, events: Events | Iterable[Sequence[Any]]) -> list[dict[str, Any]]:
        """Take a batch that starts no earlier than the last event so far, and return the snapshots that fell due.

        A batch that is refused changes nothing. The exact method takes at worst O(nodes / 512) for each event.
        """
        events = in_time_order(as_events(events))
        if not len(events):
            return []
        engine = self._engine
        with engine.watches.lock:
            if engine.keeper.clock is None:  # the first events say whether they are stays
                engine_of(self, stays_of(events))
            return [answer.snapshot() for answer in engine.ingest(EngineBatch(events))]

    def result(self) -> Reach:
        """Return the reach over all events so far, as `reach` gives it. With a window, only the latest events count."""
        return Reach(self._engine.answers.now())

    def watch(
        self,
        name: str,
        nodes: NodeIds,
        *,
        since: Time | None = None,
        limit: int | None = None,
        targets: NodeIds | None = None,
    ) -> dict[str, Any]:
        """Put or change a watch, and return it.

        Any thread may call this, also while a pipeline runs. It takes O(events from `since` on).

        Args:
            name: the watch's name. A watch that has this name already is changed.
            nodes: an id, or several, which hold something together.
            since: the time from which they hold it. By default, the beginning.
            limit: raise an alert when the watch's reach exceeds this.
            targets: raise an alert for each of these ids that the watch reaches.

        >>> tracker = ReachTracker(directed=True)
        >>> _ = tracker.update([("laptop", "printer", 1), ("laptop", "server", 6)])
        >>> tracker.watch("breach", "laptop", since=5, targets="vault")["reach"]
        2
        >>> _ = tracker.update([("server", "vault", 9)])
        >>> [(alert["time"], alert["path"]) for alert in tracker.alerts()]
        [(9, ['laptop', 'server', 'vault'])]
        """
        fields = {"nodes": _as_list(nodes), "since": since, "limit": limit, "targets": _as_list(targets)}
        described = self._engine.watches.put(Watch.of(name, fields)).fields
        if suggestions := described.get("suggestions"):
            warnings.warn(about_suggestions(name, suggestions), TimereachWarning, stacklevel=2)
        return described

    def unwatch(self, name: str) -> None:
        """Delete a watch. Its alerts stay."""
        self._engine.watches.delete(name)

    def watches(self) -> list[dict[str, Any]]:
        """Return each watch as it was put, with its `reach` and the targets `reached`.

        `unseen` lists its ids that have had no event, and `complete` says whether it had all the history that it
        needed. It has `caveats` if some events could not be used.
        """
        return self._engine.watches.describe_all()

    def alerts(self) -> list[dict[str, Any]]:
        """Return the latest 10,000 alerts, the oldest first.

        Each has the keys `id`, `watch`, `kind`, `node`, `time` and `path`.
        """
        return [deepcopy(record.alert) for record in self._engine.watches.alerts()]

    def acknowledge(self, alert_id: str) -> None:
        """Mark the alert with this `id` as `acknowledged`."""
        self._engine.watches.acknowledge(alert_id)


def _as_list(ids: Any) -> Any:
    return [ids] if isinstance(ids, str | Integral) else ids


def engine_of(tracker: ReachTracker, stays: Stays | None) -> Engine:
    """Return a tracker's engine. If it has had no events yet, first adapt its rule to `stays`, or to plain events."""
    engine = tracker._engine  # noqa: SLF001 - the package's way in, which users do not get
    if engine.keeper.clock is None and stays != engine.question.rule.stays:
        engine.change_rule(Rule.of(stays, **tracker._rule))  # noqa: SLF001 - likewise
    return engine
