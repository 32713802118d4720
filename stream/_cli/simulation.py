"""This module holds what `outbreak` and `protect` share."""

from __future__ import annotations

import math
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from ...operators._base import counted
from ...operators._figures import Chart, draw_charts
from ...operators._model import Events, Table, in_time_order
from ...operators._outbreaks import Disease, Scenario
from .._reading import zone_named
from . import cautions, console, settings
from .extent import extent_of, time_lines
from .results import print_summary


@contextmanager
def prepared_simulation(options: Namespace) -> Iterator[tuple[Scenario, list[str]]]:
    """Check the flags and read the log. Yield what is to be simulated, and the lines that head its summary."""
    given = settings.given_options(Disease, options)
    given["seed"] = options.seed or 0
    disease = Disease(**given)
    settings.rule(options)  # so that a wrong flag is refused before the log is read
    settings.check_outputs([options.log], out=options.out, plot=options.plot, report=options.report)
    log = settings.open_logs([options.log], options)
    rule = settings.rule(options, log)
    if isinstance(log, Events) and rule.stays is None:
        cautions.suggest_chained_ties(options, log := in_time_order(log), rule)
        if disease.per and (log.end == log.start).all():
            console.warn(f"--per {disease.per} changes nothing, as no event lasts. Give --end or --duration.")
    with settings.workers(options) as workers, console.progress("Simulating") as workers.on_progress:
        scenario = Scenario(log, rule, disease, (options.start, options.stop), workers)
        if options.seed is not None and not options.nodes and options.seed in scenario.nodes:
            console.say(
                f"--seed {options.seed} is the seed of the random numbers, and each node begins outbreaks in turn. "
                f"To begin at the node {options.seed}, name it after the log."
            )
        yield scenario, _heading(scenario, options.nodes, time_lines(extent_of(log), options))


def _heading(scenario: Scenario, seeds: Sequence[str], times: list[str]) -> list[str]:
    kind = "impulse" if scenario.disease.per else "meeting" if scenario.rule.meets else "event"
    start = f"from {', '.join(seeds[:5])}{' and others' * (len(seeds) > 5)}" if seeds else "from each node in turn"
    return [
        f"{counted(scenario.count, kind)} among {counted(len(scenario.nodes), 'node')}; outbreaks {start}",
        *times,
        f"Rule: {scenario.rule}",
        f"Model: {scenario.disease}",
    ]


def format_mean_size(size: tuple[float, float]) -> str:
    """Format a (mean, standard error) pair. An error of NaN is left out."""
    mean, error = size
    return f"{mean:,.2f}" if math.isnan(error) else f"{mean:,.2f} (standard error {error:,.2f})"


def save_and_print(
    table: Table,
    lines: list[str],
    more: list[str],
    meanings: list[str],
    charts: Callable[[], list[Chart]],
    options: Namespace,
) -> None:
    """Write the table, the plot and the report that were asked for, and print the summary.

    `lines` head both the summary and the report. `more` follow them in the summary only. `meanings` explain the
    table's columns in both.
    """
    if options.out or options.plot or options.report:
        from .._output import save_figure, save_table, with_times_in, write_chart_page

        zone = zone_named(options.timezone or "UTC")
        times = {line: with_times_in(zone, line) for line in lines if line.startswith(("Log:", "Interval:"))}
        if options.out:
            save_table(table, options.out)
        if options.plot:
            save_figure(draw_charts(charts(), list(times.values()), zone), options.plot)
        if options.report:
            title = f"{options.command.title()}: {options.log.rstrip('/').rpartition('/')[2]}"
            heading = [*(times.get(line, line) for line in lines), "This is a model of past contacts, and no forecast."]
            write_chart_page(options.report, title, heading, charts(), table, meanings, zone)
    print_summary([*lines, *more, "", *meanings], on_stderr=options.out == "-")
