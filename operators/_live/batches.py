"""This module defines the batch that the engine takes, and checks it before anything changes."""

from __future__ import annotations

from collections.abc import Sequence, Set
from typing import NamedTuple

from .._base import InputError
from .._model import Events, Times, on_clock, stays_of
from .._time import NEVER, Clock, Rescaling, rescaled
from .state import EngineState


class LateBatch(NamedTuple):
    """Late events that `Engine.can_repair` has allowed. Each counts in the snapshots after its watermark."""

    events: Events
    watermarks: Times  # for each event, where its source's watermark stood when it came


class EngineBatch(NamedTuple):
    """One step of a stream.

    Attributes:
        ordered: sorted events for the matrix and the history. None starts before those of earlier batches.
        watermark: no event to come starts before this time, unless it is late. By default it is the last start.
        accepted: all events that a pipeline has accepted since the last batch, in any order. The watches take these,
            so they need not wait for the watermark, and the keeper knows them already. None means that there is no
            pipeline, and so `ordered` is new to both.
        late: those of the accepted events that came after their time was released.
        rejected: the two ids of each event that was set aside for its clock. Alerts may rest on those that were held.
    """

    ordered: Events
    watermark: int | None = None
    accepted: Sequence[Events] | None = None
    late: Sequence[LateBatch] = ()
    rejected: Set[tuple[str, str]] = frozenset()


class CheckedBatch(NamedTuple):
    """A batch that can be committed, on the clock that the engine will then have."""

    ordered: Events
    kept: Events  # the ordered events that lie within the run's bounds
    late: list[LateBatch]  # the late events that lie within those bounds
    through: int | None  # the engine's time after the batch; None if the stream has not begun
    snapshot_times: range


def checked(batch: EngineBatch, engine: EngineState, clock: Clock) -> CheckedBatch:
    """Work out what a batch will do, or raise if any part of it must be refused. This changes nothing."""
    question = engine.question
    _check_kind(batch.ordered, engine)
    rescaling = Rescaling.between(engine.clock, clock)
    time = rescaling.ticks(engine.time)
    ordered = on_clock(batch.ordered, clock)
    kept = engine.kept_span(clock).select(ordered)
    late = [part for given in batch.late if len((part := _kept_late(given, engine, clock)).events)]
    # With an upper bound, the event behind the watermark may lie beyond it, and then makes no snapshot due.
    watermark = -NEVER if batch.watermark is None or question.stop is not None else batch.watermark
    snapshots_after = time
    if not engine.events:
        watermarks = [rescaling.ticks(engine.late.first_watermark), *(part.watermarks.ticks.min() for part in late)]
        snapshots_after = int(min([*watermarks, *kept.start[:1]]))
        if not len(kept) and snapshots_after > watermark:
            return CheckedBatch(ordered, kept, late, None, range(0))
        engine.history.check(clock)
    if len(kept) and kept.start[0] < time:
        latest = (engine.clock or clock).format_time(engine.time)
        raise InputError(
            f"An event at {clock.format_time(kept.start[0])} came after the time {latest}. "
            "Give batches in time order, or use a pipeline with some lateness."
        )
    through = max(int(kept.start[-1]) if len(kept) else time, watermark)
    snapshot_times = question.snapshot_times(clock, snapshots_after, through, engine.limit_snapshots)
    return CheckedBatch(ordered, kept, late, through, snapshot_times)


def _check_kind(events: Events, engine: EngineState) -> None:
    if len(events) and stays_of(events) != engine.question.rule.stays:
        raise InputError(
            "Stays are mixed with other events, or with stays that are read otherwise. Read all alike; a pipeline "
            "takes stays from a FileSource or a KafkaSource that is given their place."
        )


def _kept_late(late: LateBatch, engine: EngineState, clock: Clock) -> LateBatch:
    events = on_clock(late.events, clock)
    watermarks = rescaled(late.watermarks.ticks, late.watermarks.clock.decimals, clock.decimals)
    inside = engine.kept_span(clock).holds(events)
    return LateBatch(events[inside], Times(watermarks[inside], clock))
