"""Whether it matters that simultaneous events do not chain."""

from __future__ import annotations

import numpy as np

from .._model import Events, Rule
from .._runtime import spread

_STRETCHES = 10
_STRETCH = 1000  # events; a large log is judged by a few stretches


def share_that_would_chain(events: Events, rule: Rule) -> float:
    """Of events in time order: about how many leave a node at the very time that another arrives there."""
    if rule.meets or not len(events):
        return 0.0
    if len(events) > _STRETCHES * _STRETCH:
        firsts = np.linspace(0, len(events) - _STRETCH, _STRETCHES).astype(np.int64)
        events = events[spread(firsts, firsts + _STRETCH)]
    usable = (events.source != events.target) & ((events.end == events.start) | (rule.intervals != "contact"))
    some = events[usable]
    arrival = some.end if rule.intervals == "travel" else some.start
    tail = some.source.astype(np.int64)
    head = some.target.astype(np.int64)
    start = some.start
    if not rule.directed:
        tail = np.append(tail, some.target)
        head = np.append(head, some.source)
        start = np.tile(start, 2)
        arrival = np.tile(arrival, 2)
    ranks = np.unique(np.append(start, arrival), return_inverse=True)[1].reshape(2, -1)
    arriving = ranks[1] << 32 | head
    order = np.argsort(arriving)
    low, high = (arriving[order].searchsorted(ranks[0] << 32 | tail, side) for side in ("left", "right"))
    came_from = np.append(tail[order], -1)  # going straight back brings nothing new
    chaining = (high > low) & ((came_from[low] != head) | (came_from[high - 1] != head))
    return np.count_nonzero(chaining.reshape(2 - rule.directed, -1).any(axis=0)) / len(events)
