"""This folder runs a live stream. Batches come in from sources; snapshots, rejects and alerts go out to sinks.

Start with `runner.py`, whose `Run` is the loop that joins all the parts. `public.py` wraps it as `Pipeline`,
`options.py` declares its options, and `status.py` holds what others may read of it. A batch passes through:

- `partitions.py`, which reads each partition of each source into a queue;
- `splitting.py`, which cuts long batches into *pieces*, so that a query need not wait for a whole batch;
- `intake.py`, which admits batches, and counts and reports what is set aside;
- `ordering.py`, which merges the partitions by event time, with `incoming.py` (its data types), `jumps.py` (the vote on
  events far ahead), `buffer.py` (events that wait for the watermark) and `late.py` (late events that count);
- the engine, on the thread of `engine_thread.py`. It looks back at the buffer through `upstream.py`;
- `outputs.py`, which writes snapshots and rejects, and `alerting.py`, which raises and delivers alerts.

`persistence.py` saves checkpoints and archives. At a restart, `resuming.py` loads the latest checkpoint, `settings.py`
compares its settings with the new ones, and `rebuilding.py` recomputes the state from the history if need be.

An event from a source is *incoming* until it is *accepted* (it counts) or *set aside* (it becomes a reject). An
accepted event is *buffered* until the watermark reaches it, and is then *released* to the engine. An event that jumps
more than `max_jump` ahead may have a wrong clock. So it is *held*, while the next events of its partition *vote* on it.
The *pending* events are the buffered ones, and the held ones that would count if the stream ended now. A partition is
*idle* while it has been read to its end; the watermark does not wait for it then. The *keeper* is the engine's
`Timekeeper`, which owns the run's one clock. A *post* is a request that brings events over HTTP.
"""

from typing import TYPE_CHECKING

from ...operators._base import lazy_exports

if TYPE_CHECKING:
    from .buffer import BUFFERED_BYTES
    from .incoming import TOO_FAR_AHEAD
    from .intake import IntakeCounts
    from .options import RunOptions
    from .public import Pipeline
    from .runner import Run
else:
    __getattr__ = lazy_exports(__name__)
