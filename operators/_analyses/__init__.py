"""The analyses of a whole log: reach, traces, distances and the event graph.

Events and a spreading rule come in. `Reach`, `Trace` and `Table` go out to users; the rest of the package uses what
those wrap.

A trace follows something from its *seeds*. A *case* is a seed as the user gave it, perhaps with a time. A *step* is one
arrival at a node, with the event that brought it and the step before it. A *carrier* is a node through which others
were first reached. A backward trace negates all times, so that the same searches serve both directions.

For reach, start with `replaying.py`.

- `replaying.py` computes reach and snapshots, for the settings that `question.py` holds.
- `answer.py` holds the result, `result.py` wraps it for users, and `summary.py` reduces it to a snapshot.
- `hop_limit.py` is the method for reach within some hops.

For traces, start with `tracing.py`.

- `tracing.py` runs a trace, on events that `canonical.py` has put in order. `cases.py` turns cases into seeds.
- `negative_results.py` warns of cases whose test was negative.
- `trace_result.py` makes a trace's tables, and `caveats.py` says what it may have missed.
- `tracer.py` picks one of three searches: `arrivals.py` as a rule, `waiting_arrivals.py` under a waiting limit, and
  `stay_arrivals.py` for stays.

The other modules stand alone.

- `distance_analysis.py` computes hops, closeness and durations.
- `event_graph.py` computes the out-component of each event.
- `ties.py` estimates whether it matters that simultaneous events do not chain.
- `ids.py` lets a result normalise the ids that it is asked about.
- `figures.py` draws reach and distances, and `trace_figure.py` draws a trace.
"""

from typing import TYPE_CHECKING

from .._base import lazy_exports

if TYPE_CHECKING:
    from .answer import Answer
    from .cases import as_cases
    from .distance_analysis import DistanceAnalysis, distances
    from .event_graph import check_event_graph, event_reach, event_sizes
    from .figures import draw_distributions, draw_reach
    from .hop_limit import within_hops
    from .ids import with_ids_read_by
    from .negative_results import negative_result_warnings
    from .question import MOST_SNAPSHOTS, Question
    from .replaying import reach, replay, snapshots
    from .result import Reach
    from .summary import describe_method, histogram_of, in_order, mean_of
    from .ties import share_that_would_chain
    from .trace_result import NoPathError, TraceResult
    from .tracing import Trace, TraceQuery, add_caveats, require_in_log, run_trace, trace
else:
    __getattr__ = lazy_exports(__name__)
