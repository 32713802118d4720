"""One partition of a topic as a lane.

Each has a consumer of its own. It fetches only while its lane has room, which pauses it when it is ahead; and a quiet
partition's long poll never delays a busy one on the same broker.
"""

from __future__ import annotations

import asyncio
import logging
import math
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import KafkaError, OffsetOutOfRangeError

from ...operators._base import InputError, TimereachError
from .._base import Anchored, Batch, PartitionPosition, Signalling
from .._kafka import Address, connect, disconnect
from .._reading import Decoder, ReadOptions

_POLL_MS = 250
_MOST_NOTES = 20
_LOST_AFTER = 3  # seconds without an answer to a fetch


@dataclass(frozen=True)
class Plan:
    """What the partitions of one source share."""

    address: Address
    options: ReadOptions
    record_time: bool
    idle: float
    wake_others: Callable[[Partition], Awaitable[Sequence[str]]]
    said: set[str] = field(default_factory=set)

    def say_once(self, level: int, text: str) -> None:
        if text not in self.said and len(self.said) < _MOST_NOTES:
            self.said.add(text)
            logging.getLogger("timereach").log(level, "%s", text)


def consumer_for(address: Address, **more: Any) -> AIOKafkaConsumer:
    # The defaults would skip removed offsets in silence, and read aborted transactions.
    safe = {"auto_offset_reset": "none", "enable_auto_commit": False, "isolation_level": "read_committed"}
    return AIOKafkaConsumer(**address.options(), **safe, fetch_max_wait_ms=_POLL_MS, **more)


class Partition(Anchored):
    def __init__(self, plan: Plan, place: TopicPartition, first: int, stop: int | None = None) -> None:
        self.name = f"{place.topic}[{place.partition}]"
        self.place = place
        self.offset = first
        self.end = stop
        self.resting = False
        self.silent_since = time.monotonic()
        self._plan = plan
        self._stop = stop
        self._decoder = Decoder(plan.options, self.name)

    async def read(self, position: Any) -> AsyncIterator[Batch]:
        if position is not None:
            self.offset = position["offset"]
            self._decoder.restore(position["decoder"])
        consumer = await connect(lambda: consumer_for(self._plan.address), self._plan.address, math.inf)
        try:
            consumer.assign([self.place])
            consumer.seek(self.place, self.offset)
            reminded = 0.0
            while self._stop is None or self.offset < self._stop:
                before = self.offset
                records = await self._fetch(consumer)
                if records:
                    yield await self._batch(records)
                    self.silent_since = time.monotonic()
                elif (
                    (idle := self._is_idle(consumer)) != self.resting
                    or before != self.offset
                    or time.monotonic() > reminded
                ):
                    self.resting = idle
                    reminded = time.monotonic() + 1
                    yield Signalling(position=self._position(), idle=idle, still_idle=lambda: self.resting)
        finally:
            await disconnect(consumer)

    def first_position(self) -> Any:
        return self._position()

    def _position(self) -> PartitionPosition:
        return {"offset": self.offset, "decoder": self._decoder.state()}

    async def _fetch(self, consumer: AIOKafkaConsumer) -> list[Any]:
        try:
            records = (await consumer.getmany(timeout_ms=_POLL_MS)).get(self.place, [])
        except OffsetOutOfRangeError:
            raise InputError(
                f"Offset {self.offset:,} of {self.name} is gone: retention has removed it, or the topic was made anew. "
                "Going on would lose events. Begin again with a new --state folder."
            ) from None
        except KafkaError as error:
            raise TimereachError(f"Cannot read {self.name}: {error}. Check the topic and its permissions.") from None
        self.offset = await consumer.position(self.place)  # not the last record's + 1: markers leave gaps
        if self._stop is not None and self.offset > self._stop:
            return [record for record in records if record.offset < self._stop]
        return records

    def _is_idle(self, consumer: AIOKafkaConsumer) -> bool:
        """Read to its end, silent for long enough, and lately heard to be so."""
        answered = consumer.last_poll_timestamp(self.place)
        end = consumer.last_stable_offset(self.place)
        if answered is None or time.time() - answered / 1000 > _LOST_AFTER or self.offset < (end or 0):
            self.silent_since = time.monotonic()
            return False
        return time.monotonic() - self.silent_since >= self._plan.idle

    async def _batch(self, records: list[Any]) -> Batch:
        values = [record.value for record in records]
        offsets = [record.offset for record in records]
        times = [record.timestamp for record in records] if self._plan.record_time else None
        batch = await asyncio.to_thread(
            self._decoder.decode_records, values, lambda i: f"{self.name}, offset {offsets[i]}", times
        )
        if problem := self._decoder.problem:
            self._plan.say_once(logging.WARNING, f"{self.place.topic}: {problem}")
        elif how := self._decoder.describe():
            self._plan.say_once(logging.INFO, f"Reading {self.place.topic}: {how}.")
        wakes = await self._plan.wake_others(self)
        self.resting = False
        return Signalling(batch.events, self._position(), batch.rejects, batch.origin, wakes=wakes)
