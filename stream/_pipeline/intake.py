"""This module admits batches into the orderer, and counts and reports every record that is set aside."""

from __future__ import annotations

import logging
import time
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...operators._base import InputError, joined, phrase, setting
from ...operators._live import Engine, EngineBatch, LateBatch
from ...operators._model import as_events
from ...operators._time import NEVER
from ...operators._watches import id_pairs
from .._base import (
    HELD,
    KEPT_LATE,
    LATE,
    POSTS,
    TOO_OLD,
    UNFIT,
    Batch,
    BuiltinBatch,
    HeldStatus,
    StoredForgetting,
    StoredIntake,
    StoredSkipped,
    about_held,
    about_late,
    about_rejects,
    reject_state,
)
from .._reading import NO_END, FilterReview, Skipped, describe_missing_ends, explain_no_events, left_out, rows_left_out
from .incoming import FORGOTTEN, TOO_FAR_AHEAD, IncomingEvents, SetAsideEvents, starting_after
from .late import keep_late
from .ordering import Orderer

log = logging.getLogger("timereach")
_MOST_REJECTED_IDS = 10_000  # in one batch, the events beyond so many are not looked at for withdrawing alerts
_QUIET_SECONDS = 60  # between two reports of what was set aside
Records = list[dict[str, Any]]


def _is_idle(batch: Batch) -> bool:
    """Tell whether a batch marks its partition as idle. The partition may have woken while the batch was queued."""
    return batch.idle and (not isinstance(batch, BuiltinBatch) or batch.still_idle())


class IntakeCounts(NamedTuple):
    """The counts of an `Intake` at one moment."""

    received: int = 0
    late: int = 0
    kept_late: int = 0
    skipped: Mapping[str, int] = {}  # by reason


