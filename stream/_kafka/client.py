"""Start and stop aiokafka's producers and admin clients."""

from __future__ import annotations

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from .address import Address
from .failures import FAILURES, FIRST_PAUSE, LONGEST_PAUSE, lasting_failure, unreachable

log = logging.getLogger("timereach")


class _Causes(logging.Handler):
    """aiokafka only logs why it cannot connect. This keeps that for the task that tried, and off standard error."""

    def __init__(self) -> None:
        super().__init__()
        self.by_task: dict[Any, Exception | None] = {}

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(RuntimeError):
            task = asyncio.current_task()
            causes = [arg for arg in record.args or () if isinstance(arg, Exception)]
            if causes and task in self.by_task:
                self.by_task[task] = causes[0]


_causes = _Causes()
logging.getLogger("aiokafka").addHandler(_causes)


async def connect(make: Callable[[], Any], address: Address, patience: float) -> Any:
    """Start a client, trying again with back-off for `patience` seconds."""
    deadline = time.monotonic() + patience
    pause = FIRST_PAUSE
    task = asyncio.current_task()
    while True:
        client = make()
        _causes.by_task[task] = None
        try:
            await client.start()
            return client
        except BaseException as error:
            await disconnect(client)
            if not isinstance(error, FAILURES):
                raise
            cause = _causes.by_task[task] or error
        finally:
            del _causes.by_task[task]
        if lasting := lasting_failure(address, cause):
            raise lasting
        if time.monotonic() + pause > deadline:
            raise unreachable(address, cause)
        if pause == FIRST_PAUSE:
            log.warning("Cannot reach Kafka at %s. Trying again for %d s.", address.brokers, patience)
        await asyncio.sleep(pause)
        pause = min(2 * pause, LONGEST_PAUSE)


async def disconnect(client: Any) -> None:
    """`stop` can hang on a lost broker, and can raise CancelledError of its own."""
    stopping = asyncio.ensure_future(client.stop() if hasattr(client, "stop") else client.close())
    await asyncio.wait([stopping], timeout=3)
    stopping.cancel()
    await asyncio.gather(stopping, return_exceptions=True)
