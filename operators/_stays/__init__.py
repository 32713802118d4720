"""Stays in places come in, and events between nodes go out: the meetings of people, or the moves between places.

A *stay* is an event from a person to a place. Two people *meet* while their stays in one place overlap. If stays
*linger*, a stay can still pass something on for a while after the person has left, but no longer catch anything. An
*impulse* is a stay that does not last. A *visit* is a stay in the sorted form that the kernels take.

Start with `visits.py`.

- `visits.py` sorts stays by place, and counts their meetings without listing them.
- `listing.py` lists every meeting.
- `spanning.py` picks a few meetings that pass on as much as all of them would.
- `moves.py` makes a trip between places from each two successive stays of a person.
"""

from typing import TYPE_CHECKING

from .._base import lazy_exports

if TYPE_CHECKING:
    from .listing import ListedMeetings, as_listed, list_meetings
    from .moves import about_tied_stays, as_moves
    from .spanning import spanning_meetings
    from .visits import Visits, met_on_arrival, visits_of
else:
    __getattr__ = lazy_exports(__name__)
