"""Raise alerts and deliver them, beside a run and never in its way."""

from __future__ import annotations

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import Any

from ...operators._base import TimereachError, setting
from ...operators._watches import Watches
from .._base import Sink, in_flags

log = logging.getLogger("timereach")
SETTLING_SECONDS = 1.0  # for which an alert waits at most, while an event to come may still lower its time
FIRST_PAUSE = 0.25
_LONGEST_PAUSE = 30
_SLOW_SECONDS = 5
_GRACE_SECONDS = 4
_REST_PER_REVIEW = 2  # times its duration
_AT_ONCE = 500


class Alerting:
    def __init__(self, watches: Watches, sink: Sink | None) -> None:
        self.watches = watches
        self.on_alert: Callable[[dict[str, Any]], None] = lambda alert: None
        self.reviews = 0
        self.failures = 0
        self.restored = 0  # alerts that earlier processes had raised
        self.broken: BaseException | None = None  # what must end the run
        self._sink = sink
        self._failure: str | None = None
        self._sending_since: float | None = None
        self._news = asyncio.Event()
        self._raised = asyncio.Event()
        self._announced = 0

    @property
    def problem(self) -> str | None:
        """Why alerts are not delivered just now."""
        if self._sending_since and time.monotonic() - self._sending_since > _SLOW_SECONDS and not self._failure:
            return f"The destination has taken no alert for more than {_SLOW_SECONDS} s"
        return self._failure

    @asynccontextmanager
    async def running(
        self, is_durable: bool, wake: Callable[[], None], is_stopping: Callable[[], bool]
    ) -> AsyncIterator[None]:
        """`wake` hears that it is broken."""
        loop = asyncio.get_running_loop()
        ledger = self.watches.ledger
        ledger.has_destination = self._sink is not None
        self.restored = self._announced = ledger.raised
        tasks = []

        def ended(task: asyncio.Task[None]) -> None:
            if not task.cancelled():
                self.broken = task.exception()
                wake()

        try:
            if self._sink:
                await self._sink.open(None)
            self.watches.on_change = partial(loop.call_soon_threadsafe, self._news.set)
            self._news.set()
            tasks = [asyncio.create_task(self._review())]
            if self._sink:
                tasks.append(asyncio.create_task(self._deliver(self._sink)))
            for task in tasks:
                task.add_done_callback(ended)
            yield
            await self._finish(is_durable, is_stopping)
        finally:
            self.watches.on_change = lambda: None
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
            if self._sink:
                await self._sink.close()

    async def _review(self) -> None:
        deadline = None
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(deadline and deadline - time.monotonic()):
                    await self._news.wait()
            self._news.clear()
            is_overdue = deadline is not None and time.monotonic() >= deadline
            is_needed = is_overdue or self.watches.needs_review
            seconds = await asyncio.to_thread(self._timed_review, is_overdue) if is_needed else 0
            self._announce()
            if not self.watches.unsettled:
                deadline = None
            elif deadline is None or is_overdue:
                deadline = time.monotonic() + SETTLING_SECONDS
            await asyncio.sleep(min(_REST_PER_REVIEW * seconds, SETTLING_SECONDS))

    def _timed_review(self, settle: bool) -> float:
        with self.watches.lock:
            began = time.monotonic()
            self.watches.review(settle)
            return time.monotonic() - began

    def _announce(self) -> None:
        self.reviews += 1
        new, self._announced = self.watches.ledger.after(self._announced)
        for alert in new:
            self.on_alert(alert)
        if new:
            self._raised.set()
            first = new[0]
            what = "could have reached" if first["kind"] == "target" else "exceeds its limit with"
            more = f" (and {len(new) - 1:,} more)" if len(new) > 1 else ""
            when = "" if first["time"] is None else f" at {first['time']}"
            log.info("Alert: the watch %r %s %r%s%s.", first["watch"], what, first["node"], when, more)

    async def _deliver(self, sink: Sink) -> None:
        """In order, and at least once."""
        ledger = self.watches.ledger
        at_once = getattr(sink, "at_once", _AT_ONCE)
        while True:
            self._raised.clear()
            waiting, _ = ledger.after(ledger.delivered)
            if not waiting:
                await self._raised.wait()
            for first in range(0, len(waiting), at_once):
                alerts = waiting[first : first + at_once]
                await self._send(sink, alerts)
                await asyncio.to_thread(ledger.note_delivered, len(alerts))

    async def _send(self, sink: Sink, alerts: list[dict[str, Any]]) -> None:
        """Try until it takes them."""
        pause = FIRST_PAUSE
        while True:
            self._sending_since = time.monotonic()
            try:
                await sink.write(alerts)
                await sink.commit()
            except (TimereachError, OSError) as error:
                self._note_failure(error)
            else:
                self._note_success()
                return
            finally:
                self._sending_since = None
            await asyncio.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE)

    def _note_success(self) -> None:
        if self._failure:
            log.info("Alerts are delivered again.")
        self._failure = None

    def _note_failure(self, error: Exception) -> None:
        failure = in_flags(error).rstrip(".")
        if not self._failure:
            log.warning("%s. Its alerts are kept, and tried again.", failure)
        self._failure = failure
        self.failures += 1

    async def _finish(self, is_durable: bool, is_stopping: Callable[[], bool]) -> None:
        """Wait for as long as deliveries go on. A stop does not, if the next run can make them."""
        ledger = self.watches.ledger
        await asyncio.to_thread(self.watches.review, True)
        self._announce()
        waiting = ledger.waiting
        deadline = time.monotonic() + _GRACE_SECONDS
        while ledger.waiting and time.monotonic() < deadline:
            await asyncio.sleep(0.01)
            if ledger.waiting < waiting and not (is_durable and is_stopping()):
                waiting = ledger.waiting
                deadline = time.monotonic() + _GRACE_SECONDS
        if self.broken:
            raise self.broken
        undelivered = f"{ledger.waiting:,} alert{' was' if ledger.waiting == 1 else 's were'} not delivered."
        if ledger.waiting and not is_durable:
            raise TimereachError(f"{undelivered} With " + setting("state") + ", a later run would deliver them.")
        if ledger.waiting:
            log.warning("%s The next run on this state tries again.", undelivered)
