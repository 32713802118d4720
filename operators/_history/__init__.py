"""Past events, indexed by time and by node."""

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
