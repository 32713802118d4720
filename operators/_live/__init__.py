"""This folder computes reach on a stream: batches of events come in, and snapshots, answers and alerts go out.

Start with `Engine.ingest` in `engine.py`, which is the only way in for events.

- `tracker.py` is the public front of an engine. A pipeline drives the same engine.
- `batches.py` says what a batch holds, and checks it before anything changes.
- `state.py` holds all that the engine knows, and saves and restores it.
- `answers.py` reads answers from that state.
- `progress.py` runs the live method, and `retention.py` keeps the history within its limits.
- `late.py` and `repairs.py` let late events count.
- `past.py` shows the events so far to the watches.

The *live method* is the matrix or sketch that takes each event once, in time order. *Pending* events have been
accepted, but are not in the matrix yet. An answer includes them by a *trial*: it applies them, reads the result, and
undoes them. A *repair* runs the live method again through a late event. *Held* events lie so far ahead of the stream
that they may yet be rejected. The `keeper` is the run's `Timekeeper`, which alone decides the clock.
"""

from typing import TYPE_CHECKING

from .._base import lazy_exports

if TYPE_CHECKING:
    from .batches import EngineBatch, LateBatch
    from .engine import Engine
    from .past import Upstream
    from .tracker import ReachTracker, engine_of
else:
    __getattr__ = lazy_exports(__name__)
