"""Take batches into the orderer, and account for every record that is set aside."""

from __future__ import annotations

import logging
import time
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...operators._base import InputError
from ...operators._live import Engine, EngineBatch, LateBatch
from ...operators._model import as_events
from ...operators._time import NEVER
from .._base import (
    KEPT_LATE,
    LATE,
    POSTS,
    TOO_OLD,
    Batch,
    Signalling,
    StoredForgetting,
    StoredIntake,
    StoredSkipped,
    reject_state,
)
from .._reading import NO_END, Skipped, about_blank_ends, left_out, why_none
from .incoming import FORGOTTEN, Arrived, Aside, starting_after
from .late import keep_late
from .ordering import Orderer

log = logging.getLogger("timereach")
_QUIET_SECONDS = 60
Records = list[dict[str, Any]]


def _is_idle(batch: Batch) -> bool:
    """An idle batch may have waited in its queue while its lane was woken."""
    return batch.idle and (not isinstance(batch, Signalling) or batch.still_idle())


class Totals(NamedTuple):
    received: int = 0
    late: int = 0
    kept_late: int = 0
    skipped: Mapping[str, int] = {}


class Intake:
    def __init__(self, orderer: Orderer, engine: Engine, keep_records: bool, keep_late: bool) -> None:
        """`keep_records` says that the rejects have a sink. Without `keep_late`, late events are set aside."""
        self.orderer = orderer
        self.positions: dict[str, Any] = {}
        self.skipped = Skipped()
        self.received = 0  # events that could be read
        self.late = 0  # those of them that were left out for being late
        self.kept_late = 0
        self.restored = Totals()  # what earlier processes had counted
        self.forgetting: StoredForgetting | None = None
        self._tally: Counter[str] = Counter()  # of this process
        self._told_tally: list[str] = []
        self._engine = engine
        self._keeps_late = keep_late
        self._late_batches: list[LateBatch] = []  # those that the engine has not had yet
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
        return records + self.account(self._keeping_late(self.orderer.review()))

    def finish(self, cut_short: bool) -> Records:
        """Close the votes on events far ahead. A stream that was `cut_short` might yet have voted against them."""
        doubtful = self.account(self.orderer.drop_far_fetched()) if cut_short else []
        return doubtful + self.account(self._keeping_late(self.orderer.review(ending=True)))

    def next_batch(self, everything: bool) -> EngineBatch:
        """Move the watermark, or release `everything`, and return all that the engine has not had yet."""
        released = self.orderer.release(everything)
        batch = EngineBatch(released, self.orderer.watermark, self.orderer.accepted, self._late_batches)
        self.orderer.accepted = []
        self._late_batches = []
        return batch

    def check_usable(self, name: str) -> None:
        self.skipped.check(self.received, name)
        if not self.received:
            empty = "" if self._tally else ": it is empty"
            raise InputError(f"There are no events in {name}{empty}{why_none(self._tally)}")

    def report(self, now: bool = False) -> None:
        """Warn of the totals if they have grown: at most once a minute, unless `now`."""
        if not now and time.monotonic() < self._reported_at + _QUIET_SECONDS:
            return
        if self.skipped.total > self._reported[0]:
            for warning in self.skipped.warnings():
                log.warning("%s", warning)
        if self.late > self._reported[1]:
            log.warning("%s", self._about_late(now))
        if (filtered := left_out(self._tally)) != self._told_tally:
            log.info("%s%s.", ", ".join(filtered), "" if now else " so far")
        if self._reported != (self.skipped.total, self.late) or filtered != self._told_tally:
            self._told_tally = filtered
            self._reported = (self.skipped.total, self.late)
            self._reported_at = time.monotonic()

    def state(self) -> StoredIntake:
        state = StoredIntake(
            orderer=self.orderer.state(),
            positions=self.positions,
            skipped=StoredSkipped(counts=self.skipped.counts, firsts=self.skipped.firsts),
            received=self.received,
            late=[self.late, self._first_late, *self._needed],
        )
        if self.kept_late:
            state["kept_late"] = self.kept_late
        if self.forgetting:
            state["forgetting"] = self.forgetting
        return state

    def restore(self, state: StoredIntake) -> None:
        self.orderer.restore(state["orderer"])
        counts = dict(state["skipped"]["counts"])
        self.restored = Totals(state["received"], state["late"][0], state.get("kept_late", 0), counts)
        self.kept_late = self.restored.kept_late
        self.forgetting = state.get("forgetting")
        self.positions = state["positions"]
        self.received = state["received"]
        self.skipped.counts = state["skipped"]["counts"]
        self.skipped.firsts = state["skipped"]["firsts"]
        self.late, self._first_late, needed, spelled = state["late"]
        self._needed = needed, spelled
        self._reported = self.skipped.total, self.late

    def account(self, asides: Iterable[Aside]) -> Records:
        """Count what is left out. Returns the records for the rejects sink."""
        records = []
        for aside in asides:
            arrived = aside.arrived
            if aside.reason == KEPT_LATE:
                self.kept_late += len(arrived)
                continue
            first = arrived.origin(int(arrived.positions[0]))
            if aside.reason in (LATE, TOO_OLD):
                self.late += len(arrived)
                self._first_late = self._first_late or first
            else:
                self.skipped.count(aside.reason, len(arrived), first)
            if aside.watermarks is not None:
                clock = aside.watermarks.clock
                self._needed = max(self._needed, (aside.needed / 10**clock.decimals, clock.spell_length(aside.needed)))
            if self._keep_records:
                records += _records(aside)
        return records

    def _admit(self, lane: str, batch: Batch) -> Records:
        self.skipped.add(batch.rejects)
        events = as_events(batch.events)
        arrived = Arrived(events, np.arange(len(events)), batch.origin or (lambda _: lane))
        asides = []
        if self.forgetting and lane == POSTS and len(events) and batch.position <= self.forgetting["posts"]:
            forgotten = starting_after(events, self.forgetting["after"])
            if forgotten.any():
                asides.append(Aside(FORGOTTEN, arrived[forgotten]))
            arrived = arrived[~forgotten]
        if len(arrived):
            asides += self._keeping_late(self.orderer.add(lane, arrived))
        self.received += len(events)
        if batch.position is not None:
            self.positions[lane] = batch.position
        if isinstance(batch, Signalling):
            if self._engine.question.rule.uses_ends and batch.tally.get(NO_END) and not self._tally[NO_END]:
                log.warning("%s: %s", lane, about_blank_ends(batch.tally))
            self._tally.update(batch.tally)
            for woken in batch.wakes:
                self.orderer.wait_for(woken, True)
            if batch.admitted:
                batch.admitted(_positions_by_reason(asides))
        return [dict(reject_state(reject)) for reject in batch.rejects] + self.account(asides)

    def _keeping_late(self, asides: Iterable[Aside]) -> list[Aside]:
        kept = []
        for aside in list(asides):
            if self._keeps_late and aside.reason == LATE:
                late, outcomes = keep_late(aside, self.orderer, self._engine)
                self._late_batches += late
                kept += outcomes
            else:
                kept.append(aside)
        return kept

    def _about_late(self, at_end: bool) -> str:
        one = self.late == 1
        count = (
            f"{self.late:,} late {'event was' if one else 'events were'} left out{'' if at_end else ' so far'} "
            f"(the first: {self._first_late})."
        )
        if self._keeps_late:
            return f"{count} Late events count only within the retained history: raise --retain or --memory."
        are_many = 10 * self.late > self.received
        hint = " A finished log in any order is better given to `timereach replay`." if are_many else ""
        return (
            f"{count} --lateness {self._needed[1]} would have kept {'it' if one else 'them all'}, "
            f"and so would --keep-late, which delays no snapshot.{hint}"
        )


def _positions_by_reason(asides: Sequence[Aside]) -> dict[str, np.ndarray]:
    """Those in the latest batch."""
    positions: dict[str, np.ndarray] = {}
    for aside in asides:
        new = aside.arrived.positions[aside.arrived.positions >= 0]
        positions[aside.reason] = np.union1d(positions.get(aside.reason, new), new)
    return positions


def _records(aside: Aside) -> Records:
    arrived = aside.arrived
    rows = arrived.events.table().to_dicts()
    for row in np.flatnonzero(arrived.events.end == NEVER).tolist():
        rows[row]["end"] = "Inf"  # JSON has no such number
    places = map(arrived.origin, arrived.positions.tolist())
    return [{"origin": place, "reason": aside.reason, **row} for place, row in zip(places, rows, strict=True)]
