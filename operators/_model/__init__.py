"""The data model: events, nodes, the rule, tables, and their stored forms."""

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
        StoredSpreads,
        StoredWatch,
        StoredWatches,
    )
    from .synthetic import generate
    from .table import Column, Table, Times, align, as_html, columns_of
    from .typos import one_slip_away
else:
    __getattr__ = lazy_exports(__name__)
