"""This module keeps traces under their moments, so that all pages, paths and branches of one agree."""

from __future__ import annotations

import asyncio
import secrets
from typing import NamedTuple

from aiohttp import web

from ...operators._analyses import TraceQuery
from ...operators._base import UsageError
from .._output import TraceOutline
from .history import HistoryCoverage

_MOST_KEPT = 32
_MOST_KEPT_STEPS = 2_000_000  # in all kept traces together; the latest trace is kept whatever its size
_KEPT_SECONDS = 900  # how long a trace is kept after its last use


class TraceParameters(NamedTuple):
    """The parameters of a request that decide which trace it is about."""

    query: TraceQuery
    onward: bool  # whether it goes on from a row of another trace: from its arrival, or backwards from its deadline


class KeptTrace(NamedTuple):
    parameters: TraceParameters
    outline: TraceOutline
    coverage: HistoryCoverage


class TraceCache:
    """The kept traces, by their moments. When there are too many, the least recently used is dropped."""

    def __init__(self) -> None:
        self._kept: dict[str, KeptTrace] = {}
        self._expiries: dict[str, asyncio.TimerHandle] = {}

    def add(self, traced: KeptTrace) -> str:
        """Keep a trace, and return its new moment."""
        moment = secrets.token_hex(8)
        self._keep(moment, traced)
        while len(self._kept) > 1 and self._is_full():
            self._forget(next(iter(self._kept)))
        return moment

    def get(self, moment: str, parameters: TraceParameters) -> KeptTrace:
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

    def _keep(self, moment: str, traced: KeptTrace) -> None:
        self._kept[moment] = traced
        self._expiries[moment] = asyncio.get_running_loop().call_later(_KEPT_SECONDS, self._forget, moment)

    def _forget(self, moment: str) -> None:
        del self._kept[moment]
        self._expiries.pop(moment).cancel()
