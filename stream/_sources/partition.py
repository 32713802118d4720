"""This module reads one partition of a topic.

A partition fetches only as fast as the run takes its batches, which pauses it when it is ahead of the others.
"""

from __future__ import annotations

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from aiokafka import TopicPartition

from .._base import Batch, BuiltinBatch, PartitionPosition, PinnedStartSource, SourceContext, StoredRecord
from .._kafka import Fetched, Fetcher, MetadataClient
from .._reading import Decoder, ReadOptions

_MOST_NOTES = 20


@dataclass(frozen=True)
class KafkaReadContext:
    """The settings and services that all partitions of one `KafkaSource` share."""

    metadata: MetadataClient
    source: SourceContext
    options: ReadOptions
    record_time: bool
    idle: float  # the seconds of silence after which a partition is idle
    wake_others: Callable[[KafkaPartitionSource], Awaitable[Sequence[str]]]  # `TopicMonitor.wake_others`
    logged: set[str] = field(default_factory=set)

    def log_once(self, level: int, text: str) -> None:
        """Log a text unless it was logged before, or too many others were."""
        if text not in self.logged and len(self.logged) < _MOST_NOTES:
            self.logged.add(text)
            logging.getLogger("timereach").log(level, "%s", text)


def partition_name(topic_partition: TopicPartition) -> str:
    return f"{topic_partition.topic}[{topic_partition.partition}]"


class KafkaPartitionSource(PinnedStartSource):
    """One partition of a topic as a source. It reads from the offset `first`, up to `stop` or for ever."""

    def __init__(
        self, context: KafkaReadContext, topic_partition: TopicPartition, first: int, stop: int | None = None
    ) -> None:
        self.name = partition_name(topic_partition)
        self.topic_partition = topic_partition
        self.offset = first
        self.end = stop or first  # the high watermark, as last heard
        self.marked_idle = False
        self.silent_since = time.monotonic()
        self.failure: BaseException | None = None  # an error that blocks reading, and that waiting does not mend
        self._context = context
        self._stop = stop
        self._last: StoredRecord | None = None
        self._decoder = Decoder(context.options, self.name)

    async def read(self, position: Any) -> AsyncIterator[Batch]:
        if position is not None:
            self.offset = position["offset"]
            self._last = position.get("last")
            self._decoder.restore(position["decoder"])
        fetcher = Fetcher(
            self._context.metadata, self.topic_partition, self.offset, self._last, self._context.source.may_skip
        )
        next_fetch = asyncio.ensure_future(fetcher.fetch())
        next_report_at = 0.0
        try:
            while self._stop is None or self.offset < self._stop:
                fetched = await next_fetch
                self.failure = fetcher.failure
                next_fetch = asyncio.ensure_future(fetcher.fetch())  # the next fetch runs while these are decoded
                moved = self.offset != fetched.offset
                if records := self._take(fetched):
                    yield await self._batch(records)
                    self.silent_since = time.monotonic()
                elif (idle := self._is_idle(fetched)) != self.marked_idle or moved or time.monotonic() > next_report_at:
                    self.marked_idle = idle
                    next_report_at = time.monotonic() + 1
                    yield BuiltinBatch(position=self._position(), idle=idle, still_idle=lambda: self.marked_idle)
        finally:
            next_fetch.cancel()
            await asyncio.gather(next_fetch, return_exceptions=True)
            fetcher.close()

    def first_position(self) -> Any:
        return self._position()

    def _position(self) -> PartitionPosition:
        position = PartitionPosition(offset=self.offset, decoder=self._decoder.state())
        if self._last:
            position["last"] = self._last
        return position

    def _take(self, fetched: Fetched) -> Sequence[Any]:
        """Move the position past a fetch, and return those of its records that come before the stop."""
        self.offset = fetched.offset
        self._last = fetched.last
        if self._stop is not None and self.offset > self._stop:
            return [record for record in fetched.records if record.offset < self._stop]
        return fetched.records

    def _is_idle(self, fetched: Fetched) -> bool:
        """Return whether the partition is read to its end, and has been silent for long enough."""
        if not fetched.at_end:
            self.silent_since = time.monotonic()
        return fetched.at_end and time.monotonic() - self.silent_since >= self._context.idle

    async def _batch(self, records: Sequence[Any]) -> Batch:
        """Decode records into a batch, which also names the idle partitions that the run must wait for again."""
        values = [record.value for record in records]
        offsets = [record.offset for record in records]
        times = None
        if self._context.record_time:
            times = [-1 if record.timestamp is None else record.timestamp for record in records]
        batch = await asyncio.to_thread(
            self._decoder.decode_records, values, lambda i: f"{self.name}, offset {offsets[i]}", times
        )
        if problem := self._decoder.problem:
            self._context.log_once(logging.WARNING, f"{self.topic_partition.topic}: " + problem)
        elif how := self._decoder.describe():
            self._context.log_once(logging.INFO, f"Reading {self.topic_partition.topic}: {how}.")
        woken_partitions = await self._context.wake_others(self)
        self.marked_idle = False
        return replace(batch, position=self._position(), woken_partitions=woken_partitions)
