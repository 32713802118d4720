"""`timereach trace`."""

from argparse import Namespace

from ...operators._analyses import follow, with_moves
from ...operators._history import Index
from . import console, settings
from .results import show_table


def main(options: Namespace) -> None:
    settings.rule(options)  # so that a wrong flag is refused before the log is read
    settings.check_outputs([options.log], out=options.out)
    events = settings.open_logs([options.log], options)
    rule = settings.rule(options, events)
    events = with_moves(events, rule)
    found = follow(events, options.nodes, rule, (options.start, options.stop), options.backward)
    if options.path is not None:
        # An unknown node is not merely out of reach.
        (events.ids if isinstance(events, Index) else events.nodes.codes)([options.path])
    table = found.table() if options.path is None else found.path(options.path)
    way = "could have reached" if options.backward else "could have been reached from"
    console.say(f"{len(found):,} nodes {way} {', '.join(options.nodes)}, counting the seeds. Rule: {rule}.")
    show_table(table, options)
