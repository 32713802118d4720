"""This module puts events into one order that depends on their contents alone.

A search takes the first of several equal paths that it meets. After this step, that is the same path for the same
events, whatever the order in which a file or a stream brought them.
"""

from __future__ import annotations

import numpy as np

from .._model import Events, Nodes, in_time_order, rank, translated
from .._runtime import order_by_code


def in_canonical_order(events: Events) -> Events:
    """Number the nodes in the order of their ids, and sort the events by source, target, start and end."""
    ids = events.nodes.texts()
    by_id = rank(ids)
    new_codes = np.empty(len(by_id), np.int32)
    new_codes[by_id] = np.arange(len(by_id))
    events = _by_start_and_end(events)
    source = translated(events.source, new_codes)
    target = translated(events.target, new_codes)
    order = order_by_code(target, len(by_id))
    order = order[order_by_code(source[order], len(by_id))]
    return Events(source, target, events.start, events.end, Nodes.of(ids.take(by_id)), events.clock)[order]


def _by_start_and_end(events: Events) -> Events:
    events = in_time_order(events)
    if events.end is events.start:
        return events
    is_unsorted = (events.start[1:] == events.start[:-1]) & (events.end[1:] < events.end[:-1])
    return events[np.lexsort((events.end, events.start))] if is_unsorted.any() else events
