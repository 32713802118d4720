"""This module answers the routes of watches and alerts."""

from __future__ import annotations

import asyncio
from typing import Any

from aiohttp import web

from ...operators._base import UsageError
from ...operators._watches import UnknownWatch, Watch, Watches
from .._base import from_json
from .._reading import ReadOptions, as_bound
from .._sources import Busy
from .openapi import LARGEST_PAGE

_LARGEST_BODY = 2**20  # in bytes
_BODY_SECONDS = 30
_MOST_WAITING = 64  # requests that run or wait
_AT_ONCE = 2  # requests of a kind that run together; few, as each backfill holds a copy of its history


class WatchApi:
    """Each public method serves the route of its name in `ROUTES`, and returns a value to send as JSON."""

    def __init__(self, watches: Watches, reading: ReadOptions) -> None:
        self._watches = watches
        self._reading = reading
        self._waiting = 0
        self._put_limit = asyncio.Semaphore(_AT_ONCE)
        self._other_limit = asyncio.Semaphore(_AT_ONCE)

    async def put_watch(self, request: web.Request) -> Any:
        watch = Watch.of(request.match_info["name"], await _json_body(request))
        if self._reading.fold_case:
            watch = watch._replace(nodes=_folded(watch.nodes), targets=watch.targets and _folded(watch.targets))
        if isinstance(watch.since, str):
            watch = watch._replace(since=as_bound(watch.since, self._reading.timezone))
        return await self._run_limited(self._put_limit, self._watches.put, watch)

    async def watch(self, request: web.Request) -> Any:
        return await self._run_limited(self._other_limit, self._watches.describe, request.match_info["name"])

    async def delete_watch(self, request: web.Request) -> Any:
        await self._run_limited(self._other_limit, self._watches.delete, request.match_info["name"])
        return {"deleted": request.match_info["name"]}

    async def watches(self, request: web.Request) -> Any:
        return await self._run_limited(self._other_limit, self._watches.describe_all)

    async def alerts(self, request: web.Request) -> Any:
        limit = request.query.get("limit", "1000")
        if not (limit.isdecimal() and len(limit) < 12 and int(limit) <= LARGEST_PAGE):
            raise UsageError(f"limit is {limit!r}. Give a whole number of at most {LARGEST_PAGE}.")
        name = request.query.get("watch")
        kept = await self._run_limited(self._other_limit, self._watches.alerts)
        alerts = [raised.alert for raised in kept if name in (None, raised.alert["watch"])]
        return alerts[max(len(alerts) - int(limit), 0) :]

    async def alert(self, request: web.Request) -> Any:
        for raised in await self._run_limited(self._other_limit, self._watches.alerts):
            if raised.alert["id"] == request.match_info["id"]:
                return raised.alert | {"times": raised.times}
        raise UnknownWatch(f"No alert with the id {request.match_info['id']!r} is kept. /api/v1/alerts lists them.")

    async def _run_limited(self, limit: asyncio.Semaphore, work: Any, *arguments: Any) -> Any:
        """Run `work` on a thread once `limit` admits it. Raise `Busy` if too many requests are waiting."""
        if self._waiting >= _MOST_WAITING:
            raise Busy("Too many requests about watches are waiting. Send this one again in a second.")
        self._waiting += 1
        try:
            async with limit:
                return await asyncio.to_thread(work, *arguments)
        finally:
            self._waiting -= 1


async def _json_body(request: web.Request) -> Any:
    body = b""
    try:
        async with asyncio.timeout(_BODY_SECONDS):
            while len(body) <= _LARGEST_BODY and (more := await request.content.readany()):
                body += more
    except TimeoutError:
        raise web.HTTPRequestTimeout(text=f"The body took more than {_BODY_SECONDS} s. Send it again.") from None
    if len(body) > _LARGEST_BODY:
        raise UsageError(f"The body is larger than {_LARGEST_BODY >> 20} MiB. Give fewer nodes and targets.")
    try:
        return from_json(body)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise UsageError(f'The body is not JSON ({error}). Send an object, as in {{"nodes": ["ann"]}}.') from None


def _folded(ids: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(node.casefold() for node in ids)
