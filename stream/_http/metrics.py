"""This module reports a run's health, as JSON and as Prometheus metrics. Reading it never waits for the engine."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from typing import Any

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from ...operators._time import NEVER, SECONDS
from ...operators._watches import WatchStatus
from .._base import SourceHealth, health_of, in_flags
from .._pipeline import BUFFERED_BYTES, IntakeCounts, Run

_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)
# These two map a key of the status, or of the snapshot, to its metric's name and help text.
_STATUS_GAUGES = {
    "buffered": ("buffered_events", "Events that wait for the watermark."),
    "store_events": ("store_events", "Events in the history."),
    "store_bytes": ("store_bytes", "Memory of the history."),
    "memory_bytes": ("memory_bytes", "Memory of the matrices, the history and the buffer."),
    "memory_budget_bytes": ("memory_budget_bytes", "The memory budget."),
    "last_checkpoint": (
        "last_checkpoint_timestamp_seconds",
        "When the last checkpoint was saved; before any, the start.",
    ),
}
_REACH_GAUGES = {
    "nodes": ("nodes", "Nodes that reach is reported for."),
    "mean": ("reach_mean", "Mean reach."),
    "max": ("reach_max", "The largest reach."),
}
_WATCH_GAUGES: dict[str, tuple[str, Callable[[WatchStatus], Any]]] = {
    "reach": ("The reach of each watch.", lambda status: status.reach),
    "limit": ("Its limit, if it has one.", lambda status: status.watch.limit),
    "alerts": ("The alerts that it has raised.", lambda status: status.alerts),
    "complete": ("1 unless history that it needed was gone.", lambda status: status.complete),
    "unseen": ("How many of its nodes and targets have had no event.", lambda status: status.unseen),
}
_SHARD_METRICS = {
    "blocks": (GaugeMetricFamily, "Blocks of columns on a worker."),
    "bytes": (GaugeMetricFamily, "Their size."),
    "capacity_bytes": (GaugeMetricFamily, "The most that the worker may hold."),
    "sent_bytes": (CounterMetricFamily, "Bytes of schedules sent to it."),
    "rebuilt_blocks": (CounterMetricFamily, "Blocks rebuilt on it after another worker was lost."),
}


class RunHealth(Collector):
    def __init__(self, run: Run, ready: Callable[[], bool], timezone: str | None) -> None:
        self.snapshot: dict[str, Any] = {}  # the current one; the server keeps it up to date
        self.watches: list[WatchStatus] = []  # likewise
        self.registry = CollectorRegistry()
        self._run = run
        self._ready = ready
        self._timezone = timezone or "UTC"
        self._started = time.time()
        self._durations = {
            what: Histogram(
                f"timereach_{what}_duration_seconds", f"Time for one {what}.", registry=self.registry, buckets=_BUCKETS
            )
            for what in ("batch", "checkpoint")
        }
        self.registry.register(self)
        ProcessCollector(registry=self.registry)
        run.listeners.on_timing = self._observe

    def status(self) -> dict[str, Any]:
        """Return the body of the route `/status`."""
        engine = self._run.engine
        intake = self._run.intake
        question = engine.question
        orderer = intake.orderer
        store = engine.history.store
        clock = orderer.clock or orderer.newest_clock
        rejected = dict(intake.skipped.counts)
        ledger = engine.watches.ledger
        alerting = self._run.alerting
        problem = alerting.problem
        return {
            "ready": self._ready(),
            "rule": str(question.rule),
            "method": question.method.name,
            "window": question.window and str(question.window),
            "every": question.every and str(question.every),
            "dates": clock.dates,
            "unit": clock.unit,
            "events": intake.received,
            "late": intake.late,
            "rejected": sum(rejected.values()),
            "rejected_by_reason": rejected,
            "watermark": clock.format_time(orderer.watermark) if orderer.watermark > -NEVER else None,
            "buffered": orderer.buffered,
            "store_events": len(store),
            "store_bytes": store.nbytes,
            "memory_bytes": engine.matrix_bytes + store.nbytes + orderer.buffered * BUFFERED_BYTES,
            "memory_budget_bytes": question.workers.budget,
            "checkpoints": self._run.persistence.folder is not None,
            "last_checkpoint": self._run.persistence.folder
            and (self._run.persistence.folder.saved_at or self._started),
            "now": time.time(),
            "sources": [
                {"name": name, "reachable": reachable, "lag": sum(lags.values()) if lags else None}
                for name, (reachable, lags) in self._source_healths().items()
            ],
            "kept_late": intake.kept_late,
            "repairs": engine.repairs.count if engine.repairs else 0,
            "watches": len(ledger.entries),
            "alerts": {
                "raised": ledger.raised,
                "waiting": ledger.waiting,
                "failures": alerting.failures,
                "problem": problem and in_flags(problem).rstrip("."),
                "open": ledger.open_count,
                "withdrawn": ledger.withdrawn,
            },
            "timezone": self._timezone,
            "held": intake.held,
        }

    def collect(self) -> Iterator[Any]:
        """Yield the metrics. The Prometheus registry calls this for each scrape."""
        status = self.status()
        snapshot = self.snapshot
        orderer = self._run.intake.orderer
        yield from self._counters()
        yield from self._watch_metrics(status["alerts"])
        yield GaugeMetricFamily(
            "timereach_held_events", "Events that wait for a vote on their clock.", len(status["held"])
        )
        for values, gauges in ((status, _STATUS_GAUGES), (snapshot, _REACH_GAUGES)):
            for key, (name, meaning) in gauges.items():
                if values.get(key) is not None:
                    yield GaugeMetricFamily(f"timereach_{name}", meaning, values[key])
        if orderer.clock and orderer.watermark > -NEVER:
            seconds = float(orderer.watermark * SECONDS[orderer.clock.unit] / 10**orderer.clock.decimals)
            yield GaugeMetricFamily("timereach_watermark_timestamp_seconds", "The watermark, in event time.", seconds)
        topics = {name: health for name, health in self._source_healths().items() if health.lags}
        lags = {place: lag for health in topics.values() for place, lag in health.lags.items()}
        watched = {entry["node"]: entry["reach"] for entry in snapshot.get("watch", ())}
        for name, meaning, labels, values in (
            ("partition_lag_records", "Records not yet read.", ["topic", "partition"], lags),
            (
                "broker_reachable",
                "1 if the brokers answer.",
                ["source"],
                {name: up for name, (up, _) in topics.items()},
            ),
            ("reach_quantile", "Quantiles of reach.", ["rank"], snapshot.get("quantiles") or {}),
            ("watched_reach", "The reach of each watched node.", ["node"], watched),
        ):
            yield _family(GaugeMetricFamily, name, meaning, labels, values)
        shards = self._run.engine.question.workers.shards()
        for key, (kind, meaning) in _SHARD_METRICS.items():
            yield _family(kind, f"shard_{key}", meaning, ["worker"], {at: shard[key] for at, shard in shards.items()})

    def _counters(self) -> Iterator[Any]:
        """Yield the counters, counted from the start of this process.

        A restored total may be lower than one that was scraped before the restart, and Prometheus would take that for a
        reset and count the whole total again.
        """
        intake = self._run.intake
        repairs = self._run.engine.repairs
        counts = dict(intake.skipped.counts)
        now = IntakeCounts(intake.received, intake.late, intake.kept_late)
        before = intake.restored  # read last: a restore on the engine's thread sets this before the counts
        for name, meaning, value in (
            ("events", "Readable events taken in, late ones too.", now.received - before.received),
            ("late_events", "Events left out for being late.", now.late - before.late),
            ("kept_late_events", "Late events that count.", now.kept_late - before.kept_late),
            ("repairs", "Runs forward from a saved point, for late events.", repairs.count if repairs else 0),
            ("repair_seconds", "Their time.", repairs.seconds if repairs else 0),
        ):
            yield CounterMetricFamily(f"timereach_{name}", meaning, max(value, 0))
        rejected = {reason: count - before.skipped.get(reason, 0) for reason, count in counts.items()}
        yield _family(
            CounterMetricFamily, "rejected_records", "Records set aside.", ["reason"], {"missing field": 0, **rejected}
        )

    def _watch_metrics(self, alerts: dict[str, Any]) -> Iterator[Any]:
        """Yield the metrics of watches and alerts. The limit on watches also bounds the number of their labels."""
        for name, (meaning, value_of) in _WATCH_GAUGES.items():
            values = {one.watch.name: value for one in self.watches if (value := value_of(one)) is not None}
            yield _family(GaugeMetricFamily, f"watch_{name}", meaning, ["watch"], values)
        alerting = self._run.alerting
        for name, meaning, count in (
            ("alerts", "Alerts raised.", alerts["raised"] - alerting.raised_before),
            ("withdrawn_alerts", "Alerts withdrawn.", alerts["withdrawn"] - alerting.withdrawn_before),
        ):
            yield CounterMetricFamily(f"timereach_{name}", meaning, count if self._ready() else 0)
        yield GaugeMetricFamily("timereach_alerts_open", "Alerts neither acknowledged nor withdrawn.", alerts["open"])
        yield CounterMetricFamily("timereach_alert_failures", "Failed tries to deliver alerts.", alerts["failures"])
        yield GaugeMetricFamily("timereach_alerts_waiting", "Alerts not yet delivered.", alerts["waiting"])

    def _source_healths(self) -> dict[str, SourceHealth]:
        return {name: health_of(source) for name, source in self._run.partitions.sources.items()}

    def _observe(self, what: str, seconds: float) -> None:
        self._durations[what].observe(seconds)


def _family(kind: Any, name: str, meaning: str, labels: list[str], values: dict[Any, Any]) -> Any:
    """Return a metric family of the class `kind`. Each key of `values` is a label's value, or a tuple of several."""
    family = kind(f"timereach_{name}", meaning, labels=labels)
    for key, value in values.items():
        family.add_metric([str(part) for part in (key if isinstance(key, tuple) else [key])], float(value))
    return family
