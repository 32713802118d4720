"""Questions about a whole log, and their results."""

from typing import TYPE_CHECKING

from .._base import lazy_exports

if TYPE_CHECKING:
    from .answer import Answer
    from .cases import as_cases
    from .event_graph import check_event_graph, event_reach, event_sizes
    from .figures import draw_distributions, draw_reach
    from .hop_limit import within_hops
    from .ids import with_ids_read_by
    from .question import MOST_SNAPSHOTS, Question
    from .replaying import reach, replay, snapshots
    from .result import Reach
    from .summary import describe_method, histogram_of, in_order, mean_of
    from .survey import Survey, distances
    from .ties import share_that_would_chain
    from .tracing import Asked, Spread, Trace, follow, trace
else:
    __getattr__ = lazy_exports(__name__)
