"""From stays in places to events between nodes: their meetings, or the moves between the places."""

from typing import TYPE_CHECKING

from .._base import lazy_exports

if TYPE_CHECKING:
    from .listing import Listed, as_listed, list_meetings
    from .meetings import Meetings
    from .moves import as_moves
    from .visits import visits_of
else:
    __getattr__ = lazy_exports(__name__)
