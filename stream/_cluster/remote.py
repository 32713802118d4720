"""This module runs on a Dask worker, and holds its shards. Each is known by a key that the driver chooses."""

from __future__ import annotations

import asyncio
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...operators._matrix import AdaptiveMatrix, CellKind, DenseMatrix, local_matrix

LEASE_SECONDS = 30  # a shard whose driver has been silent for so long is dropped


class ShardLost(Exception):
    """The worker or its shard is gone."""


class ShardReply(NamedTuple):
    """What a call on a shard returned, with the shard's `nbytes` and `keeps_row_sums` after the call."""

    value: Any
    nbytes: int
    keeps_row_sums: bool


@dataclass
class _HostedShard:
    """A shard's matrix, the timer that ends its lease, and the thread on which its calls run."""

    matrix: AdaptiveMatrix | DenseMatrix
    expiry: asyncio.TimerHandle
    thread: ThreadPoolExecutor = field(default_factory=lambda: ThreadPoolExecutor(1, "timereach-shard"))


_hosted: dict[str, _HostedShard] = {}


async def create(key: str, cells: CellKind, threads: int) -> ShardReply:
    """Make an empty shard, and start its lease."""
    _hosted[key] = _HostedShard(local_matrix(cells, threads), _expiry(key))
    return ShardReply(None, 0, False)


async def call(key: str, method: str, arguments: Sequence[Any]) -> ShardReply:
    """Call a method of a shard's matrix.

    It runs on the shard's own thread, so that the worker's event loop still answers the scheduler.
    """
    if key not in _hosted:
        raise ShardLost(key)
    hosted = _hosted[key]

    def work() -> ShardReply:
        value = getattr(hosted.matrix, method)(*arguments)
        return ShardReply(value, hosted.matrix.nbytes, hosted.matrix.keeps_row_sums)

    return await asyncio.get_running_loop().run_in_executor(hosted.thread, work)


async def renew(keys: list[str], dropped: list[str]) -> None:
    """Renew the leases of the shards in `keys`, and free the shards in `dropped`."""
    for key in _hosted.keys() & {*keys, *dropped}:
        _hosted[key].expiry.cancel()
        if key in dropped:
            del _hosted[key]
        else:
            _hosted[key].expiry = _expiry(key)


def _expiry(key: str) -> asyncio.TimerHandle:
    return asyncio.get_running_loop().call_later(LEASE_SECONDS, _hosted.pop, key, None)
