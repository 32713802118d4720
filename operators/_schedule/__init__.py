"""Links in time order come in, and a flat list of row operations goes out. So time is decided here, once.

Each node has a *row*: the set of sources that have reached it. A *schedule* says which rows to merge or copy, in an
order that respects time, so whoever runs it needs to know nothing about time. *Scratch rows*, with negative numbers,
hold what is in transit, and the old value of a row that is both written and read within one instant.

An *impulse* is a link that does not last. A *trip* takes its source's row at its start, and delivers it at its end. A
*contact* passes on whatever its source holds for as long as it is open. A *gathering* is a run of impulses whose end is
`GATHERED`: what any of their sources held before that instant reaches all of their targets.

Start with `operations.py`, and then `Scheduler.push` in `scheduler.py`.

- `operations.py` defines the operations, the `Schedule`, and the pool of scratch rows.
- `scheduler.py` picks a kernel for each batch, and keeps what the batch leaves unfinished.
- `workspace.py` has the arguments that those kernels share.
- `trips.py` schedules impulses and trips, and `chains.py` does so where ties chain.
- `groups.py` schedules undirected contacts, and `directed_contacts.py` directed ones.
- `waiting.py` schedules a whole log under a waiting limit, or for the event graph.
- `routes.py` makes a *distance route*: the counterpart of a schedule for rows that hold hop counts or durations.

In the kernels, `events` holds the links as `Columns`, sorted by start. `out` is the int32 (room, 2) array that receives
the operations, and `written` is how many it holds. A helper that takes `written` returns its new value.
"""

from typing import TYPE_CHECKING

from .._base import lazy_exports

if TYPE_CHECKING:
    from .operations import BOTH, COPY, MERGE, MOVE, Schedule, decoded, emit
    from .routes import COMBINE, CROSS, DEPART, OPEN, SET, DistanceRoute, route_of
    from .scheduler import Scheduler, schedule
    from .waiting import event_schedule
else:
    __getattr__ = lazy_exports(__name__)
