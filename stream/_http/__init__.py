"""This folder serves a live run over HTTP. Requests come in; JSON, metrics, server-sent events and pages go out.

Start with `server.py`, whose `serving` joins the parts and maps errors to statuses.

- `openapi.py` lists the routes, and `schemas.py` describes their bodies.
- `guard.py` says where the service listens, and who may use it.
- `api.py` answers most routes. `traces.py`, `watches.py` and `search.py` answer the rest, and `parameters.py` reads the
  query parameters that they share. `trace_cache.py` keeps traces.
- `caveats.py` says what an answer may lack, and `responses.py` encodes it.
- `view.py` reads the run's current answer consistently, and `history.py` shows its events as one index.
- `timeline.py` keeps the recent snapshots, and broadcasts to the clients of the event stream.
- `metrics.py` reports the run's health.

A *post* is a request that brings events, and its *receipt* is the response. The run takes posts through the source
`PostSource`. *Pending* events have come, but have not yet passed the watermark; every answer counts them. A *point* is
the small part of a snapshot that a chart over time needs. A *moment* is the random name of a trace that is kept, so
that all its pages show the same state of the run. Messages are shown with their settings as flags.
"""

from typing import TYPE_CHECKING

from ...operators._base import lazy_exports

if TYPE_CHECKING:
    from .guard import Guard
    from .server import serving
    from .timeline import TIMELINE_LENGTH, Timeline, chart_point
else:
    __getattr__ = lazy_exports(__name__)
