"""This module is `timereach trace`, which shows whom some nodes reached, when and through whom."""

import warnings
from argparse import Namespace

import numpy as np

from ...operators._analyses import NoPathError, TraceQuery, TraceResult, run_trace
from ...operators._base import InputError, TimereachWarning, UsageError, counted, joined
from ...operators._history import Index
from ...operators._links import with_moves
from ...operators._model import Table, columns_of, in_time_order
from ...operators._runtime import Texts
from .._reading import ReadOptions, read_cases, zone_named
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
    caveats: list[str] = []
    events = settings.open_logs([options.log], options, caveats)
    rule = settings.rule(options, events)
    times = time_lines(extent_of(events), options)
    events = with_moves(events, rule)
    if not isinstance(events, Index):
        cautions.suggest_chained_ties(options, in_time_order(events), rule)
    query = TraceQuery(options.nodes, options.start, options.stop, options.backward, options.max_hops, cases)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "History through ", TimereachWarning)  # it is among the caveats
        found = run_trace(events, rule, query)
    found.scope.caveats[:0] = caveats
    if options.path:
        table, unreached = _paths(found, list(dict.fromkeys(options.path)))
        caveats = found.scope.caveats
    else:
        table, unreached = found.common() if options.common else found.table(), []
        caveats = found.caveats.of_trace()
    console.say("\n".join([_summary(found, options), *times, f"Rule: {rule}"]))
    for caveat in caveats:
        console.say("Caveat: " + caveat)
    if table is not None:
        _write(table, found, options)
    if unreached:
        raise InputError(joined(" ", (_verdict(error, caveats) for error in unreached)))


def _paths(found: TraceResult, nodes: list[str]) -> tuple[Table | None, list[NoPathError]]:
    """Return the paths to some nodes as one table, or None if there is none, and an error for each node without one.

    With several nodes, a last column `path` says to which of them a row leads.
    """
    steps = {}
    unreached = []
    for node in nodes:
        try:
            steps[node] = found.steps_to(node)
        except NoPathError as error:
            unreached.append(error)
    if not steps:
        return None, unreached
    table = found.table_of(np.concatenate(list(steps.values())))
    if len(nodes) > 1:
        table = Table({**columns_of(table), "path": Texts.of(node for node, own in steps.items() for _ in own)})
    return table, unreached


def _verdict(error: NoPathError, told: list[str]) -> str:
    """Return the "no" for one node, with those of its caveats that have not been `told` for all nodes."""
    return joined(" ", [error.verdict, *(caveat for caveat in error.caveats if caveat not in told)])


def _write(table: Table, found: TraceResult, options: Namespace) -> None:
    if options.plot:
        from .._output import save_figure

        save_figure(found.figure(zone_named(options.timezone or "UTC")), options.plot)
    show_table(table, options)


def _summary(found: TraceResult, options: Namespace) -> str:
    named = not options.cases and len(options.nodes) <= _SEEDS_NAMED
    seeds = ", ".join(options.nodes) if named else counted(found.seeds, "seed")
    way = "could have reached" if options.backward else "could have been reached from"
    hops = "" if options.max_hops is None else f" within {counted(options.max_hops, 'hop')}"
    basis = f"This rests on {counted(found.scope.events, 'event')}."
    if len(found) == found.seeds:
        return f"Nobody else {way} {seeds}{hops}. {basis}"
    total = f"With the seed{'s' * (found.seeds > 1)}, that is {len(found):,}."
    return f"{counted(len(found) - found.seeds, 'other node')} {way} {seeds}{hops}. {total} {basis}"
