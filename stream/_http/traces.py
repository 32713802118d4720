"""This module answers the route `/trace`."""

from __future__ import annotations

import io
from typing import Any

from aiohttp import web

from ...operators._analyses import NoPathError, TraceQuery, TraceResult, require_in_log, run_trace
from ...operators._base import UsageError
from ...operators._model import Table
from .._output import RowOrder, TraceOutline, write_table
from .caveats import with_caveats
from .history import LiveHistory
from .parameters import boolean_of, choice_of, count_of, interval_of, node_of, page_of
from .responses import json_response
from .trace_cache import KeptTrace, TraceCache, TraceParameters
from .view import RunView


class TraceApi:
    def __init__(self, view: RunView) -> None:
        self._view = view
        self._cache = TraceCache()

    async def answer(self, request: web.Request) -> Any:
        """Return the part of a trace that the request asks for: a page, a path, a branch, or a CSV file."""
        parameters = _parameters_of(request)
        page = page_of(request)
        path = request.query.get("path")
        branch = count_of(request, "branch")
        order = RowOrder(request.query.get("sort"), boolean_of(request, "descending"), request.query.get("contains"))
        moment = request.query.get("moment")
        as_csv = choice_of(request, "format") == "csv"
        if branch is not None and (as_csv or path is not None):
            raise UsageError("branch goes with neither path nor format=csv. Give one of them.")
        if order != RowOrder() and (branch is not None or path is not None):
            raise UsageError("sort, descending and contains arrange the whole table. Drop them, or path and branch.")

        traced = await self._trace(parameters) if moment in (None, "new") else self._cache.get(moment, parameters)
        outline = traced.outline
        if path is not None and not outline.has_event(path):
            await self._view.on_history(lambda history: require_in_log(history, self._view.engine.question.rule, path))

        def describe() -> dict[str, Any]:
            if branch is not None:
                return outline.branch(branch, *page)
            return outline.summary(*page, order) if path is None else outline.path(path, *page)

        def as_file() -> bytes:
            return _as_csv(order.apply(outline.table) if path is None else outline.path_table(path))

        try:
            if as_csv:
                return _download(await self._view.on_query_thread(as_file))
            answer = await self._view.on_query_thread(describe) | {"complete": traced.coverage.complete}
        except NoPathError as error:
            refusal = {"error": error.verdict, "caveats": error.caveats, "events": outline.basis["events"]}
            return json_response(with_caveats(refusal, request, traced.coverage.caveats), 400)
        if moment is not None:
            answer["moment"] = self._cache.add(traced) if moment == "new" else moment
        return with_caveats(answer, request, traced.coverage.caveats)

    async def _trace(self, parameters: TraceParameters) -> KeptTrace:
        """Compute a trace on the run's history as it is now."""

        def ask(history: LiveHistory) -> TraceOutline:
            outline = TraceOutline(self._run_on(history, *parameters))
            if history.window_opening is not None:
                outline.basis["from"] = history.window_opening
            return outline

        return KeptTrace(parameters, *await self._view.on_history(ask))

    def _run_on(self, history: LiveHistory, query: TraceQuery, is_onward: bool) -> TraceResult:
        question = self._view.engine.question
        rule = question.rule
        history.windowed = query.start is None and query.stop is None
        # Whether the instant of an arrival or a deadline is still in time depends on the ties.
        history.opens_after = is_onward and not query.backward and not rule.chains
        history.closes_after = is_onward and query.backward and rule.chains
        if is_onward and rule.passes_until_end and not (query.backward or rule.moves):
            # Begin each seed as a case, so that a contact under way passes nothing on before the seed's arrival.
            query = query._replace(seeds=(), cases=[(node, query.start) for node in query.seeds])
        if query.cases:  # a trace would only warn of an unknown case, and nobody would hear that
            require_in_log(history, rule, [node for node, _ in query.cases])
        data = question.final_events(history)[0] if history.windowed and rule.moves else history
        return run_trace(data, rule, query)


def _parameters_of(request: web.Request) -> TraceParameters:
    nodes = request.query.getall("node", None) or [node_of(request)]
    times = request.query.getall("time", [""] * len(nodes))
    is_onward = boolean_of(request, "onward")
    if len(times) != len(nodes):
        raise UsageError(f"There are {len(nodes)} of node and {len(times)} of time. Give each node a time, or time=.")
    if is_onward and any(times):
        raise UsageError("onward takes its time from from or to. Drop either onward or time.")
    seeds = [node for node, time in zip(nodes, times, strict=True) if not time]
    cases = [(node, time) for node, time in zip(nodes, times, strict=True) if time]
    max_hops = count_of(request, "max_hops")
    query = TraceQuery(seeds, *interval_of(request), boolean_of(request, "backward"), max_hops, cases or None)
    return TraceParameters(query, is_onward)


def _as_csv(table: Table) -> bytes:
    file = io.BytesIO()
    write_table(table, file, "csv")
    return file.getvalue()


def _download(csv: bytes) -> web.Response:
    headers = {"Content-Disposition": 'attachment; filename="trace.csv"'}
    return web.Response(body=csv, content_type="text/csv", charset="utf-8", headers=headers)