class Intake:
    """The stage between a run's partitions and its engine. It owns the orderer, the positions and the counts."""

    def __init__(self, orderer: Orderer, engine: Engine, keep_records: bool, keep_late: bool, is_endless: bool) -> None:
        """Create an intake. Records of set-aside events are made only if `keep_records` says that they have a sink.

        Late events are set aside, unless `keep_late` is true.
        """
        self.orderer = orderer
        self.positions: dict[str, Any] = {}  # how far each partition has been taken in
        self.skipped = Skipped()
        self.received = 0  # how many events could be read
        self.late = 0  # how many of them were left out for being late
        self.kept_late = 0  # how many were late, and count all the same
        self.held: list[HeldStatus] = []  # as of the last batch, so that any thread may read it
        self.restored = IntakeCounts()  # what earlier processes had counted
        self.forgetting: StoredForgetting | None = None  # the latest use of `forget_after`
        self._tally: Counter[str] = Counter()  # the sum of the batches' tallies, in this process
        self._reported_filtered: list[str] = []  # what the last report said of the rows that options left out
        self._review = FilterReview()
        # Filters are judged at the end of the input. But a service has none, and a pipe may not have one either.
        self._review_from = time.monotonic() + (0 if is_endless else _QUIET_SECONDS)
        self._engine = engine
        self._keeps_late = keep_late
        self._late_batches: list[LateBatch] = []  # those that the engine has not had yet
        self._rejected: set[tuple[str, str]] = set()  # the ids of those set aside for their clock, likewise
        self._keep_records = keep_records
        self._first_late = ""  # the origin of the first late event
        # The lateness that would have kept all late events: as a number of time units, and as text.
        self._needed_lateness: tuple[float, str] = (0, "")
        self._reported = (0, 0)  # the numbers of skipped and of late events at the last report
        self._has_explained_unfit = False
        self._reported_at = -float("inf")

    def take(self, batches: Iterable[tuple[str, Batch | None]]) -> Records:
        """Admit (partition, batch) pairs, and return the records for the rejects sink. None ends a partition."""
        records: Records = []
        for partition, batch in batches:
            self.orderer.set_waited_for(partition, batch is not None and not _is_idle(batch))
            if batch is not None:
                records += self._admit(partition, batch)
        return records + self.count_set_aside(self._keep_late_ones(self.orderer.review_held()))

    def finish(self, cut_short: bool) -> Records:
        """Close the votes on the held events, and return the records for the rejects sink.

        A stream that was `cut_short` might yet have voted against them, so then the far-fetched ones are set aside.
        """
        doubtful = self.count_set_aside(self.orderer.drop_far_fetched()) if cut_short else []
        return doubtful + self.count_set_aside(self._keep_late_ones(self.orderer.review_held(ending=True)))

    def next_batch(self, everything: bool) -> EngineBatch:
        """Move the watermark, or release `everything`, and return all that the engine has not had yet."""
        released = self.orderer.release(everything)
        batch = EngineBatch(released, self.orderer.watermark, self.orderer.accepted, self._late_batches, self._rejected)
        self.orderer.accepted = []
        self._rejected = set()
        self._late_batches = []
        self.held = self.orderer.held_statuses()
        return batch

    def caveats(self) -> list[str]:
        """Return a sentence for each kind of event that came and does not count. Any thread may call this."""
        rejects = about_rejects(dict(self.skipped.counts), self.skipped.firsts)
        return [*about_late(self.late, self._first_late), *rejects, *about_held(self.held)]

    def explain_unfit(self) -> str:
        """Say why a time may not fit the run's clock, and what to do about it."""
        has_dates = (self.orderer.clock or self.orderer.newest_clock).dates
        kind, other = ("dates", "numbers") if has_dates else ("numbers", "dates")
        form = "ISO 8601 dates" if has_dates else "numbers, such as Unix seconds"
        return phrase(
            "This run's times are {kind}, as its first events were, so it refuses {other} and times that are too large "
            "for its clock. Write the times as {form}. Or, if those first events were only a trial, start the run "
            "anew, with a new folder for {state} if it has one.",
            kind=kind,
            other=other,
            form=form,
            state=setting("state"),
        )

    def check_usable(self, name: str) -> None:
        """Raise if the input `name` had no events, or more bad rows than events."""
        self.skipped.check(self.received, name, None if self._review.is_resumed else rows_left_out(self._tally))
        if not self.received:
            empty = "" if self._tally else ": it is empty"
            cause = explain_no_events(self._tally, self._review.new_warnings())
            raise InputError(f"There are no events in {name}{empty}" + cause)

    def report(self, now: bool = False) -> None:
        """Log the counts of what was left out, if they have grown. This happens at most once a minute, unless `now`.

        Also warn once of each filter that matches nothing. `now` means that the run is ending.
        """
        if now or time.monotonic() >= self._review_from:
            for warning in self._review.new_warnings(at_end=now):
                log.warning("%s", warning)
        if not now and time.monotonic() < self._reported_at + _QUIET_SECONDS:
            return
        if self.skipped.total > self._reported[0]:
            for warning in self.skipped.warnings():
                log.warning("%s", warning)
            if UNFIT in self.skipped.counts and not self._has_explained_unfit:
                self._has_explained_unfit = True
                log.warning("%s", self.explain_unfit())
        if self.late > self._reported[1]:
            log.warning("%s", self._late_warning(now))
        if (filtered := left_out(self._tally)) != self._reported_filtered:
            log.info("%s%s.", joined(", ", filtered), "" if now else " so far")
        if self._reported != (self.skipped.total, self.late) or filtered != self._reported_filtered:
            self._reported_filtered = filtered
            self._reported = (self.skipped.total, self.late)
            self._reported_at = time.monotonic()

    def state(self) -> StoredIntake:
        state = StoredIntake(
            orderer=self.orderer.state(),
            positions=self.positions,
            skipped=StoredSkipped(counts=self.skipped.counts, firsts=self.skipped.firsts),
            received=self.received,
            late=[self.late, self._first_late, *self._needed_lateness],
        )
        if self.kept_late:
            state["kept_late"] = self.kept_late
        if self.forgetting:
            state["forgetting"] = self.forgetting
        return state

    def restore(self, state: StoredIntake) -> None:
        self.orderer.restore(state["orderer"])
        self.held = self.orderer.held_statuses()
        counts = dict(state["skipped"]["counts"])
        self.restored = IntakeCounts(state["received"], state["late"][0], state.get("kept_late", 0), counts)
        self._review.is_resumed = bool(state["received"] or state["positions"])
        self.kept_late = self.restored.kept_late
        self.forgetting = state.get("forgetting")
        self.positions = state["positions"]
        self.received = state["received"]
        self.skipped.counts = state["skipped"]["counts"]
        self.skipped.firsts = state["skipped"]["firsts"]
        self.late, self._first_late, needed, formatted = state["late"]
        self._needed_lateness = needed, formatted
        self._reported = self.skipped.total, self.late

    def count_set_aside(self, groups: Iterable[SetAsideEvents]) -> Records:
        """Add set-aside events to the counts, and return their records for the rejects sink."""
        records = []
        for group in groups:
            incoming = group.incoming
            if group.reason == HELD:
                continue
            if group.reason == KEPT_LATE:
                self.kept_late += len(incoming)
                continue
            first = incoming.origin(int(incoming.batch_rows[0]))
            if group.reason in (LATE, TOO_OLD):
                self.late += len(incoming)
                self._first_late = self._first_late or first
            else:
                self.skipped.count(group.reason, len(incoming), first)
            if group.reason in (TOO_FAR_AHEAD, UNFIT) and self._may_have_alerts():
                self._rejected |= id_pairs(incoming.events[:_MOST_REJECTED_IDS])
            if group.watermarks is not None:
                clock = group.watermarks.clock
                needed = group.needed_lateness / 10**clock.decimals, clock.format_length(group.needed_lateness)
                self._needed_lateness = max(self._needed_lateness, needed)
            if self._keep_records:
                records += _reject_records(group)
        return records

    def _may_have_alerts(self) -> bool:
        """Tell whether an alert could rest on an event that is being rejected. After a restart, it need not be held."""
        return bool(self.held or self._engine.watches.ledger.unconfirmed)

    def _admit(self, partition: str, batch: Batch) -> Records:
        """Give one batch to the orderer, note its position and signals, and return the records of its rejects."""
        self.skipped.add(batch.rejects)
        events = as_events(batch.events)
        incoming = IncomingEvents(events, np.arange(len(events)), batch.origin or (lambda _: partition))
        groups = []
        if self.forgetting and partition == POSTS and len(events) and batch.position <= self.forgetting["posts"]:
            forgotten = starting_after(events, self.forgetting["after"])
            if forgotten.any():
                groups.append(SetAsideEvents(FORGOTTEN, incoming[forgotten]))
            incoming = incoming[~forgotten]
        if len(incoming):
            groups += self._keep_late_ones(self.orderer.add(partition, incoming))
        self.received += len(events)
        if batch.position is not None:
            self.positions[partition] = batch.position
        if isinstance(batch, BuiltinBatch):
            if self._engine.question.rule.uses_ends and batch.tally.get(NO_END) and not self._tally[NO_END]:
                log.warning("%s: %s", partition, describe_missing_ends(batch.tally))
            self._tally.update(batch.tally)
            self._review.add(batch.tally)
            self._review.add_nodes(events)
            for woken in batch.woken_partitions:
                self.orderer.set_waited_for(woken, True)
            if batch.on_admitted:
                batch.on_admitted(_rows_by_reason(groups))
        return [dict(reject_state(reject)) for reject in batch.rejects] + self.count_set_aside(groups)

    def _keep_late_ones(self, groups: Iterable[SetAsideEvents]) -> list[SetAsideEvents]:
        """Under `keep_late`, accept the late events that can count. Return all groups, with their final reasons."""
        kept = []
        for group in list(groups):
            if self._keeps_late and group.reason == LATE:
                late, by_reason = keep_late(group, self.orderer, self._engine)
                self._late_batches += late
                kept += by_reason
            else:
                kept.append(group)
        return kept

    def _late_warning(self, at_end: bool) -> str:
        one = self.late == 1
        count = (
            f"{self.late:,} late {'event was' if one else 'events were'} left out{'' if at_end else ' so far'} "
            f"(the first: {self._first_late})."
        )
        if self._keeps_late:
            remedy = phrase("raise {} or {}", setting("retain"), setting("memory"))
            return phrase("{} Late events count only within the retained history: {}.", count, remedy)
        are_many = 10 * self.late > self.received
        hint = " A finished log in any order is better given to `timereach replay`." if are_many else ""
        return phrase(
            "{} {} would have kept {}, and so would {}, which delays no snapshot.{}",
            count,
            setting("lateness", self._needed_lateness[1]),
            "it" if one else "them all",
            setting("keep_late", True),
            hint,
        )


def _rows_by_reason(groups: Sequence[SetAsideEvents]) -> dict[str, np.ndarray]:
    """Return the rows of the latest batch that were set aside, by reason. Events held from before are left out."""
    rows: dict[str, np.ndarray] = {}
    for group in groups:
        new = group.incoming.batch_rows[group.incoming.batch_rows >= 0]
        rows[group.reason] = np.union1d(rows.get(group.reason, new), new)
    return rows


def _reject_records(group: SetAsideEvents) -> Records:
    incoming = group.incoming
    rows = incoming.events.table().to_dicts()
    for row in np.flatnonzero(incoming.events.end == NEVER).tolist():
        rows[row]["end"] = "Inf"  # JSON has no such number
    origins = map(incoming.origin, incoming.batch_rows.tolist())
    return [{"origin": origin, "reason": group.reason, **row} for origin, row in zip(origins, rows, strict=True)]
