"""Take batches into the orderer, and account for every record that is set aside."""

from __future__ import annotations

import logging
import time
from collections.abc import Iterable
from typing import Any

from ...operators._base import InputError
from ...operators._model import as_events
from .._base import LATE, Batch, Signalling, StoredIntake, StoredSkipped, reject_state
from .._reading import Skipped
from .ordering import Aside, Orderer

log = logging.getLogger("timereach")
_QUIET_SECONDS = 60
Records = list[dict[str, Any]]


def _is_idle(batch: Batch) -> bool:
    """An idle batch may have waited in its queue while its lane was woken."""
    return batch.idle and (not isinstance(batch, Signalling) or batch.still_idle())


class Intake:
    def __init__(self, orderer: Orderer, keep_records: bool) -> None:
        self.orderer = orderer
        self.positions: dict[str, Any] = {}
        self.skipped = Skipped()
        self.received = self.late = 0  # events that could be read, and how many of them were late
        self._keep_records = keep_records
        self._first_late = ""
        self._needed: tuple[float, str] = (0, "")  # the lateness that would have kept them all: in units, and spelled
        self._reported = (0, 0)
        self._reported_at = -float("inf")

    def take(self, batches: Iterable[tuple[str, Batch | None]]) -> Records:
        """Admit batches, of which None marks a lane's end. Returns the records for the rejects sink."""
        records: Records = []
        for lane, batch in batches:
            self.orderer.wait_for(lane, batch is not None and not _is_idle(batch))
            if batch is not None:
                records += self._admit(lane, batch)
        return records + self._account(self.orderer.review())

    def finish(self, cut_short: bool) -> Records:
        """Close the votes on events far ahead. A stream that was `cut_short` might yet have voted against them."""
        doubtful = self._account(self.orderer.drop_far_fetched()) if cut_short else []
        return doubtful + self._account(self.orderer.review(ending=True))

    def check_usable(self, name: str) -> None:
        self.skipped.check(self.received, name)
        if not self.received:
            raise InputError(f"There are no events in {name}: it is empty. Give rows of source, target and time.")

    def report(self, now: bool = False) -> None:
        """Warn of the totals if they have grown: at most once a minute, unless `now`."""
        if not now and time.monotonic() < self._reported_at + _QUIET_SECONDS:
            return
        if self.skipped.total > self._reported[0]:
            for warning in self.skipped.warnings():
                log.warning("%s", warning)
        if self.late > self._reported[1]:
            one = self.late == 1
            log.warning(
                f"{self.late:,} late {'event was' if one else 'events were'} left out{'' if now else ' so far'} "
                f"(the first: {self._first_late}). --lateness {self._needed[1]} "
                f"would have kept {'it' if one else 'them all'}."
                + " A finished log in any order is better given to `timereach replay`."
                * (10 * self.late > self.received)
            )
        if self._reported != (self.skipped.total, self.late):
            self._reported = (self.skipped.total, self.late)
            self._reported_at = time.monotonic()

    def state(self) -> StoredIntake:
        return StoredIntake(
            orderer=self.orderer.state(),
            positions=self.positions,
            skipped=StoredSkipped(counts=self.skipped.counts, firsts=self.skipped.firsts),
            received=self.received,
            late=[self.late, self._first_late, *self._needed],
        )

    def restore(self, state: StoredIntake) -> None:
        self.orderer.restore(state["orderer"])
        self.positions = state["positions"]
        self.received = state["received"]
        self.skipped.counts = state["skipped"]["counts"]
        self.skipped.firsts = state["skipped"]["firsts"]
        self.late, self._first_late, needed, spelled = state["late"]
        self._needed = needed, spelled
        self._reported = self.skipped.total, self.late

    def _admit(self, lane: str, batch: Batch) -> Records:
        self.skipped.add(batch.rejects)
        events = as_events(batch.events)
        asides = list(self.orderer.add(lane, events, batch.origin or (lambda _: lane))) if len(events) else []
        self.received += len(events)
        if batch.position is not None:
            self.positions[lane] = batch.position
        if isinstance(batch, Signalling):
            for woken in batch.wakes:
                self.orderer.wait_for(woken, True)
            if batch.admitted:
                batch.admitted({aside.reason: aside.positions[aside.positions >= 0] for aside in asides})
        return [dict(reject_state(reject)) for reject in batch.rejects] + self._account(asides)

    def _account(self, asides: Iterable[Aside]) -> Records:
        records = []
        for aside in asides:
            first = aside.origin(int(aside.positions[0]))
            clock = aside.events.clock
            if aside.reason == LATE:
                self.late = self.late + len(aside.events)
                self._first_late = self._first_late or first
                self._needed = max(self._needed, (aside.needed / 10**clock.decimals, clock.spell_length(aside.needed)))
            else:
                self.skipped.count(aside.reason, len(aside.events), first)
            if self._keep_records:
                rows = zip(aside.positions.tolist(), aside.events.table().to_dicts(), strict=True)
                records += [{"origin": aside.origin(at), "reason": aside.reason, **row} for at, row in rows]
        return records
