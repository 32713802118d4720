"""This module is `timereach trace`, which shows whom some nodes reached, when and through whom."""

from argparse import Namespace

from ...operators._analyses import TraceQuery, TraceResult, run_trace
from ...operators._base import UsageError, counted
from ...operators._history import Index
from ...operators._links import with_moves
from ...operators._model import in_time_order
from .._reading import ReadOptions, read_cases
from . import cautions, console, settings
from .extent import extent_of, time_lines
from .results import show_table

_SEEDS_NAMED = 5  # the summary only counts the seeds if there are more


def main(options: Namespace) -> None:
    settings.rule(options)  # so that a wrong flag is refused before the log is read
    if not options.nodes and not options.cases:
        raise UsageError("A trace needs somewhere to begin. Name a node after the log, or give --cases FILE.")
    if options.common and options.path is not None:
        raise UsageError("--common ranks nodes, and --path shows the way to one. Give one of them.")
    settings.check_outputs([options.log, *filter(None, [options.cases])], out=options.out, plot=options.plot)
    cases = options.cases and read_cases(options.cases, ReadOptions(**settings.reading(options)), console.warn)
    events = settings.open_logs([options.log], options)
    rule = settings.rule(options, events)
    times = time_lines(extent_of(events), options)
    events = with_moves(events, rule)
    if not isinstance(events, Index):
        cautions.suggest_chained_ties(options, in_time_order(events), rule)
    found = run_trace(
        events, rule, TraceQuery(options.nodes, options.start, options.stop, options.backward, options.max_hops, cases)
    )
    table = (
        found.common() if options.common else found.table() if options.path is None else found.path(options.path[-1])
    )
    console.say("\n".join([_summary(found, options), *times, f"Rule: {rule}"]))
    if options.plot:
        from .._output import save_figure

        save_figure(found.figure(), options.plot)
    show_table(table, options)


def _summary(found: TraceResult, options: Namespace) -> str:
    named = not options.cases and len(options.nodes) <= _SEEDS_NAMED
    seeds = ", ".join(options.nodes) if named else counted(found.seeds, "seed")
    way = "could have reached" if options.backward else "could have been reached from"
    hops = "" if options.max_hops is None else f" within {counted(options.max_hops, 'hop')}"
    if len(found) == found.seeds:
        return f"Nobody else {way} {seeds}{hops}."
    return f"{counted(len(found) - found.seeds, 'other node')} {way} {seeds}{hops}."
