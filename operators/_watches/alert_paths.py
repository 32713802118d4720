"""This module gives an alert the path that a trace would show.

Of several equally early paths, a spread keeps the one whose events came first. A trace chooses by the events' contents.
So a due alert is traced in the history, where that is affordable. Otherwise it keeps the spread's path.
"""

from __future__ import annotations

import time
from collections.abc import Sequence

from .._analyses import TraceQuery, TraceResult, run_trace
from .._links import span_of_events, with_moves
from .._model import Events, Rule, concatenate
from .._runtime import Texts
from .._time import NEVER, Clock, Span
from .alerts import DueAlert, alert_of
from .ledger import WatchRecord
from .past import Past, have_events
from .spreads import SpreadPath

# Work is counted in events. A trace takes about a tenth of a second for a million of them.
MOST_WORK = 1_000_000  # for one trace, and for all traces in a burst
_WORK_PER_TRACE = 10_000
_WORK_PER_SECOND = 300_000  # so that a flood of alerts costs the run only a few percent of its time


class AlertPaths:
    """Traces due alerts, within an allowance of work that grows back with time."""

    def __init__(self, rule: Rule, past: Past) -> None:
        self._rule = rule
        self._past = past
        self._allowance = float(MOST_WORK)
        self._counted_at = time.monotonic()

    def can_afford(self, events: int) -> bool:
        """Tell whether a trace over so many events may run now."""
        now = time.monotonic()
        self._allowance = min(self._allowance + (now - self._counted_at) * _WORK_PER_SECOND, MOST_WORK)
        self._counted_at = now
        return events + _WORK_PER_TRACE <= self._allowance

    def traced(self, alerts: Sequence[DueAlert], record: WatchRecord, span: Span, clock: Clock) -> list[DueAlert]:
        """Return some alerts of one watch, each with its path as a trace gives it. Hold the watches' lock meanwhile.

        The watch uses the links of `span`, which is on `clock` as the alerts' times are.
        """
        events = self._events(span._replace(stop=max(alert.ticks for alert in alerts) + 1), clock)
        self._allowance -= len(events or ()) + _WORK_PER_TRACE
        if events is None or events.clock.decimals != clock.decimals:
            return list(alerts)
        seeds = Texts.of(dict.fromkeys(record.watch.nodes))
        known = seeds.take(have_events(seeds, events)).tolist()
        if not known:
            return list(alerts)
        # A time between two ticks is given as one, so that the trace has the same span.
        opening = clock.with_decimals(clock.decimals + 1).format_time(5 * (span.first + span.after))
        result = run_trace(events, self._rule, TraceQuery(known, None if span.first == -NEVER else opening))
        return [self._retraced(alert, result, len(seeds) - len(known), record, span, clock) for alert in alerts]

    def _events(self, span: Span, clock: Clock) -> Events | None:
        """Return the events that a trace of a span needs, or None if the history has lost some."""
        rule = self._rule
        fetched = self._past.fetch(Span() if rule.moves else span_of_events(rule, span), clock)
        if fetched.lost_through > -NEVER:
            return None
        return with_moves(concatenate([*fetched.load(), self._past.held()]), rule)

    def _retraced(
        self, alert: DueAlert, result: TraceResult, idle_seeds: int, record: WatchRecord, span: Span, clock: Clock
    ) -> DueAlert:
        """Rebuild an alert from a trace that lacks `idle_seeds` of the watch's seeds, as they have no event in it."""
        cause = alert.raised.cause
        if alert.ticks == -NEVER:  # it is about a seed
            return alert
        steps = result.steps
        if isinstance(cause, str):
            code = int(result.nodes.find(Texts.of([cause]))[0])
        else:
            ranked = result.in_table_order()[cause - idle_seeds :]
            code = int(steps.node[ranked[0]]) if len(ranked) else -1
        if not result.has_reached(code):
            return alert
        rows = result.steps_to(result.nodes[code])
        path = SpreadPath(result.nodes.texts(steps.node[rows]).tolist(), steps.time[rows].tolist())
        if path.ticks[-1] != alert.ticks:
            return alert
        return alert._replace(raised=alert_of(record, path, cause, span.first, clock)._replace(held=alert.raised.held))
