"""This folder alone applies the spreading rule: events and a question come in, and links go out.

A *link* is one way in which something can pass from a node, its *tail*, to another, its *head*. Every engine works on
links, so none of them knows the readings. A new condition on what may pass goes into `_usable` in `links.py`.

A *visit* is a stay in the sorted form of `_stays`. A *loop* is an event from a node to itself.

Start with `links.py`.

- `links.py` defines links, and makes them from events between nodes.
- `selection.py` picks the events that an interval uses, from a list or from an index.
- `meetings.py` turns stays into events between nodes, batch by batch.
- `whole_logs.py` joins those steps for a whole log.
- `outgoing.py` groups links by their tails, forwards or backwards in time, for a search from some seeds.
"""

from typing import TYPE_CHECKING

from .._base import lazy_exports

if TYPE_CHECKING:
    from .links import INSTANT, OPEN, TRIP, Links, links_of
    from .meetings import MeetingStream, StayLinks
    from .outgoing import Outgoing, outgoing_links
    from .selection import (
        Data,
        listed_meetings,
        rule_for,
        select_events,
        span_after_arrival,
        span_of_events,
        span_of_links,
        with_moves,
    )
    from .whole_logs import links_of_log, links_of_trace
else:
    __getattr__ = lazy_exports(__name__)
