"""This module starts and stops aiokafka's producers and admin clients."""

from __future__ import annotations

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from .address import Address
from .failures import FAILURES, FIRST_PAUSE, LONGEST_PAUSE, permanent_failure, unreachable

log = logging.getLogger("timereach")


class _ConnectErrorHandler(logging.Handler):
    """A log handler that captures why aiokafka cannot connect, since aiokafka only logs the cause.

    The handler keeps the cause for the task that tried to connect, and keeps aiokafka's log off standard error.
    """

    def __init__(self) -> None:
        super().__init__()
        self.by_task: dict[Any, Exception | None] = {}  # has a key for each task that is connecting

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(RuntimeError):  # this thread may have no event loop
            task = asyncio.current_task()
            causes = [arg for arg in record.args or () if isinstance(arg, Exception)]
            if causes and task in self.by_task:
                self.by_task[task] = causes[0]


_connect_errors = _ConnectErrorHandler()
logging.getLogger("aiokafka").addHandler(_connect_errors)


async def connect(make_client: Callable[[], Any], address: Address, retry_seconds: float) -> Any:
    """Make, start and return a client. Retry with back-off for `retry_seconds`, unless the failure is permanent."""
    deadline = time.monotonic() + retry_seconds
    pause = FIRST_PAUSE
    task = asyncio.current_task()
    while True:
        client = make_client()
        _connect_errors.by_task[task] = None
        try:
            await client.start()
            return client
        except BaseException as error:
            await disconnect(client)
            if not isinstance(error, FAILURES):
                raise
            cause = _connect_errors.by_task[task] or error
        finally:
            del _connect_errors.by_task[task]
        if permanent := permanent_failure(address, cause):
            raise permanent
        if time.monotonic() + pause > deadline:
            raise unreachable(address, cause)
        if pause == FIRST_PAUSE:
            log.warning("Cannot reach Kafka at %s. Trying again for %d s.", address.brokers, retry_seconds)
        await asyncio.sleep(pause)
        pause = min(2 * pause, LONGEST_PAUSE)


async def disconnect(client: Any) -> None:
    """Stop a client, and wait only briefly for it.

    Its `stop` can hang on a lost broker, and can raise a CancelledError of its own. Neither reaches the caller.
    """
    stopping = asyncio.ensure_future(client.stop() if hasattr(client, "stop") else client.close())
    await asyncio.wait([stopping], timeout=3)
    stopping.cancel()
    await asyncio.gather(stopping, return_exceptions=True)
