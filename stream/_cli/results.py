"""This module prints and saves results: the summary of `replay` and `run`, and the tables of other commands."""

from __future__ import annotations

import sys
from argparse import Namespace
from typing import Any

import numpy as np

from ...operators._analyses import Answer, Question, describe_method, event_sizes
from ...operators._base import counted, did_you_mean
from ...operators._links import Data
from ...operators._methods import choose_method
from ...operators._model import Nodes, Table, align
from ...operators._runtime import Texts
from . import console, settings
from .extent import LogExtent, time_lines

_BLOCK = "█"
_BAR_WIDTH = 36
_FEWEST_TO_RANK = 10  # with fewer nodes, equal reach is not worth a hint
_MOST_ALIGNED = 10_000  # rows that are printed as an aligned table
_MOST_HINTS = 3  # absent nodes that get a "Did you mean", as each of those searches all ids
_MEANINGS = {
    "reach": "reach: how many nodes something could have spread to from this one, itself included",
    "in_reach": "in_reach: how many nodes something could have come from to this one, itself included",
}


def show_result(result: Answer, events: Data, extent: LogExtent | None, question: Question, options: Namespace) -> None:
    """Save the final table and the events' sizes, if they were asked for, and print the summary."""
    if options.out:
        from .._output import save_table

        save_table(result.table(), options.out)
    lines = _summary(result, question, time_lines(extent, options), getattr(options, "max_hops", None))
    if options.event_sizes:
        lines += _save_event_sizes(events, question, options)
    print_summary(lines, on_stderr="-" in (options.out, options.snapshots, getattr(options, "alerts", None)))


def print_summary(lines: list[str], on_stderr: bool) -> None:
    """Print lines in a form that the stream's encoding allows. Use `on_stderr` if standard output carries data."""
    stream = sys.stderr if on_stderr else sys.stdout
    encoding = stream.encoding or "utf-8"
    text = "\n".join(lines) if encoding.lower().startswith("utf") else "\n".join(lines).replace(_BLOCK, "#")
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream)


def _save_event_sizes(events: Data, question: Question, options: Namespace) -> list[str]:
    """Write each event's out-component size, and return the summary's lines about the largest."""
    from .._output import save_table

    table = event_sizes(
        question.final_events_between_nodes(events),
        question.rule,
        choose_method(settings.method(options)),
        question.workers,
    )
    save_table(table, options.event_sizes)
    return ["", "The largest out-component of an event:", align(table[:1])]


def _summary(result: Answer, question: Question, times: list[str], hop_limit: int | None) -> list[str]:
    """Return the lines of the summary, and warn of watched nodes that have no event. `times` are its lines on time."""
    snapshot = result.snapshot(members=False)
    if not snapshot["nodes"]:
        return [
            "There are no events in that time." if question.start or question.stop else "There are no events.",
            *times,
        ]
    events = counted(snapshot["events"], "meeting" if question.rule.meets else "event")
    nodes = counted(snapshot["nodes"], "node")
    lines = [
        f"{events} among {nodes}",
        *times,
        f"Rule: {question.rule}",
        *([] if hop_limit is None else [f"Paths: of at most {counted(hop_limit, 'event')}"]),
        *[f"Window: the last {question.window}"] * bool(question.window),
        "",
    ]
    reach = f"Reach ({describe_method(snapshot)}): mean {snapshot['mean']:,.1f}"
    if snapshot["max"] is None:
        lines += [reach, "Each node's reach needs the whole history, which was not kept. By in-reach:"]
    else:
        share = f"{snapshot['max'] / snapshot['nodes']:.0%} of all nodes"
        lines += [f"{reach}, median {snapshot['quantiles']['p50']:,}, max {snapshot['max']:,} ({share})", ""]
        lines += histogram_lines(snapshot["histogram"], "reach", "nodes")
    top = result.table(10)
    lines += ["", align(top), "", *(_MEANINGS[name] for name in top.columns[1:])]
    lines += _hint_about_equal_reach(result, hop_limit)
    if watched := snapshot.get("watch"):
        _warn_of_absent([entry["node"] for entry in watched if not entry["reach"]], result.nodes)
        columns = {
            "watched": Texts.of(e["node"] for e in watched),
            "exact reach": np.array([e["reach"] for e in watched]),
        }
        lines += ["", repr(Table(columns))]
    return lines


def _warn_of_absent(watched: list[str], nodes: Nodes) -> None:
    for number, node in enumerate(watched):
        meant = nodes.nearest(node) if number < _MOST_HINTS and node not in nodes else None
        console.warn(f"The watched node {node!r} has no event here.{did_you_mean(meant)}")


def _hint_about_equal_reach(result: Answer, hop_limit: int | None) -> list[str]:
    """Return lines that suggest finer measures if most nodes have the same reach above 1, and else none."""
    reach = result.sizes.reach
    if reach is None or len(reach) < _FEWEST_TO_RANK:
        return []
    counts = np.bincount(reach)
    if 2 * counts[2:].max(initial=0) <= len(reach):
        return []
    hops = "--max-hops 2" if hop_limit is None else "a lower --max-hops"
    return [
        "",
        f"{counts.max():,} of {len(reach):,} nodes tie at a reach of {counts.argmax():,}. To tell them apart, "
        f"try a --window, a replay with {hops}, `timereach distances`, or `timereach outbreak`.",
    ]


def histogram_lines(bins: list[dict[str, Any]], measure: str, things: str) -> list[str]:
    """Return a bar chart of a snapshot's `bins`. `measure` and `things` head the columns of ranges and of counts."""
    step = 2 if len(bins) > 10 else 1
    groups = [bins[at : at + step] for at in range(0, len(bins), step)]
    spans = [(group[0]["from"], group[-1]["to"] - 1) for group in groups]
    labels = [f"{low:,}" if low == high else f"{low:,}-{high:,}" for low, high in spans]
    counts = [sum(part["nodes"] for part in group) for group in groups]
    left = max(5, *map(len, labels))
    right = max(5, len(f"{max(counts):,}"))
    rows = [
        f"{label:>{left}}  {count:>{right},}  {_BLOCK * -(-_BAR_WIDTH * count // max(counts))}".rstrip()
        for label, count in zip(labels, counts, strict=True)
    ]
    return [f"{measure:>{left}}  {things:>{right}}", *rows]


def show_table(table: Table, options: Namespace) -> None:
    """Print or save a table, as --format and --out say."""
    from .._output import save_table, write_table

    if options.out:
        save_table(table, options.out)
    elif options.format != "table":
        write_table(table, sys.stdout.buffer, options.format)
    else:
        print(align(table[:_MOST_ALIGNED]))
        if len(table) > _MOST_ALIGNED:
            console.warn(f"These are the first {_MOST_ALIGNED:,} of {len(table):,} rows. --format csv gives all.")
