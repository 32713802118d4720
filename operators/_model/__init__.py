"""This folder is the data model: events, nodes, the spreading rule, tables of results, and their stored forms.

Python tuples and graphs come in and become `Events`, which all other folders pass around. Results go out as a `Table`.
A node's *id* is its text, and its *code* is its position in a `Nodes` list. Times are int64 *ticks* of a `Clock`.

Start with `events.py`.

- `events.py` defines `Events`, and sorts, joins and recodes them.
- `nodes.py` maps ids to codes, and `typos.py` finds the id that a mistyped one may have meant.
- `rows.py` makes events from tuples and NetworkX graphs, and `synthetic.py` generates them.
- `stays.py` says how a stay in a place is held as an event.
- `rule.py` defines the spreading rule and its options.
- `table.py` defines tables of results, and `ranking.py` orders nodes by a score.
- `stored.py` declares the keys of saved state, and `saving.py` converts clocks, nodes and events to and from it.
"""

from typing import TYPE_CHECKING

from .._base import lazy_exports

if TYPE_CHECKING:
    from .events import (
        GATHERED,
        Columns,
        Events,
        Recoder,
        compacted,
        concatenate,
        in_time_order,
        no_events,
        on_clock,
        stays_of,
        translated,
    )
    from .nodes import Nodes, id_texts, require_known
    from .ranking import rank
    from .rows import are_graphs, as_events, timed_graphs
    from .rule import Rule, RuleKeywords
    from .saving import clock_from, clock_state, events_from, events_state, nodes_from, nodes_state
    from .stays import Stays
    from .stored import (
        StoredArrivals,
        StoredBlock,
        StoredClock,
        StoredColumns,
        StoredEngine,
        StoredEvents,
        StoredFrame,
        StoredLate,
        StoredLive,
        StoredMatrix,
        StoredMeetings,
        StoredProgress,
        StoredRepairs,
        StoredScheduler,
        StoredSets,
        StoredSpine,
        StoredWatch,
        StoredWatches,
    )
    from .synthetic import generate
    from .table import Column, Table, Times, align, as_html, columns_of
    from .typos import one_slip_away
else:
    __getattr__ = lazy_exports(__name__)
