"""From stays in places to events between nodes: their meetings, or the moves between the places."""

from typing import TYPE_CHECKING

from .._base import lazy_exports

if TYPE_CHECKING:
    from .listing import ListedMeetings, as_listed, list_meetings
    from .moves import as_moves
    from .spanning import spanning_meetings
    from .visits import Visits, met_on_arrival, visits_of
else:
    __getattr__ = lazy_exports(__name__)
