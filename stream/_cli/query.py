"""This module is `timereach query`, which cuts slices of a log and answers temporal queries."""

from argparse import Namespace
from pathlib import Path

from ...operators._base import UsageError
from ...operators._history import Query, Store, for_queries
from ...operators._model import Events
from ...operators._time import Duration
from .._output import GRAPH_FORMATS, as_snapshots, save_graph, save_matrix
from . import console, settings
from .results import show_table


def main(options: Namespace) -> None:
    times = options.start, options.stop, options.at
    query = Query(options.query, options.nodes, *times, options.strong, options.sources, options.targets)
    every = Duration.optional(options.every, "every")
    suffix = Path(options.out or "").suffix.lower()
    if query.name != "slice" and (every or suffix in GRAPH_FORMATS):
        raise UsageError(f"--every and graph files belong to a slice, not to {query.name}. Leave that word out.")
    if options.matrix and suffix != ".mtx":
        raise UsageError("--matrix says what a Matrix Market file holds. Add --out FILE.mtx.")
    settings.check_outputs([options.log], **{"graph" if suffix in GRAPH_FORMATS else "out": options.out})
    index = settings.open_logs([options.log], options)
    if isinstance(index, Events):
        index = Store.of(index, options.directed)
    options.directed = for_queries(index).directed
    if query.name != "slice":
        show_table(query.answer(index), options)
    elif suffix == ".mtx":
        labels = save_matrix(query.events(index), options.out, options.matrix or "adjacency", every, options.directed)
        console.say(f"The node and time of each row are in {labels}.")
    else:
        events = as_snapshots(query.events(index), every, options.directed) if every else query.events(index)
        if suffix in GRAPH_FORMATS:
            save_graph(events, options.out, options.directed)
        else:
            show_table(events.table(), options)
