"""This module answers the route `/trace`. It keeps traces, so that all pages, paths and branches of one agree."""

from __future__ import annotations

import asyncio
import io
import secrets
from typing import Any, NamedTuple

from aiohttp import web

from ...operators._analyses import TraceQuery, run_trace
from ...operators._base import UsageError
from .._output import TraceOutline, write_table
from .history import LiveHistory
from .parameters import boolean_of, count_of, interval_of, node_of, page_of
from .view import RunView

_MOST_KEPT = 32
_MOST_KEPT_STEPS = 2_000_000  # in all kept traces together; the latest trace is kept whatever its size
_KEPT_SECONDS = 900  # how long a trace is kept after its last use


class _TraceParameters(NamedTuple):
    """The parameters of a request that decide which trace it is about."""

    query: TraceQuery
    onward: bool  # whether it goes on from a row of another trace: from its arrival, or backwards from its deadline


class _KeptTrace(NamedTuple):
    parameters: _TraceParameters
    outline: TraceOutline
    complete: bool  # whether all history that the trace needed was still kept


class _TraceCache:
    """The kept traces, by their moments. When there are too many, the least recently used is dropped."""

    def __init__(self) -> None:
        self._kept: dict[str, _KeptTrace] = {}
        self._expiries: dict[str, asyncio.TimerHandle] = {}

    def add(self, traced: _KeptTrace) -> str:
        """Keep a trace, and return its new moment."""
        moment = secrets.token_hex(8)
        self._keep(moment, traced)
        while len(self._kept) > 1 and self._is_full():
            self._forget(next(iter(self._kept)))
        return moment

    def get(self, moment: str, parameters: _TraceParameters) -> _KeptTrace:
        """Return the trace of a moment, and renew it. Raise if it is gone, or was made with other parameters."""
        if moment not in self._kept:
            raise web.HTTPGone(text="The trace of that moment is no longer kept. Ask again with moment=new.")
        traced = self._kept[moment]
        if traced.parameters != parameters:
            raise UsageError("moment names another trace. Repeat the parameters that it was made with.")
        self._forget(moment)
        self._keep(moment, traced)
        return traced

    def _is_full(self) -> bool:
        steps = sum(len(traced.outline) for traced in self._kept.values())
        return len(self._kept) > _MOST_KEPT or steps > _MOST_KEPT_STEPS

    def _keep(self, moment: str, traced: _KeptTrace) -> None:
        self._kept[moment] = traced
        self._expiries[moment] = asyncio.get_running_loop().call_later(_KEPT_SECONDS, self._forget, moment)

    def _forget(self, moment: str) -> None:
        del self._kept[moment]
        self._expiries.pop(moment).cancel()


class TraceApi:
    def __init__(self, view: RunView) -> None:
        self._view = view
        self._cache = _TraceCache()

    async def answer(self, request: web.Request) -> Any:
        """Return the part of a trace that the request asks for: a page, a path, a branch, or a CSV file."""
        parameters = _parameters_of(request)
        page = page_of(request)
        path = request.query.get("path")
        branch = count_of(request, "branch")
        moment = request.query.get("moment")
        as_csv = _wants_csv(request)
        if branch is not None and (as_csv or path is not None):
            raise UsageError("branch goes with neither path nor format=csv. Give one of them.")

        traced = await self._trace(parameters) if moment in (None, "new") else self._cache.get(moment, parameters)
        outline = traced.outline
        if as_csv:
            return await self._csv(outline, path)

        def describe() -> dict[str, Any]:
            if branch is not None:
                return outline.branch(branch, *page)
            return outline.summary(*page) if path is None else outline.path(path, *page)

        answer = await self._view.on_query_thread(describe) | {"complete": traced.complete}
        if moment is not None:
            answer["moment"] = self._cache.add(traced) if moment == "new" else moment
        return answer

    async def _trace(self, parameters: _TraceParameters) -> _KeptTrace:
        """Compute a trace on the run's history as it is now."""
        query = parameters.query

        def ask(history: LiveHistory) -> TraceOutline:
            question = self._view.engine.question
            rule = question.rule
            history.windowed = query.start is None and query.stop is None
            # Whether the instant of an arrival or a deadline is still in time depends on the ties.
            history.opens_after = parameters.onward and not query.backward and not rule.chains
            history.closes_after = parameters.onward and query.backward and rule.chains
            data = question.final_events(history)[0] if history.windowed and rule.moves else history
            if parameters.onward and rule.passes_until_end and not (query.backward or rule.moves):
                # Begin each seed as a case, so that a contact under way passes nothing on before the seed's arrival.
                history.ids(query.seeds)  # raises for an unknown seed, which a trace from cases would not do
                cases = dict.fromkeys(query.seeds, query.start)
                return TraceOutline(run_trace(data, rule, query._replace(seeds=(), cases=cases)))
            return TraceOutline(run_trace(data, rule, query))

        return _KeptTrace(parameters, *await self._view.on_history(ask))

    async def _csv(self, outline: TraceOutline, path: str | None) -> web.Response:
        """Return all rows of the trace, or of its path to the node `path`, as a download."""

        def write() -> bytes:
            table = outline.table if path is None else outline.path_table(path)
            file = io.BytesIO()
            write_table(table, file, "csv")
            return file.getvalue()

        headers = {"Content-Disposition": 'attachment; filename="trace.csv"'}
        body = await self._view.on_query_thread(write)
        return web.Response(body=body, content_type="text/csv", charset="utf-8", headers=headers)


def _parameters_of(request: web.Request) -> _TraceParameters:
    seeds = request.query.getall("node", None) or [node_of(request)]
    query = TraceQuery(seeds, *interval_of(request), boolean_of(request, "backward"), count_of(request, "max_hops"))
    return _TraceParameters(query, boolean_of(request, "onward"))


def _wants_csv(request: web.Request) -> bool:
    kind = request.query.get("format", "json")
    if kind not in ("json", "csv"):
        raise UsageError(f"format is {kind!r}. Give json or csv.")
    return kind == "csv"
