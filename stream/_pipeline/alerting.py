"""This module raises the watches' alerts and delivers them, in background tasks that never hold up the run."""

from __future__ import annotations

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import Any

from ...operators._base import TimereachError, setting, text_of
from ...operators._watches import Watches
from .._base import Sink

log = logging.getLogger("timereach")
SETTLING_SECONDS = 1.0  # the longest that an alert waits while a coming event may still make its time earlier
_FIRST_PAUSE = 0.25  # seconds before a failed delivery is tried again; the pause doubles each time
_LONGEST_PAUSE = 30
_SLOW_SECONDS = 5  # a delivery that takes longer is reported as a problem
_GRACE_SECONDS = 4  # how long an ending run waits for the next delivery
_REST_PER_REVIEW = 2  # after a review, rest for so many times its duration
_AT_ONCE = 500  # alerts in one write, unless the sink has its own `at_once`


class Alerting:
    """Reviews the watches for new alerts whenever they change, and sends the alerts to a sink if there is one."""

    def __init__(self, watches: Watches, sink: Sink | None) -> None:
        self.watches = watches
        self.on_alert: Callable[[dict[str, Any]], None] = lambda alert: None  # called with each new alert
        self.reviews = 0  # grows whenever the watches may have changed
        self.failures = 0  # how many deliveries have failed
        self.raised_before = 0  # how many alerts earlier processes had raised
        self.fatal_error: BaseException | None = None  # an error of a background task, which must end the run
        self._sink = sink
        self._failure: str | None = None  # the error of the last delivery, if that failed
        self._sending_since: float | None = None
        self._changed = asyncio.Event()  # wakes `_review`
        self._raised = asyncio.Event()  # wakes `_deliver`
        self._announced = 0  # the number of the last alert that `_announce` has seen

    @property
    def problem(self) -> str | None:
        """The reason why alerts are not being delivered just now, or None. The text may name settings."""
        if self._sending_since and time.monotonic() - self._sending_since > _SLOW_SECONDS and not self._failure:
            return f"The destination has taken no alert for more than {_SLOW_SECONDS} s"
        return self._failure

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
        ledger.has_destination = self._sink is not None
        self.raised_before = self._announced = ledger.raised
        tasks = []

        def note_end(task: asyncio.Task[None]) -> None:
            if not task.cancelled():
                self.fatal_error = task.exception()
                wake()

        try:
            if self._sink:
                await self._sink.open(None)
            self.watches.on_change = partial(loop.call_soon_threadsafe, self._changed.set)
            self._changed.set()
            tasks = [asyncio.create_task(self._review())]
            if self._sink:
                tasks.append(asyncio.create_task(self._deliver(self._sink)))
            for task in tasks:
                task.add_done_callback(note_end)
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
        """Pass the newly raised alerts to `on_alert`, log them, and wake the delivery."""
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
        """Send all raised alerts to the sink, in order, and each at least once."""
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
        """Write and commit alerts, and try again with growing pauses until the sink takes them."""
        pause = _FIRST_PAUSE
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
        failure = text_of(error)
        if not self._failure:
            log.warning("%s Its alerts are kept, and tried again.", failure if failure.endswith(".") else failure + ".")
        self._failure = failure
        self.failures += 1

    async def _finish(self, is_durable: bool, is_stopping: Callable[[], bool]) -> None:
        """Raise the remaining alerts, and wait for as long as deliveries make progress.

        A stopped run waits only for the grace period, if the next run can deliver the rest. Undelivered alerts give a
        warning then, and otherwise an error.
        """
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
        if self.fatal_error:
            raise self.fatal_error
        undelivered = f"{ledger.waiting:,} alert{' was' if ledger.waiting == 1 else 's were'} not delivered."
        if ledger.waiting and not is_durable:
            raise TimereachError(f"{undelivered} With " + setting("state") + ", a later run would deliver them.")
        if ledger.waiting:
            log.warning("%s The next run on this state tries again.", undelivered)
