"""`timereach query`."""

from argparse import Namespace

from ...operators._history.index import TemporalIndex
from ...operators._history.store import TemporalStore
from .._queries import Query
from . import settings
from .results import show_table


def main(options: Namespace) -> None:
    times = options.start, options.stop, options.at
    query = Query(options.query, options.nodes, *times, options.strong, options.sources, options.targets)
    settings.check_outputs([options.log], out=options.out)
    data = settings.open_logs([options.log], options)
    index = data if isinstance(data, TemporalIndex) else TemporalStore(data, directed=options.directed)
    show_table(query.answer(index), options)
