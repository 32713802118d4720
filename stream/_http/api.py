"""This module answers all routes but those of watches and alerts."""

from __future__ import annotations

import asyncio
from contextlib import suppress
from typing import Any

from aiohttp import web
from prometheus_client import generate_latest

from ...operators._analyses import Answer, in_order
from ...operators._base import UsageError
from ...operators._history import Query
from .._base import UNFIT, in_flags, to_json
from .._pipeline import TOO_FAR_AHEAD
from .._sources import LARGEST_BODY, Busy, PostSource
from .caveats import about_run, with_caveats
from .history import HistoryCoverage, LiveHistory
from .metrics import RunHealth
from .openapi import description
from .parameters import boolean_of, choice_of, interval_of, node_of, page_of
from .responses import json_array, json_response
from .search import search_nodes
from .timeline import Timeline, sse_message
from .traces import TraceApi
from .view import RunView

_BODY_SECONDS = 30  # the time allowed for receiving a body, or for sending one server-sent event
_MOST_LISTENERS = 256


class Api:
    """Each public method serves the route of its name in `ROUTES`.

    It returns a response, or a value to send as JSON.
    """

    def __init__(self, view: RunView, posts: PostSource, timeline: Timeline, health: RunHealth) -> None:
        self._view = view
        self._posts = posts
        self._timeline = timeline
        self._health = health
        self._traces = TraceApi(view)

    async def events(self, request: web.Request) -> Any:
        size = LARGEST_BODY // 4 if request.content_length is None else request.content_length
        if size > LARGEST_BODY:
            raise web.HTTPRequestEntityTooLarge(LARGEST_BODY, size)
        take = self._posts.try_out if boolean_of(request, "dry_run") else self._posts.post
        self._posts.reserve(size)
        try:
            body = await asyncio.wait_for(request.read(), _BODY_SECONDS)
            receipt = await asyncio.shield(take(body))
        except TimeoutError:
            raise web.HTTPRequestTimeout(
                text=f"The body took more than {_BODY_SECONDS} s. Send less at once."
            ) from None
        finally:
            self._posts.release(size)
        if receipt["accepted"] or receipt["late"] or not receipt["invalid"]:
            return receipt
        remedy = 'Each needs "source", "target" and "time".'
        if UNFIT in receipt["reasons"]:
            remedy = in_flags(self._view.run.intake.explain_unfit())
        elif TOO_FAR_AHEAD in receipt["reasons"]:
            remedy = "Their times lie far ahead of the other events. Check the sender's clock, or raise --max-jump."
        error = f"No event in the body can be used. {remedy}"
        return json_response({"error": error, **receipt}, 400)

    async def snapshot(self, request: web.Request) -> Any:
        result, coverage = await self._result(request)
        snapshot = await asyncio.to_thread(result.snapshot) | {"final": False}
        return snapshot if coverage is None else snapshot | {"complete": coverage.complete}

    async def snapshots(self, request: web.Request) -> Any:
        kept = list(self._timeline.snapshots)
        return json_array(kept[max(len(kept) - page_of(request)[1], 0) :])

    async def timeline(self, request: web.Request) -> Any:
        return json_array(list(self._timeline.points))

    async def reach(self, request: web.Request) -> Any:
        node = node_of(request)
        result, coverage = await self._result(request, allow_recent=True)
        answer: dict[str, Any] = {"node": node, "reach": None, "in_reach": None}
        result.code(node)
        if result.sizes.in_reach is None and result.method == "exact":  # a live answer may leave in-reach out
            result, sources = await self._view.component(node, outward=False)
            answer["in_reach"] = len(sources)
        for key, ask in (("reach", result.reach), ("in_reach", result.in_reach)):
            with suppress(UsageError):  # the run's method cannot give this size, so it stays null
                answer[key] = ask(node)
        about = {"method": result.method, "time": result.time, "events": result.events, "nodes": result.sizes.nodes}
        estimate = {"estimate": result.sizes.estimate} if result.sizes.estimate else {}
        return self._qualified(answer | about | estimate, request, coverage)

    async def members(self, request: web.Request) -> Any:
        node = node_of(request)
        direction = choice_of(request, "direction")
        (offset, limit) = page_of(request)
        if any(bound is not None for bound in interval_of(request)):
            result, coverage = await self._result(request)
            codes = await self._view.on_query_thread(lambda: result.members(node, direction == "out"))
        else:
            (result, codes) = await self._view.component(node, direction == "out")
            coverage = None
        page = await asyncio.to_thread(
            lambda: in_order(result.nodes, codes).take(slice(offset, offset + limit)).tolist()
        )
        answer = {"node": node, "direction": direction, "total": len(codes), "offset": offset, "members": page}
        return self._qualified(answer, request, coverage)

    async def trace(self, request: web.Request) -> Any:
        return await self._traces.answer(request)

    async def nodes(self, request: web.Request) -> Any:
        return await search_nodes(self._view, request.query.get("contains", ""), *page_of(request))

    async def query(self, request: web.Request) -> Any:
        given = request.query
        (offset, limit) = page_of(request)
        ends = given.getall("source", None), given.getall("target", None)
        times = *interval_of(request), given.get("at")
        query = Query(
            request.match_info["name"], given.getall("node", []), *times, boolean_of(request, "strong"), *ends
        )

        def ask(history: LiveHistory) -> dict[str, Any]:
            table = query.answer(history)
            return {"total": len(table), "offset": offset, "rows": table[offset : offset + limit].to_dicts()}

        answer, coverage = await self._view.on_history(ask)
        return self._qualified(answer, request, coverage)

    async def status(self, request: web.Request) -> Any:
        return self._health.status()

    async def stream(self, request: web.Request) -> Any:
        if self._timeline.listeners >= _MOST_LISTENERS:
            raise Busy(f"{_MOST_LISTENERS} clients are listening already. Close one.")
        response = web.StreamResponse(headers={"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"})
        with self._timeline.listening() as messages, suppress(ConnectionError, TimeoutError):
            now = await asyncio.to_thread((await self._view.now()).snapshot, members=False)
            await response.prepare(request)
            text = sse_message("status", to_json(self._health.status())) + sse_message("now", to_json(now))
            while text is not None:
                async with asyncio.timeout(_BODY_SECONDS):
                    await response.write(text)
                text = await messages.get()
        return response

    async def metrics(self, request: web.Request) -> Any:
        content_type = "text/plain; version=0.0.4; charset=utf-8"
        return web.Response(body=generate_latest(self._health.registry), headers={"Content-Type": content_type})

    async def healthz(self, request: web.Request) -> Any:
        return {"status": "ok"}

    async def readyz(self, request: web.Request) -> Any:
        return {"status": "ready"}

    async def openapi(self, request: web.Request) -> Any:
        return description()

    async def _result(self, request: web.Request, allow_recent: bool = False) -> tuple[Answer, HistoryCoverage | None]:
        """Return the answer for the request's interval with its coverage, or else the current answer with None.

        With `allow_recent`, a slightly older answer will do while the run is busy.
        """
        if interval_of(request) == (None, None):
            return await (self._view.now_or_recent() if allow_recent else self._view.now()), None
        return await self._view.in_interval(*interval_of(request))

    def _qualified(
        self, answer: dict[str, Any], request: web.Request, coverage: HistoryCoverage | None
    ) -> dict[str, Any]:
        """Add what an answer may lack. Only one from the history has a `coverage`."""
        if coverage is None:
            return with_caveats(answer, request, about_run(self._view.run, is_windowed=True))
        return with_caveats(answer | {"complete": coverage.complete}, request, coverage.caveats)
