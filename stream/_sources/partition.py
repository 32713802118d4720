"""One partition of a topic as a lane. It fetches only while its lane has room, which pauses it when it is ahead."""

from __future__ import annotations

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from aiokafka import TopicPartition

from .._base import Anchored, Batch, Link, PartitionPosition, Signalling, StoredRecord
from .._kafka import Fetched, Fetcher, Scout
from .._reading import Decoder, ReadOptions

_MOST_NOTES = 20


@dataclass(frozen=True)
class Plan:
    """What the partitions of one source share."""

    scout: Scout
    link: Link
    options: ReadOptions
    record_time: bool
    idle: float
    wake_others: Callable[[Partition], Awaitable[Sequence[str]]]
    said: set[str] = field(default_factory=set)

    def say_once(self, level: int, text: str) -> None:
        if text not in self.said and len(self.said) < _MOST_NOTES:
            self.said.add(text)
            logging.getLogger("timereach").log(level, "%s", text)


def lane_name(place: TopicPartition) -> str:
    return f"{place.topic}[{place.partition}]"


class Partition(Anchored):
    def __init__(self, plan: Plan, place: TopicPartition, first: int, stop: int | None = None) -> None:
        self.name = lane_name(place)
        self.place = place
        self.offset = first
        self.end = stop or first  # the high watermark, as last heard
        self.resting = False
        self.silent_since = time.monotonic()
        self.failure: BaseException | None = None  # that keeps it from being read, and that waiting does not mend
        self._plan = plan
        self._stop = stop
        self._last: StoredRecord | None = None
        self._decoder = Decoder(plan.options, self.name)

    async def read(self, position: Any) -> AsyncIterator[Batch]:
        if position is not None:
            self.offset = position["offset"]
            self._last = position.get("last")
            self._decoder.restore(position["decoder"])
        fetcher = Fetcher(self._plan.scout, self.place, self.offset, self._last, self._plan.link.may_skip)
        coming = asyncio.ensure_future(fetcher.fetch())
        reminded = 0.0
        try:
            while self._stop is None or self.offset < self._stop:
                fetched = await coming
                self.failure = fetcher.failure
                coming = asyncio.ensure_future(fetcher.fetch())  # while these are decoded
                moved = self.offset != fetched.offset
                if records := self._take(fetched):
                    yield await self._batch(records)
                    self.silent_since = time.monotonic()
                elif (idle := self._is_idle(fetched)) != self.resting or moved or time.monotonic() > reminded:
                    self.resting = idle
                    reminded = time.monotonic() + 1
                    yield Signalling(position=self._position(), idle=idle, still_idle=lambda: self.resting)
        finally:
            coming.cancel()
            await asyncio.gather(coming, return_exceptions=True)
            fetcher.close()

    def first_position(self) -> Any:
        return self._position()

    def _position(self) -> PartitionPosition:
        position = PartitionPosition(offset=self.offset, decoder=self._decoder.state())
        if self._last:
            position["last"] = self._last
        return position

    def _take(self, fetched: Fetched) -> Sequence[Any]:
        self.offset = fetched.offset
        self._last = fetched.last
        if self._stop is not None and self.offset > self._stop:
            return [record for record in fetched.records if record.offset < self._stop]
        return fetched.records

    def _is_idle(self, fetched: Fetched) -> bool:
        """Read to its end, and silent for long enough."""
        if not fetched.at_end:
            self.silent_since = time.monotonic()
        return fetched.at_end and time.monotonic() - self.silent_since >= self._plan.idle

    async def _batch(self, records: Sequence[Any]) -> Batch:
        values = [record.value for record in records]
        offsets = [record.offset for record in records]
        times = None
        if self._plan.record_time:
            times = [-1 if record.timestamp is None else record.timestamp for record in records]
        batch = await asyncio.to_thread(
            self._decoder.decode_records, values, lambda i: f"{self.name}, offset {offsets[i]}", times
        )
        if problem := self._decoder.problem:
            self._plan.say_once(logging.WARNING, f"{self.place.topic}: " + problem)
        elif how := self._decoder.describe():
            self._plan.say_once(logging.INFO, f"Reading {self.place.topic}: {how}.")
        wakes = await self._plan.wake_others(self)
        self.resting = False
        return replace(batch, position=self._position(), wakes=wakes)
