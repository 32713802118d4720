"""This module is `timereach replay`, which computes reach from whole logs."""

from __future__ import annotations

import asyncio
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

from ...operators._analyses import Answer, Question, replay
from ...operators._base import UsageError
from ...operators._links import select_events, with_moves
from ...operators._model import Events, in_time_order
from ...operators._stays import as_listed
from ...operators._time import NEVER, Duration
from .._base import Sink, in_flags
from .._http import TIMELINE_LENGTH, chart_point
from .._reading import zone_named
from .._sinks import sink_for
from . import cautions, console, settings
from .extent import extent_of, time_lines
from .results import show_result

_SNAPSHOTS_AT_ONCE = 256
_CHART_POINTS = 60  # of a chart over time, if --every is not given
_TRACE_ROWS = 1000  # of each trace in a report


def main(options: Namespace) -> None:
    drawn = bool(options.report or options.plot)
    outputs = "out", "snapshots", "event_sizes", "components", "report", "plot"
    settings.check_outputs(options.logs, **{name: getattr(options, name) for name in outputs})
    if options.components and (options.window or options.max_wait or options.start or options.stop):
        raise UsageError("--components covers a whole log. Leave out --window, --max-wait, --from and --to.")
    if options.max_hops is not None and (options.components or options.event_sizes):
        raise UsageError("--components and --event-sizes keep no count of hops. Leave out --max-hops.")
    with settings.question(options, shown=drawn) as question:
        _replay(question, options, drawn)


def _replay(question: Question, options: Namespace, drawn: bool) -> None:
    """Read the logs, replay them, and write all outputs. `drawn` says that a plot or a report was asked for."""
    caveats: list[str] = []
    events = settings.open_logs(options.logs, options, caveats if options.report else None)
    for caveat in caveats:
        console.say("Caveat: " + caveat)
    extent = extent_of(events)
    question = replace(question, rule=settings.rule(options, events), start=options.start, stop=options.stop)
    events = with_moves(events, question.rule)
    timeline = []
    if not isinstance(events, Events):
        events, _ = select_events(events, question.rule, question.start, question.stop)
    events = in_time_order(events)
    cautions.suggest_chained_ties(options, events, question.rule)
    if options.components:
        from .._storage import save_components

        save_components(as_listed(events), question.rule, question.workers, options.components)
    with console.progress("Spreading") as question.workers.on_progress:
        results = replay(
            events, question if question.every or not drawn or not len(events) else _with_a_timeline(question, events)
        )
        results = _collecting_points(results, timeline, question) if drawn else results
        final = _publish(results, sink_for(options.snapshots)) if options.snapshots else next(results)
        for final in results:  # noqa: B007 - only the last result is needed
            pass
    if drawn:
        _draw(final, timeline[::-1][:: len(timeline) // TIMELINE_LENGTH + 1][::-1], events, question, options, caveats)
    show_result(final, events, extent, question, options)


def _with_a_timeline(question: Question, events: Events) -> Question:
    """Return the question with snapshots at regular times, enough for a chart over the log's span."""
    first, _, stop = question.bounds(events.clock)
    span = min(int(events.start.max()), stop) - max(int(events.start.min()), first)
    return replace(question, every=Duration(Fraction(max(span // _CHART_POINTS, 1), 10**events.clock.decimals), False))


def _collecting_points(
    results: Iterator[Answer], timeline: list[dict[str, Any]], question: Question
) -> Iterator[Answer]:
    """Add each result's chart point to `timeline`, and yield only the results that `question` asked for."""
    for result in results:
        if result.time is not None:
            timeline.append(chart_point(result.snapshot(members=False)))
        if question.every or result.final:
            yield result


def _publish(results: Iterator[Answer], sink: Sink) -> Answer:
    """Write all snapshots and return the last result. Kernels stay on the main thread, where Ctrl-C reaches them."""
    with asyncio.Runner() as runner:
        try:
            runner.run(sink.open(None))
            snapshots = []
            result = next(results)
            for following in results:
                snapshots.append(result.snapshot())
                result = following
                if len(snapshots) == _SNAPSHOTS_AT_ONCE:
                    runner.run(sink.write(snapshots))
                    snapshots = []
            runner.run(sink.write([*snapshots, result.snapshot()]))
            runner.run(sink.commit())
            return result
        finally:
            runner.run(sink.close())


def _draw(
    final: Answer,
    timeline: list[dict[str, Any]],
    events: Events,
    question: Question,
    options: Namespace,
    caveats: list[str],
) -> None:
    """Write the plot and the report. A report also holds a trace from each top node and the first watched ones.

    `caveats` say what the logs had and `events` lack.
    """
    from ...operators._analyses import TraceQuery, draw_reach, run_trace
    from .._output import coverage, listed_ids, save_figure, trace_summary, with_times_in, write_report

    snapshot = final.snapshot(members=False)
    if options.plot:
        zone = zone_named(options.timezone or "UTC")
        caption = [with_times_in(zone, line) for line in time_lines(extent_of(events), options)]
        caption += [f"Window: the last {question.window}"] * bool(question.window)
        save_figure(draw_reach(snapshot, timeline, caption, zone), options.plot)
    if options.report:
        nodes = [
            entry["node"] for entry in [*(snapshot["top"] or ()), *snapshot.get("watch", ())[:20]] if entry["reach"]
        ]
        covered, span = question.final_events(events)
        since = covered.clock.format_time(span.after) if question.rule.meets and span.after > -NEVER else None
        spreads = {
            node: trace_summary(
                run_trace(covered, question.rule, TraceQuery([node], since, question.stop, max_hops=options.max_hops)),
                0,
                _TRACE_ROWS,
            )
            for node in dict.fromkeys(nodes)
        }
        title = ", ".join(name.rstrip("/").rpartition("/")[2] for name in options.logs)
        about = {
            "title": title,
            "rule": str(question.rule)
            + f"; paths of at most {options.max_hops} events" * (options.max_hops is not None),
            "window": str(question.window or ""),
            "unit": events.clock.unit,
            "timezone": options.timezone or "UTC",
            "caveats": list(map(in_flags, caveats)),
            **coverage(covered, question),
        }
        write_report(options.report, snapshot, timeline, spreads, about, listed_ids(final))
