"""This module serves a run over HTTP for as long as the run lasts."""

from __future__ import annotations

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from typing import Any

from aiohttp import web

from ...operators._base import MemoryLimitError, TimereachError, UnknownNodeError, UsageError
from ...operators._watches import UnknownWatch, WatchStatus
from .._base import in_flags, to_json
from .._output import STATIC
from .._pipeline import Run
from .._sources import LARGEST_BODY, Busy, PostSource
from .api import Api
from .guard import HEADERS, Guard
from .metrics import RunHealth
from .openapi import ROUTES
from .parameters import with_folded_ids, with_times_read_by
from .responses import json_response
from .timeline import Timeline
from .view import RunView
from .watches import WatchApi

log = logging.getLogger("timereach")
logging.getLogger("aiohttp").addHandler(logging.NullHandler())  # or a client's malformed request prints a traceback
_REFRESH_SECONDS = 0.5
_REST_PER_REFRESH = 10  # rest so many times as long as a refresh took, so that it costs little ingestion
# An error gets the status of the first entry that it matches.
_STATUSES = (
    (Busy, 429),
    ((UnknownNodeError, UnknownWatch), 404),
    (MemoryLimitError, 507),
    (TimereachError, 400),
    (OSError, 507),
)
_ALWAYS_READY = ("healthz", "metrics", "status", "openapi")  # these routes also answer while the run starts or stops
_PROBES = ("healthz", "readyz")  # load balancers ask these with HEAD
Handler = Callable[[web.Request], Awaitable[Any]]


@asynccontextmanager
async def serving(run: Run, posts: PostSource, timeline: Timeline, guard: Guard) -> AsyncIterator[None]:
    """Listen for the duration of the block. `posts` must be a source of the run, and `timeline` one of its sinks."""

    def ready() -> bool:
        return run.status.running and posts.ready

    run.status.inspected = True
    view = RunView(run, posts)
    health = RunHealth(run, ready, posts.options.timezone)
    app = web.Application(middlewares=[_guard_middleware(guard)], client_max_size=LARGEST_BODY)
    apis = Api(view, posts, timeline, health), WatchApi(view, timeline, posts.options.fold_case)
    for name, (path, route) in ROUTES.items():
        answer = next(getattr(api, name) for api in apis if hasattr(api, name))
        answer = _reading_query(answer, view, posts.options.fold_case)
        handler = _as_handler(answer, route.parameters.split(), lambda n=name: n in _ALWAYS_READY or ready())
        app.router.add_route(route.method, path.replace("{name}", "{name:[^/]+}"), handler)
        if name in _PROBES:
            app.router.add_route("head", path, handler)
    app.router.add_get("/", _static)
    app.router.add_get("/static/{name}", _static)
    app.on_response_prepare.append(_add_headers)
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    loops = (
        _refresh_snapshot(view, timeline, health, ready),
        _broadcast_status(timeline, health),
        _refresh_watches(run, timeline, health),
    )
    tasks = [asyncio.create_task(work) for work in loops]
    try:
        try:
            await web.TCPSite(runner, guard.host, guard.port).start()
        except OSError as error:
            raise TimereachError(
                f"Cannot listen on {guard.host}:{guard.port} ({error.strerror}). Give another --http."
            ) from None
        log.info(
            "Serving on http://%s:%d", f"[{guard.host}]" if ":" in guard.host else guard.host, runner.addresses[0][1]
        )
        yield
    finally:
        for task in tasks:
            task.cancel()
        await runner.cleanup()
        view.close()


def _reading_query(answer: Handler, view: RunView, fold_case: bool) -> Handler:
    """Wrap an API method, so that the ids and times in its query are read as those of the run's log are."""

    def read(request: web.Request) -> Awaitable[Any]:
        return answer(with_times_read_by(view.as_bound, with_folded_ids(request) if fold_case else request))

    return read


