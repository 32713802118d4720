"""This module raises the watches' alerts and delivers them, in background tasks that never hold up the run."""

from __future__ import annotations

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import Any

from ...operators._base import TimereachError, setting
from ...operators._watches import WITHDRAWN, Watches
from .destinations import Destination

log = logging.getLogger("timereach")
SETTLING_SECONDS = 1.0  # the longest that an alert waits while a coming event may still make its time earlier
_GRACE_SECONDS = 4  # how long an ending run waits for the next delivery
_REST_PER_REVIEW = 2  # after a review, rest for so many times its duration


class Alerting:
    """Reviews the watches for new alerts whenever they change, and has the destinations deliver them."""

    def __init__(self, watches: Watches, destinations: Sequence[Destination]) -> None:
        self.watches = watches
        self.on_notice: Callable[[dict[str, Any]], None] = lambda alert: None  # called with each alert and withdrawal
        self.reviews = 0  # grows whenever the watches may have changed
        self.raised_before = 0  # how many alerts earlier processes had raised
        self.withdrawn_before = 0
        self.fatal_error: BaseException | None = None  # an error of a background task, which must end the run
        self._destinations = destinations
        self._changed = asyncio.Event()  # wakes `_review`
        self._announced = 0  # the number of the last notice that `_announce` has seen

    @property
    def failures(self) -> int:
        """The number of deliveries that have failed."""
        return sum(destination.failures for destination in self._destinations)

    @property
    def problem(self) -> str | None:
        """The reason why some destination gets no alerts just now, or None. The text may name settings."""
        return next(filter(None, (destination.problem for destination in self._destinations)), None)

    @asynccontextmanager
    async def running(
        self, is_durable: bool, wake: Callable[[], None], is_stopping: Callable[[], bool]
    ) -> AsyncIterator[None]:
        """Raise and deliver alerts during the block, and wait for the last deliveries at its end.

        `is_durable` says that a state folder keeps undelivered alerts for the next run. `wake` is called when a task
        has failed and `fatal_error` is set.
        """
        loop = asyncio.get_running_loop()
        ledger = self.watches.ledger
        ledger.deliver_to([destination.key for destination in self._destinations])
        self.raised_before = ledger.raised
        self.withdrawn_before = ledger.withdrawn
        self._announced = ledger.last_notice
        tasks = []

        def note_end(task: asyncio.Task[None]) -> None:
            if not task.cancelled():
                self.fatal_error = task.exception()
                wake()

        try:
            for destination in self._destinations:
                await destination.sink.open(None)
            self.watches.on_change = partial(loop.call_soon_threadsafe, self._changed.set)
            self._changed.set()
            tasks = [asyncio.create_task(self._review())]
            tasks += [asyncio.create_task(destination.deliver(ledger)) for destination in self._destinations]
            for task in tasks:
                task.add_done_callback(note_end)
            yield
            await self._finish(is_durable, is_stopping)
        finally:
            self.watches.on_change = lambda: None
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
            for destination in self._destinations:
                await destination.sink.close()

    async def _review(self) -> None:
        """Raise the alerts that are due after each change. One whose time may still change waits for a deadline."""
        deadline = None
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(deadline and deadline - time.monotonic()):
                    await self._changed.wait()
            self._changed.clear()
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
        """Review the watches, and return the seconds that took. `settle` also raises alerts of uncertain time."""
        with self.watches.lock:
            began = time.monotonic()
            self.watches.review(settle)
            return time.monotonic() - began

    def _announce(self) -> None:
        """Pass the new notices to `on_notice`, log them, and wake the destinations."""
        self.reviews += 1
        new, self._announced = self.watches.ledger.after(self._announced)
        for alert in new:
            self.on_notice(alert)
        for destination in self._destinations if new else ():
            destination.wake.set()
        for heading, is_withdrawn in (("Withdrawn, as its event does not count", True), ("Alert", False)):
            if alike := [alert for alert in new if alert.get(WITHDRAWN, False) == is_withdrawn]:
                first = alike[0]
                what = "could have reached" if first["kind"] == "target" else "exceeds its limit with"
                more = f" (and {len(alike) - 1:,} more)" if len(alike) > 1 else ""
                when = "" if first["time"] is None else f" at {first['time']}"
                log.info("%s: the watch %r %s %r%s%s.", heading, first["watch"], what, first["node"], when, more)

    async def _finish(self, is_durable: bool, is_stopping: Callable[[], bool]) -> None:
        """Raise the remaining alerts, and wait for as long as deliveries make progress.

        A stopped run waits only for the grace period, if the next run can deliver the rest. Undelivered alerts give a
        warning then, and otherwise an error.
        """
        ledger = self.watches.ledger
        await asyncio.to_thread(self.watches.review, True)
        self._announce()
        progress = ledger.delivered
        deadline = time.monotonic() + _GRACE_SECONDS
        while ledger.waiting and time.monotonic() < deadline:
            await asyncio.sleep(0.01)
            if ledger.delivered != progress and not (is_durable and is_stopping()):
                progress = ledger.delivered
                deadline = time.monotonic() + _GRACE_SECONDS
        if self.fatal_error:
            raise self.fatal_error
        undelivered = f"{ledger.waiting:,} alert{' was' if ledger.waiting == 1 else 's were'} not delivered."
        if ledger.waiting and not is_durable:
            raise TimereachError(f"{undelivered} With " + setting("state") + ", a later run would deliver them.")
        if ledger.waiting:
            log.warning("%s The next run on this state tries again.", undelivered)
