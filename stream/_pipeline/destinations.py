"""This module delivers notices of alerts. Each destination has its own progress, and so holds up no other."""

from __future__ import annotations

import asyncio
import hashlib
import logging
import os
import time
from collections import Counter
from typing import Any

from ...operators._base import TimereachError, text_of
from ...operators._watches import Ledger
from .._base import Sink, stored_name
from .._sinks import alert_sink_for

log = logging.getLogger("timereach")

_FIRST_PAUSE = 0.25  # seconds before a failed delivery is tried again; the pause doubles each time
_LONGEST_PAUSE = 30
_SLOW_SECONDS = 5  # a delivery that takes longer is reported as a problem
_AT_ONCE = 500  # notices in one write, unless the sink has its own `at_once`


class Destination:
    """A sink for alerts, with the state of the delivery to it."""

    def __init__(self, sink: Sink, name: str) -> None:
        """`name` tells it from the others, also after a restart."""
        self.sink = sink
        self.key = hashlib.sha256(os.fsencode(name)).hexdigest()[:16]  # a webhook's address is a secret
        self.failures = 0
        self.wake = asyncio.Event()  # set when there are new notices
        self._failure: str | None = None  # the error of the last delivery, if that failed
        self._sending_since: float | None = None

    @property
    def problem(self) -> str | None:
        """The reason why alerts are not being delivered just now, or None. The text may name settings."""
        if self._sending_since and time.monotonic() - self._sending_since > _SLOW_SECONDS and not self._failure:
            return f"The destination has taken no alert for more than {_SLOW_SECONDS} s"
        return self._failure

    async def deliver(self, ledger: Ledger) -> None:
        """Send all notices, in order, and each at least once. This runs until it is cancelled."""
        at_once = getattr(self.sink, "at_once", _AT_ONCE)
        while True:
            self.wake.clear()
            waiting, last = ledger.after(ledger.delivered[self.key])
            if not waiting:
                await self.wake.wait()
            for first in range(0, len(waiting), at_once):
                notices = waiting[first : first + at_once]
                await self._send(notices)
                await asyncio.to_thread(ledger.note_delivered, self.key, last - len(waiting) + first + len(notices))

    async def _send(self, notices: list[dict[str, Any]]) -> None:
        """Write and commit notices, and try again with growing pauses until the sink takes them."""
        pause = _FIRST_PAUSE
        while True:
            self._sending_since = time.monotonic()
            try:
                await self.sink.write(notices)
                await self.sink.commit()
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


def destinations_of(given: Any) -> list[Destination]:
    """Return the destinations for the option `alerts`: None, a sink, a path or an address, or a list of those."""
    listed = [] if given is None else [given] if isinstance(given, Sink | str | os.PathLike) else given
    sinks: dict[str, Sink] = {}
    kinds: Counter[str] = Counter()
    for one in listed:
        if isinstance(one, Sink):
            kinds[stored_name(one)] += 1
            sinks[f"{stored_name(one)} {kinds[stored_name(one)]}"] = one
        else:
            sinks[os.fspath(one)] = alert_sink_for(os.fspath(one))
    return [Destination(sink, name) for name, sink in sinks.items()]