def _as_handler(answer: Handler, parameters: list[str], ready: Callable[[], bool]) -> Handler:
    """Wrap an API method: give 503 unless `ready`, refuse unknown parameters, and send a plain value as JSON."""

    async def handle(request: web.Request) -> web.StreamResponse:
        if not ready():
            return json_response(
                {"error": "The service is starting or stopping. Try again in a second."}, 503, {"Retry-After": "1"}
            )
        for name in request.query.keys() - parameters:
            raise UsageError(
                f"{request.path} takes no parameter {name!r}. It takes: {', '.join(parameters) or 'none'}."
            )
        value = await answer(request)
        return value if isinstance(value, web.StreamResponse) else json_response(value)

    return handle


def _guard_middleware(guard: Guard) -> Any:
    """Return a middleware that applies the guard, and turns every error into a JSON response."""

    @web.middleware
    async def guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            guard.check(request)
            return await handler(request)
        except web.HTTPException as error:
            said = {
                404: f"There is no route {request.path}. /openapi.json lists them.",
                405: f"{request.path} does not take {request.method}.",
                413: f"The body is larger than {LARGEST_BODY >> 20} MiB. Send the events in several posts.",
            }
            headers = {name: error.headers[name] for name in ("Allow", "WWW-Authenticate") if name in error.headers}
            return json_response({"error": said.get(error.status, error.text)}, error.status, headers)
        except (web.RequestPayloadError, ConnectionError):
            return json_response(
                {"error": "The body was cut off, or is not in the encoding that its headers name."}, 400
            )
        except Exception as error:
            status = next((status for kind, status in _STATUSES if isinstance(error, kind)), 500)
            if status == 500:
                log.warning("%s failed with %s.", request.path, repr(error))
            # The full text of an UnknownNodeError may search all ids for the nearest, which would hold up the run.
            # Clients have /nodes for that.
            said = in_flags(error.args[0] if isinstance(error, UnknownNodeError) else error)
            return json_response({"error": said}, status, {"Retry-After": "1"} if status == 429 else None)

    return guarded


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(HEADERS)


async def _static(request: web.Request) -> web.StreamResponse:
    name = request.match_info.get("name", "index.html")
    if name not in {path.name for path in STATIC.iterdir()}:
        raise web.HTTPNotFound
    return web.FileResponse(STATIC / name)


async def _refresh_snapshot(view: RunView, timeline: Timeline, health: RunHealth, ready: Callable[[], bool]) -> None:
    """Keep the snapshot in the metrics and the dashboards current, with one computation for all of them."""
    shown = None
    warned = False
    took = 0.0
    while True:
        began = time.monotonic()
        try:
            if ready() and (result := await view.now()) is not shown:
                shown = result
                health.snapshot = snapshot = await asyncio.to_thread(result.snapshot, members=False)
                timeline.broadcast("now", to_json(snapshot))
                if view.engine.question.every is None and snapshot["time"] is not None:
                    timeline.add_point(snapshot)
        except TimereachError as error:
            if not warned:
                log.warning("The current snapshot cannot be made: %s", in_flags(error))
            warned = True
        before = took
        took = time.monotonic() - began
        # The shorter of two rounds counts, as one slow round may just have been compiling.
        await asyncio.sleep(max(_REFRESH_SECONDS, _REST_PER_REFRESH * min(before, took)) if health.snapshot else 0.05)


async def _refresh_watches(run: Run, timeline: Timeline, health: RunHealth) -> None:
    """Keep the watches in the metrics and the dashboards current."""
    seen = 0
    while True:
        await asyncio.sleep(_REFRESH_SECONDS)
        if seen != (seen := run.alerting.reviews):
            statuses = await asyncio.to_thread(run.engine.watches.statuses)
            if statuses != health.watches:
                health.watches = statuses
                timeline.broadcast("watches", to_json(list(map(_in_brief, statuses))))


def _in_brief(status: WatchStatus) -> dict[str, Any]:
    counts = {"reached": status.targets_reached, "unseen": status.unseen}
    return {"name": status.watch.name, "reach": status.reach, "complete": status.complete} | counts


async def _broadcast_status(timeline: Timeline, health: RunHealth) -> None:
    while True:
        await asyncio.sleep(1)
        timeline.broadcast("status", to_json(health.status()))
