"""This module is `timereach distances`, which computes closeness, fewest hops and fastest durations."""

from __future__ import annotations

import os
import shutil
from argparse import Namespace

from ...operators._analyses import DistanceAnalysis
from ...operators._base import TimereachError, UsageError, counted
from ...operators._runtime import format_size
from .._output import save_figure, save_parts, table_format
from . import cautions, console, settings
from .extent import extent_of, time_lines
from .results import show_table

_SHOWN = 20  # how many rows are printed, unless a format or a file is named
_OTHER_BYTES = {"csv": 12, "tsv": 12, "jsonl": 56}  # the size of a pair's row, without its two ids
_PARQUET_BYTES = 6  # the size of a pair's whole row


def main(options: Namespace) -> None:
    settings.rule(options)  # so that a wrong flag is refused before the log is read
    if options.pairs == "-" and not options.out:
        raise UsageError("The pairs and the table would both go to standard output. Give --out PATH.")
    settings.check_outputs(options.logs, out=options.out, pairs=options.pairs, plot=options.plot)
    log = settings.open_logs(options.logs, options)
    rule = settings.rule(options, log)
    with settings.workers(options) as workers, console.progress("Measuring") as workers.on_progress:
        analysis = DistanceAnalysis(log, rule, (options.start, options.stop), workers)
        cautions.suggest_chained_ties(options, analysis.links, rule)
        if options.pairs:
            _check_disk_space(analysis, options.pairs)
            save_parts(map(analysis.pairs_table, analysis.run(pairs=True)), options.pairs)
        table = analysis.table()
    unit = analysis.links.clock.unit
    durations = (
        "in the log's unit" + f" ({unit})" * analysis.links.clock.dates
        if analysis.has_durations
        else "not defined for contacts"
    )
    lines = [
        f"{counted(len(table), 'node')}, the closest first",
        *time_lines(extent_of(log), options),
        f"Rule: {rule}",
        f"Closeness is the sum of 1 / fewest hops over the other nodes reached. Durations are {durations}.",
    ]
    console.say("\n".join(lines))
    if options.plot:
        save_figure(table.plot(), options.plot)
    if options.out or options.format != "table":
        show_table(table, options)
        return
    show_table(table[:_SHOWN], options)
    if len(table) > _SHOWN:
        console.say(f"These are the first {_SHOWN}. --out or --format csv gives all.")


def _check_disk_space(analysis: DistanceAnalysis, path: str) -> None:
    """Raise if the file of pairs would not fit on its disk. The pairs are counted only if all n² might not fit."""
    if not settings.is_file(path) or (os.path.exists(path) and not os.path.isfile(path)):
        return
    kind = table_format(path)
    lengths = analysis.links.nodes.texts().lengths()
    each = _PARQUET_BYTES if kind == "parquet" else _OTHER_BYTES[kind] + 2 * lengths.sum() / max(len(lengths), 1)
    free = shutil.disk_usage(os.path.dirname(os.path.abspath(path))).free
    if len(lengths) ** 2 * each > free and (count := analysis.count_pairs()) * each > free:
        raise TimereachError(
            f"{count:,} pairs would take about {format_size(count * each)} in {path}, and its disk has "
            f"{format_size(free)} free. Write .parquet, choose another disk, or narrow the log with --from and --to."
        )
