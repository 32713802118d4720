"""This module keeps one pool of threads for all kernels."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cache
from typing import TypeVar

from .._base import UsageError

Item = TypeVar("Item")
Result = TypeVar("Result")


@cache
def thread_count() -> int:
    """Return `TIMEREACH_THREADS` if it is set, or else the number of cores that this process may use."""
    if configured := os.environ.get("TIMEREACH_THREADS"):
        if not configured.isdecimal() or int(configured) < 1:
            raise UsageError(f"TIMEREACH_THREADS is {configured!r}. Set it to a whole number from 1, or unset it.")
        return int(configured)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(thread_count(), "timereach-kernel")


os.register_at_fork(after_in_child=_pool.cache_clear)


def in_threads(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Yield `work(item)` for each item, in order, computed on all cores. Only a few items are under way at once."""
    pending: deque[Future[Result]] = deque()
    try:
        for item in items:
            pending.append(_pool().submit(work, item))
            if len(pending) > 2 * thread_count():
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def in_shares(work: Callable[[int], object], shares: int) -> None:
    """Run `work(0)` to `work(shares - 1)` in parallel, and wait for all of them.

    The calling thread runs share 0, and then each share that a busy pool has not begun.
    """
    others = [(share, _pool().submit(work, share)) for share in range(1, shares)]
    try:
        work(0)
        while others:
            share, future = others.pop()
            if future.cancel():
                work(share)
            else:
                future.result()
    finally:  # even after a failure, no share may still be running when this returns
        wait([future for _, future in others if not future.cancel()])


def side_by_side(*works: Callable[[], Result]) -> list[Result]:
    """Call some functions in parallel, and return their results in order."""
    results: dict[int, Result] = {}
    in_shares(lambda share: results.__setitem__(share, works[share]()), len(works))
    return [results[share] for share in range(len(works))]
