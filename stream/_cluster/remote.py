"""What runs on a Dask worker to hold shards."""

from __future__ import annotations

import asyncio
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...operators._matrix import AdaptiveMatrix, Blocks, Cells, local_matrix

LEASE_SECONDS = 30  # a shard whose driver has been silent for so long is dropped


class Lost(Exception):
    """The worker or its shard is gone."""


class Reply(NamedTuple):
    """What a call returned, and how the shard then stood."""

    value: Any
    nbytes: int
    keeps_row_sums: bool


@dataclass
class _Held:
    matrix: AdaptiveMatrix | Blocks
    expiry: asyncio.TimerHandle
    thread: ThreadPoolExecutor = field(default_factory=lambda: ThreadPoolExecutor(1, "timereach-shard"))


_held: dict[str, _Held] = {}


async def create(key: str, cells: Cells, threads: int) -> Reply:
    _held[key] = _Held(local_matrix(cells, threads), _expiry(key))
    return Reply(None, 0, False)


async def call(key: str, method: str, arguments: Sequence[Any]) -> Reply:
    """Kernels run off the worker's event loop, so that it still answers its scheduler."""
    if key not in _held:
        raise Lost(key)
    held = _held[key]

    def work() -> Reply:
        value = getattr(held.matrix, method)(*arguments)
        return Reply(value, held.matrix.nbytes, held.matrix.keeps_row_sums)

    return await asyncio.get_running_loop().run_in_executor(held.thread, work)


async def renew(keys: list[str], dropped: list[str]) -> None:
    for key in _held.keys() & {*keys, *dropped}:
        _held[key].expiry.cancel()
        if key in dropped:
            del _held[key]
        else:
            _held[key].expiry = _expiry(key)


def _expiry(key: str) -> asyncio.TimerHandle:
    return asyncio.get_running_loop().call_later(LEASE_SECONDS, _held.pop, key, None)
