"""This folder indexes past events by time and by node, and answers temporal queries on them.

Events come in. *Slices* go out: the events that overlap a `Span` of time, from some sources to some targets. Every
query is answered from a slice. An *edge* is a pair of nodes, which is *active* while one of its events lasts.

Start with `index.py`, which says what every index offers, and then read `store.py`.

- `store.py` is the index in memory. In it an event's *id* is its position in the columns, and never changes until the
  store is rebuilt.
- `tree.py` finds events by time, and `adjacency.py` by node. `scans.py` has the kernels that read both.
- `planner.py` learns whether a slice is quicker *time first*, through the tree, or *nodes first*, through the lists.
- `combined.py` joins several indexes. `meetings.py` shows an index of stays as their meetings or moves.
- `public.py` has the classes that users hold. `queries.py` runs a query by its name.
"""

from typing import TYPE_CHECKING

from .._base import lazy_exports

if TYPE_CHECKING:
    from .combined import Combined
    from .index import Ids, Index
    from .meetings import for_queries
    from .public import TemporalIndex, TemporalStore, index_of, public_store
    from .queries import QUERIES, Query
    from .store import Store
else:
    __getattr__ = lazy_exports(__name__)
