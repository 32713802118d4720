"""This module answers the routes of watches and alerts."""

from __future__ import annotations

import asyncio
import logging
from collections.abc import Callable
from typing import Any

from aiohttp import web

from ...operators._base import UsageError
from ...operators._watches import ACKNOWLEDGED, WITHDRAWN, VersionCheck, Watch, WatchDescription, about_suggestions
from .._base import from_json, to_json
from .._sources import Busy
from .parameters import choice_of, page_of
from .responses import json_response
from .timeline import Timeline
from .view import RunView

log = logging.getLogger("timereach")
_LARGEST_BODY = 2**20  # in bytes
_BODY_SECONDS = 30
_MOST_WAITING = 64  # requests that run or wait
_AT_ONCE = 2  # requests of a kind that run together; few, as each backfill holds a copy of its history


_ALERT_STATES: dict[str | None, Callable[[dict[str, Any]], bool]] = {
    None: lambda alert: True,
    "open": lambda alert: not (alert[ACKNOWLEDGED] or alert[WITHDRAWN]),
    "closed": lambda alert: alert[ACKNOWLEDGED] or alert[WITHDRAWN],
    ACKNOWLEDGED: lambda alert: alert[ACKNOWLEDGED],
    WITHDRAWN: lambda alert: alert[WITHDRAWN],
}


class WatchApi:
    """Each public method serves the route of its name in `ROUTES`.

    It returns a response, or a value to send as JSON.
    """

    def __init__(self, view: RunView, timeline: Timeline, fold_case: bool) -> None:
        self._view = view
        self._watches = view.engine.watches
        self._timeline = timeline
        self._fold_case = fold_case
        self._waiting = 0
        self._put_limit = asyncio.Semaphore(_AT_ONCE)
        self._other_limit = asyncio.Semaphore(_AT_ONCE)
        view.run.alerting.on_notice = self._broadcast_notice

    async def put_watch(self, request: web.Request) -> Any:
        watch = Watch.of(request.match_info["name"], await _json_body(request))
        if self._fold_case:
            watch = watch._replace(nodes=_folded(watch.nodes), targets=watch.targets and _folded(watch.targets))
        if watch.since is not None:
            watch = watch._replace(since=self._view.as_bound(watch.since))
        described = await self._run_limited(self._put_limit, self._watches.put, watch, _version_check(request))
        if suggestions := described.fields.get("suggestions"):
            log.warning("%s", about_suggestions(watch.name, suggestions))
        return _with_etag(described)

    async def watch(self, request: web.Request) -> Any:
        name = request.match_info["name"]
        return _with_etag(await self._run_limited(self._other_limit, self._watches.describe, name))

    async def delete_watch(self, request: web.Request) -> Any:
        name = request.match_info["name"]
        await self._run_limited(self._other_limit, self._watches.delete, name, _version_check(request))
        return {"deleted": name}

    async def watches(self, request: web.Request) -> Any:
        return await self._run_limited(self._other_limit, self._watches.describe_all)

    async def alerts(self, request: web.Request) -> Any:
        offset, limit = page_of(request)
        name = request.query.get("watch")
        is_in_state = _ALERT_STATES[choice_of(request, "state")]
        kept = await self._run_limited(self._other_limit, self._watches.alerts)
        alerts = [one.alert for one in kept if name in (None, one.alert["watch"]) and is_in_state(one.alert)]
        stop = max(len(alerts) - offset, 0)
        return json_response(alerts[max(stop - limit, 0) : stop], headers={"X-Total-Count": str(len(alerts))})

    async def alert(self, request: web.Request) -> Any:
        found = await self._run_limited(self._other_limit, self._watches.alert, request.match_info["id"])
        return found.alert | {"times": found.times}

    async def acknowledge(self, request: web.Request) -> Any:
        found = await self._run_limited(self._other_limit, self._watches.acknowledge, request.match_info["id"])
        self._timeline.broadcast("alert_changed", to_json(found.alert))
        return found.alert

    def _broadcast_notice(self, alert: dict[str, Any]) -> None:
        """Tell the listeners of a new or withdrawn alert, which someone may have acknowledged already."""
        is_acknowledged = ACKNOWLEDGED in self._watches.ledger.marks.get(alert["id"], ())
        kind = "alert_changed" if alert[WITHDRAWN] else "alert"
        self._timeline.broadcast(kind, to_json(alert | {ACKNOWLEDGED: is_acknowledged}))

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


def _version_check(request: web.Request) -> VersionCheck:
    """Return the check that the request's If-Match and If-None-Match headers ask for."""
    name = request.match_info["name"]
    wanted, unwanted = (_entity_tags(request.headers.get(header)) for header in ("If-Match", "If-None-Match"))

    def check(version: str | None) -> None:
        matching = set() if version is None else {version, "*"}
        if wanted and not wanted & matching:
            what = "deleted" if version is None else "changed"
            raise web.HTTPPreconditionFailed(text=f"The watch {name!r} has been {what} meanwhile. Look at it again.")
        if unwanted & matching:
            raise web.HTTPPreconditionFailed(text=f"There is a watch {name!r} already. Edit it, or take another name.")

    return check


def _entity_tags(header: str | None) -> set[str]:
    """Return the tags in a header. A weak one counts too, as a proxy that compresses an answer weakens its tag."""
    return set() if header is None else {tag.strip().removeprefix("W/").strip('"') for tag in header.split(",")}


def _with_etag(described: WatchDescription) -> web.Response:
    return json_response(described.fields, headers={"ETag": f'"{described.version}"'})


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
