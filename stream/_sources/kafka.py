"""This module makes a source of Kafka topics."""

from __future__ import annotations

import asyncio
import math
from collections import Counter
from collections.abc import AsyncIterator, Callable, Sequence
from typing import Any, Literal, Unpack

from ...operators._base import Time, UsageError, phrase, setting
from ...operators._model import Events, concatenate
from ...operators._runtime import Texts
from ...operators._time import SECONDS, Clock, Stamps, read_time
from .._base import Batch, BuiltinBatch, Source, SourceContext, SourceHealth
from .._kafka import EARLIEST, LATEST, Address, GroupCommitter, MetadataClient
from .._reading import FilterReview, ReadKeywords, ReadOptions, Skipped
from .partition import KafkaPartitionSource, KafkaReadContext
from .topics import TopicMonitor

_ENDS = {"earliest": EARLIEST, "latest": LATEST}


class KafkaSource(Source):
    """Topics at `kafka://HOST:PORT/TOPIC`, with commas between several brokers or topics.

    Args:
        url: names the brokers and the topics. Nothing connects before a pipeline runs.
        start_at: where a new run begins: `earliest`, `latest`, or a record time.
        record_time: take each event's time from its record.
        idle: a partition that is read to its end and silent for so many seconds stops holding the others back.
        group: checkpointed positions are committed to this consumer group.
        **reading: as for `read_events`.

    >>> from timereach.operators import ReachTracker
    >>> from timereach.stream import Pipeline
    >>> logons = KafkaSource("kafka://127.0.0.1:9092/logons", source="from.host", target="to.host")
    >>> pipeline = Pipeline(ReachTracker(directed=True), [logons], lateness="1m")
    """

    endless = True

    def __init__(
        self,
        url: str,
        *,
        start_at: Literal["earliest", "latest"] | Time = "earliest",
        record_time: bool = False,
        idle: float = 5.0,
        group: str = "timereach",
        **reading: Unpack[ReadKeywords],
    ) -> None:
        address = Address.parse(url)
        options = ReadOptions(**reading)
        if record_time and options.time is not None:
            raise UsageError(
                phrase("Both {} and {} were given. Give one of them.", setting("record_time"), setting("time"))
            )
        self.name = f"kafka:{','.join(sorted(address.topics))}"  # it names no broker, as brokers may change
        self._context = SourceContext(guesses_unit=options.time_unit is None and not record_time, stays=options.stays)
        self._reading = KafkaReadContext(
            MetadataClient(address), self._context, options, record_time, idle, self._wake_others
        )
        self._start_at = _ENDS[str(start_at)] if start_at in tuple(_ENDS) else _milliseconds(start_at)
        self._group = GroupCommitter(group, self._reading.metadata)
        self._topics: TopicMonitor | None = None

    def read(self, position: Any) -> AsyncIterator[Batch]:
        raise UsageError("A topic is read through its partitions. Give this source to a Pipeline.")

    def settings(self) -> dict[str, Any]:
        return self._reading.options.settings() | ({"record-time": True} if self._reading.record_time else {})

    async def partitions(self, resumed: bool) -> Sequence[Source]:
        if self._topics is None:
            self._topics = TopicMonitor(self._reading, self.endless)
            await self._topics.begin(EARLIEST if resumed else self._start_at)
        else:
            await self._topics.refresh()
        return self._known_partitions()

    async def commit(self, positions: dict[str, Any]) -> None:
        """Commit the offsets to the consumer group. They only serve lag tools, so this may fail in the background."""
        self._group.commit(
            {
                partition.topic_partition: positions[partition.name]["offset"]
                for partition in self._known_partitions()
                if partition.name in positions
            }
        )

    async def close(self) -> None:
        await self._group.close()
        self._reading.metadata.close()

    def _known_partitions(self) -> list[KafkaPartitionSource]:
        return list(self._topics.partitions.values()) if self._topics else []

    def _health(self) -> SourceHealth:
        lags = {
            partition.topic_partition: max(partition.end - partition.offset, 0)
            for partition in self._known_partitions()
        }
        return SourceHealth(not (self._topics and self._topics.outage), lags)

    async def _wake_others(self, awake: KafkaPartitionSource) -> Sequence[str]:
        return await self._topics.wake_others(awake) if self._topics else ()


def _milliseconds(value: Any) -> int:
    """Return an ISO 8601 date, or a Unix epoch in any usual unit, as a record time in milliseconds."""
    stamps = Stamps.from_numbers(Texts.of([value]))
    unit = stamps.clock(0).unit if stamps.readable[0] else "s"
    time = read_time(value, Clock(unit=unit), setting("start_at") + ", if not earliest or latest,")
    return max(0, math.ceil(time * SECONDS[unit] * 1000))


async def read_to_end(
    source: KafkaSource, skipped: Skipped, review: FilterReview, warn: Callable[[str], None]
) -> tuple[Events, Counter[str]]:
    """Return all events that are committed to the topics now, with their tally.

    Bad rows are counted in `skipped`, and what the filters met in `review`.
    """
    source.endless = False
    batches = []
    tally: Counter[str] = Counter()

    async def drain(partition: Source) -> None:
        async for batch in partition.read(None):
            skipped.add(batch.rejects)
            if isinstance(batch, BuiltinBatch):
                tally.update(batch.tally)
                review.add(batch.tally)
            if isinstance(batch.events, Events):
                batches.append(batch.events)

    draining = []
    try:
        draining = [asyncio.create_task(drain(partition)) for partition in await source.partitions(resumed=False)]
        for name, records in source._topics.uncommitted.items() if source._topics else ():  # noqa: SLF001
            warn(
                f"Left out {records:,} record{'s' * (records != 1)} at the end of {name}, behind a transaction that "
                "is still open. Read the topic again when it has ended."
            )
        while not all(task.done() for task in draining):
            done, waiting = await asyncio.wait(draining, timeout=2, return_when=asyncio.FIRST_EXCEPTION)
            await asyncio.gather(*done)
            if waiting:
                await source.partitions(resumed=True)  # this warns if the broker is lost
    finally:
        for task in draining:
            task.cancel()
        await asyncio.gather(*draining, return_exceptions=True)
        await source.close()
    return concatenate(batches), tally
