"""Kafka topics as a source."""

from __future__ import annotations

import asyncio
import logging
import math
import time
from collections.abc import AsyncIterator, Sequence
from typing import Any

from aiokafka import TopicPartition

from ...operators._base import InputError, TimereachError, UsageError
from ...operators._model import Events, concatenate
from ...operators._runtime import Texts
from ...operators._time import SECONDS, Clock, Stamps, read_time
from .._base import Batch, Source, SourceHealth
from .._kafka import FAILURES, Address, connect, disconnect
from .._reading import ReadOptions, Skipped
from .partition import Partition, Plan, consumer_for

log = logging.getLogger("timereach")
_ANSWER_SECONDS = 4
_STARTUP_SECONDS = 20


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
        start_at: Any = "earliest",
        record_time: bool = False,
        idle: float = 5.0,
        group: str = "timereach",
        **reading: Any,
    ) -> None:
        self._address = Address.parse(url)
        self._plan = Plan(self._address, ReadOptions(**reading), record_time, idle, self._wake_others)
        if record_time and self._plan.options.time is not None:
            raise UsageError("Both --record-time and --time were given. Give one of them.")
        self._start_at = start_at if start_at in ("earliest", "latest") else _milliseconds(start_at)
        self.name = f"kafka:{','.join(sorted(self._address.topics))}"  # no broker, as that may change
        self._group = group
        self._parts: dict[TopicPartition, Partition] = {}
        self._scout: Any = None  # a consumer that reads no records
        self._reachable = True
        self._committing: asyncio.Task[None] | None = None
        self._to_commit: dict[TopicPartition, int] = {}

    def read(self, position: Any) -> AsyncIterator[Batch]:
        raise UsageError("A topic is read through its partitions. Give this source to a Pipeline.")

    def settings(self) -> dict[str, Any]:
        return self._plan.options.settings() | ({"record-time": True} if self._plan.record_time else {})

    async def partitions(self, resumed: bool) -> Sequence[Source]:
        first = self._scout is None
        if first:
            patience = _STARTUP_SECONDS if self.endless else 0
            self._scout = await connect(lambda: consumer_for(self._address), self._address, patience)
        try:
            async with asyncio.timeout(_STARTUP_SECONDS if first else _ANSWER_SECONDS):
                await self._survey("earliest" if resumed else self._start_at, first)
        except FAILURES as error:
            if first:
                raise TimereachError(f"Kafka at {self._address.brokers} does not answer ({error!r}).") from None
            if self._reachable:
                log.warning("Kafka at %s is lost. Trying again until it is back.", self._address.brokers)
            self._reachable = False
        else:
            if not self._reachable:
                log.info("Kafka at %s is back.", self._address.brokers)
            self._reachable = True
        return list(self._parts.values())

    async def commit(self, positions: dict[str, Any]) -> None:
        """For lag tools only, so it happens in the background and may fail."""
        parts = [part for part in self._parts.values() if part.name in positions]
        self._to_commit = {part.place: positions[part.name]["offset"] for part in parts}
        if self._committing is None or self._committing.done():
            self._committing = asyncio.create_task(self._commit())

    async def close(self) -> None:
        if self._committing is not None:
            await asyncio.wait([self._committing], timeout=_ANSWER_SECONDS)
            self._committing.cancel()
        if self._scout is not None:
            await disconnect(self._scout)

    def _health(self) -> SourceHealth:
        lags = {place: max((part.end or 0) - part.offset, 0) for place, part in self._parts.items()}
        return SourceHealth(self._reachable, lags)

    async def _survey(self, start_at: str | int, first: bool) -> None:
        # Ask about all topics: asking for one by name may create it, and the consumer's own view is minutes old.
        client = self._scout._client  # noqa: SLF001 - aiokafka's consumer offers no fresh metadata
        cluster = await client.fetch_all_metadata()
        for topic in self._address.topics:
            if first and not cluster.partitions_for_topic(topic):
                raise InputError(
                    f"There is no topic {topic!r} at {self._address.brokers}. Check its name, or create it."
                )
        places = [
            TopicPartition(t, p) for t in self._address.topics for p in sorted(cluster.partitions_for_topic(t) or ())
        ]
        if new := [place for place in places if place not in self._parts]:
            await client.set_topics(self._address.topics)
            await client.force_metadata_update()
        ends = await self._scout.end_offsets(places)
        if start_at == "latest" or not new:
            firsts = ends
        elif start_at == "earliest":
            firsts = await self._scout.beginning_offsets(new)
        else:
            found = await self._scout.offsets_for_times(dict.fromkeys(new, start_at))
            firsts = {place: found[place].offset if found[place] else ends[place] for place in new}
        for place in new:
            self._parts[place] = Partition(self._plan, place, firsts[place], None if self.endless else ends[place])
        for place in places:
            self._parts[place].end = ends[place]

    async def _wake_others(self, awake: Partition) -> Sequence[str]:
        """Before one partition's events move the watermark, count in the idle ones that have had events too."""
        resting = [part for part in self._parts.values() if part.resting and part is not awake]
        if resting and not awake.resting:  # or else the topic as a whole is waking, and all may be about to speak
            try:
                async with asyncio.timeout(_ANSWER_SECONDS):
                    ends = await self._scout.end_offsets([part.place for part in resting])
                resting = [part for part in resting if ends[part.place] > part.offset or not part.resting]
            except FAILURES:
                pass  # what cannot be reached is not idle
        for part in resting:
            part.resting = False
            part.silent_since = time.monotonic()
        return [part.name for part in resting]

    async def _commit(self) -> None:
        while offsets := self._to_commit:
            self._to_commit = {}
            member = None
            try:
                member = await connect(lambda: consumer_for(self._address, group_id=self._group), self._address, 0)
                member.assign(list(offsets))
                for place, offset in offsets.items():
                    member.seek(place, offset)
                member.pause(*offsets)
                await asyncio.wait_for(member.commit(offsets), _STARTUP_SECONDS)
            except (*FAILURES, TimereachError) as error:
                log.warning(
                    "Positions were not committed to the group %s (%r). Recovery does not need them.",
                    self._group,
                    error,
                )
            finally:
                if member is not None:
                    await disconnect(member)


def _milliseconds(value: Any) -> int:
    """An ISO 8601 date, or a Unix epoch in any usual unit."""
    stamps = Stamps.from_numbers(Texts.of([value]))
    unit = stamps.clock(0).unit if stamps.readable[0] else "s"
    return max(
        0,
        math.ceil(read_time(value, Clock(unit=unit), "--start-at, if not earliest or latest,") * SECONDS[unit] * 1000),
    )


async def read_to_end(source: KafkaSource, skipped: Skipped) -> Events:
    """All that the topics hold now."""
    source.endless = False
    parts = []

    async def drain(part: Source) -> None:
        async for batch in part.read(None):
            skipped.add(batch.rejects)
            if isinstance(batch.events, Events):
                parts.append(batch.events)

    draining = None
    try:
        draining = asyncio.gather(*map(drain, await source.partitions(resumed=False)))
        while not (await asyncio.wait([draining], timeout=2))[0]:
            await source.partitions(resumed=True)  # says so if the broker is lost
        draining.result()
    finally:
        if draining is not None:
            draining.cancel()
        await source.close()
    return concatenate(parts)
