"""The route `/trace`, and the traces that are kept so that all pages, paths and branches of one agree."""

from __future__ import annotations

import asyncio
import io
import secrets
from typing import Any, NamedTuple

from aiohttp import web

from ...operators._analyses import Asked, follow
from ...operators._base import UsageError
from .._output import Outline, write_table
from .history import LiveHistory
from .parameters import count_of, flag_of, interval_of, node_of, page_of
from .view import View

_MOST_KEPT = 32
_MOST_KEPT_STEPS = 2_000_000  # in all; the latest trace is kept whatever its size
_KEPT_SECONDS = 900  # since its last use


class _Question(NamedTuple):
    asked: Asked
    onward: bool


class _Traced(NamedTuple):
    question: _Question
    outline: Outline
    complete: bool


class _Moments:
    """Traces by the names of their moments. Those that were used longest ago give way."""

    def __init__(self) -> None:
        self._kept: dict[str, _Traced] = {}
        self._expiries: dict[str, asyncio.TimerHandle] = {}

    def add(self, traced: _Traced) -> str:
        moment = secrets.token_hex(8)
        self._keep(moment, traced)
        while len(self._kept) > 1 and self._is_full():
            self._forget(next(iter(self._kept)))
        return moment

    def get(self, moment: str, question: _Question) -> _Traced:
        if moment not in self._kept:
            raise web.HTTPGone(text="The trace of that moment is no longer kept. Ask again with moment=new.")
        traced = self._kept[moment]
        if traced.question != question:
            raise UsageError("moment names another trace. Repeat the parameters that it was made with.")
        self._forget(moment)
        self._keep(moment, traced)
        return traced

    def _is_full(self) -> bool:
        steps = sum(len(traced.outline) for traced in self._kept.values())
        return len(self._kept) > _MOST_KEPT or steps > _MOST_KEPT_STEPS

    def _keep(self, moment: str, traced: _Traced) -> None:
        self._kept[moment] = traced
        self._expiries[moment] = asyncio.get_running_loop().call_later(_KEPT_SECONDS, self._forget, moment)

    def _forget(self, moment: str) -> None:
        del self._kept[moment]
        self._expiries.pop(moment).cancel()


class Traces:
    def __init__(self, view: View) -> None:
        self._view = view
        self._moments = _Moments()

    async def answer(self, request: web.Request) -> Any:
        question = _question(request)
        page = page_of(request)
        path = request.query.get("path")
        branch = count_of(request, "branch")
        moment = request.query.get("moment")
        as_csv = _wants_csv(request)
        if branch is not None and (as_csv or path is not None):
            raise UsageError("branch goes with neither path nor format=csv. Give one of them.")

        traced = await self._trace(question) if moment in (None, "new") else self._moments.get(moment, question)
        outline = traced.outline
        if as_csv:
            return await self._csv(outline, path)

        def describe() -> dict[str, Any]:
            if branch is not None:
                return outline.branch(branch, *page)
            return outline.summary(*page) if path is None else outline.path(path, *page)

        answer = await self._view.beside(describe) | {"complete": traced.complete}
        if moment is not None:
            answer["moment"] = self._moments.add(traced) if moment == "new" else moment
        return answer

    async def _trace(self, question: _Question) -> _Traced:
        asked = question.asked

        def ask(history: LiveHistory) -> Outline:
            settings = self._view.engine.question
            rule = settings.rule
            history.windowed = asked.start is None and asked.stop is None
            # Whether the instant of an arrival or a deadline is still in time depends on the ties.
            history.opens_after = question.onward and not asked.backward and not rule.chains
            history.closes_after = question.onward and asked.backward and rule.chains
            data = settings.final(history)[0] if history.windowed and rule.moves else history
            if question.onward and rule.passes_until_end and not (asked.backward or rule.moves):
                # A contact that was under way cannot pass it on before it arrived.
                history.ids(asked.seeds)  # each must be known, which is not asked of cases
                cases = dict.fromkeys(asked.seeds, asked.start)
                return Outline(follow(data, rule, asked._replace(seeds=(), cases=cases)))
            return Outline(follow(data, rule, asked))

        return _Traced(question, *await self._view.on_history(ask))

    async def _csv(self, outline: Outline, path: str | None) -> web.Response:
        def write() -> bytes:
            table = outline.table if path is None else outline.path_table(path)
            file = io.BytesIO()
            write_table(table, file, "csv")
            return file.getvalue()

        headers = {"Content-Disposition": 'attachment; filename="trace.csv"'}
        body = await self._view.beside(write)
        return web.Response(body=body, content_type="text/csv", charset="utf-8", headers=headers)


def _question(request: web.Request) -> _Question:
    seeds = request.query.getall("node", None) or [node_of(request)]
    asked = Asked(seeds, *interval_of(request), flag_of(request, "backward"), count_of(request, "max_hops"))
    return _Question(asked, flag_of(request, "onward"))


def _wants_csv(request: web.Request) -> bool:
    kind = request.query.get("format", "json")
    if kind not in ("json", "csv"):
        raise UsageError(f"format is {kind!r}. Give json or csv.")
    return kind == "csv"
