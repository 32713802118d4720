"""Show and save the final result of `replay` and `run`."""

from __future__ import annotations

import sys
from argparse import Namespace
from typing import Any

from ...operators._core.table import Table, align
from ...operators._question import Question
from ...operators._result import Reach
from . import console

_BAR_WIDTH = 36
_MOST_ALIGNED = 10_000


def present(result: Reach, question: Question, options: Namespace) -> None:
    if options.out:
        from .._tables import save_table

        save_table(result.table(), options.out)
    stream = sys.stderr if "-" in (options.out, options.snapshots) else sys.stdout
    block = "█" if (stream.encoding or "").lower().startswith("utf") else "#"
    text = _summary(result, question, block)
    print(text.encode(stream.encoding or "utf-8", "backslashreplace").decode(stream.encoding or "utf-8"), file=stream)


def _summary(result: Reach, question: Question, block: str) -> str:
    snapshot = result.snapshot()
    if not snapshot["events"]:
        return "There are no events in that time." if question.start or question.stop else "There are no events."
    lines = [
        f"{snapshot['events']:,} events among {snapshot['nodes']:,} nodes, the last at {snapshot['time']}",
        f"Rule: {question.rule}",
        *[f"Window: the last {question.window}"] * bool(question.window),
        "",
        f"Reach ({snapshot['method']}): mean {snapshot['mean']:,.1f}, median {snapshot['quantiles']['p50']:,}, "
        f"max {snapshot['max']:,} ({snapshot['max'] / snapshot['nodes']:.0%} of all nodes)",
        "",
        *_histogram(snapshot["histogram"], block),
        "",
        align(result.top(10)),
    ]
    return "\n".join(lines)


def _histogram(bins: list[dict[str, Any]], block: str) -> list[str]:
    step = 2 if len(bins) > 10 else 1
    groups = [bins[at : at + step] for at in range(0, len(bins), step)]
    spans = [(group[0]["from"], group[-1]["to"] - 1) for group in groups]
    labels = [f"{low:,}" if low == high else f"{low:,}-{high:,}" for low, high in spans]
    counts = [sum(part["nodes"] for part in group) for group in groups]
    left, right = max(5, *map(len, labels)), max(5, len(f"{max(counts):,}"))
    rows = [
        f"{label:>{left}}  {count:>{right},}  {block * -(-_BAR_WIDTH * count // max(counts))}".rstrip()
        for label, count in zip(labels, counts, strict=True)
    ]
    return [f"{'reach':>{left}}  {'nodes':>{right}}", *rows]


def show_table(table: Table, options: Namespace) -> None:
    """For commands with --format and --out."""
    from .._tables import save_table, write_table

    if options.out:
        save_table(table, options.out)
    elif options.format != "table":
        write_table(table, sys.stdout.buffer, options.format)
    else:
        print(align(table[:_MOST_ALIGNED]))
        if len(table) > _MOST_ALIGNED:
            console.warn(f"These are the first {_MOST_ALIGNED:,} of {len(table):,} rows. --format csv gives all.")
