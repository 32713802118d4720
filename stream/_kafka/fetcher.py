"""Fetch a partition's committed records, and make sure that its offsets still name the same ones."""

from __future__ import annotations

import asyncio
import logging
import time
import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

from aiokafka import TopicPartition
from aiokafka.consumer.fetcher import READ_COMMITTED, PartitionRecords
from aiokafka.errors import (
    KafkaError,
    LeaderNotAvailableError,
    OffsetOutOfRangeError,
    TopicAuthorizationFailedError,
    for_code,
)
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.record.memory_records import MemoryRecords

from ...operators._base import InputError, TimereachError, UsageError
from .._base import StoredRecord
from .failures import FAILURES, FIRST_PAUSE, lasting_failure
from .line import Line
from .scout import EARLIEST, Scout

log = logging.getLogger("timereach")
_POLL_MS = 250
_FETCH_BYTES = 2**20  # a larger batch comes all the same
_FETCH_SECONDS = 15
_UNWATCHED_SECONDS = 1  # with no fetch for so long, the topic may have been replaced unseen


class Fetched(NamedTuple):
    records: Sequence[Any]
    offset: int  # of the next fetch: not the last record's + 1, as markers leave gaps
    last: StoredRecord | None
    at_end: bool  # the broker has just said that nothing waits, not even in an open transaction


class _Answer(NamedTuple):
    records: list[Any]
    offset: int
    high_watermark: int


def _identity(record: Any) -> StoredRecord:
    checksum = zlib.crc32(b"%a %a " % (record.timestamp, record.key))
    return StoredRecord(offset=record.offset, crc32=zlib.crc32(record.value or b"", checksum))


class Fetcher:
    """It has a connection of its own, so that a quiet partition's long poll never delays a busy one."""

    def __init__(
        self, scout: Scout, place: TopicPartition, offset: int, last: StoredRecord | None, may_skip: bool
    ) -> None:
        self.failure: BaseException | None = None  # of the last fetch, if waiting alone does not mend it
        self._scout = scout
        self._place = place
        self._name = f"{place.topic}[{place.partition}]"
        self._offset = offset
        self._last = last
        self._may_skip = may_skip  # but only where the run resumes
        self._line = Line()
        self._watched_at = -float("inf")  # when the offset was last known to be good

    async def fetch(self) -> Fetched:
        """The next records. There are none while the partition cannot be reached."""
        try:
            answer = await self._checked()
        except TopicAuthorizationFailedError:
            raise InputError(
                f"Kafka does not let this login read {self._name}. Grant it Read and Describe on the topic."
            ) from None
        except (*FAILURES, UsageError) as error:
            self.failure = error if isinstance(error, UsageError) else lasting_failure(self._scout.address, error)
            self._watched_at = -float("inf")
            await asyncio.sleep(1 if self.failure else FIRST_PAUSE)
            await self._scout.refresh_if_stale()
            return Fetched((), self._offset, self._last, False)
        self.failure = None
        if answer is None:
            return Fetched((), self._offset, self._last, False)
        self._watched_at = time.monotonic()
        self._may_skip = False
        self._offset = answer.offset
        self._last = _identity(answer.records[-1]) if answer.records else self._last
        return Fetched(answer.records, self._offset, self._last, self._offset >= answer.high_watermark)

    def close(self) -> None:
        self._line.close()

    async def _checked(self) -> _Answer | None:
        """None if it is not yet known what follows the offset."""
        watched = time.monotonic() < self._watched_at + _UNWATCHED_SECONDS
        connections = self._line.connections
        try:
            if watched or self._last is None:
                answer = await self._from(self._offset)
                if self._last is None or self._line.connections == connections:
                    return answer
            return await self._from_last(self._last)
        except OffsetOutOfRangeError:
            first = await self._first_offset()
        if self._last and self._last["offset"] < first <= self._offset:  # retention took only what had been read
            self._last = None
        elif self._offset < first:
            lost = f"retention has removed offsets {self._offset:,} to {first - 1:,} unread"
            self._give_up(lost, first)
        else:
            self._give_up(f"it no longer reaches offset {self._offset:,}, so it was truncated or made anew", first)
        return None

    async def _from_last(self, last: StoredRecord) -> _Answer | None:
        """Fetch the last record again, with those after it."""
        answer = await self._from(last["offset"])
        if answer.offset == last["offset"]:  # a new leader may take a moment to show all that it has
            await self._from(self._offset)
            return None
        old = [_identity(record) for record in answer.records if record.offset < self._offset]
        if old != [last] and (old or not await self._scout.may_be_compacted(self._place.topic)):
            other = f"offset {last['offset']:,} holds another record than was read, so it was truncated or made anew"
            self._give_up(other, await self._first_offset())
            return None
        self._last = last if old else None
        return answer._replace(records=answer.records[len(old) :], offset=max(answer.offset, self._offset))

    def _give_up(self, cause: str, first: int) -> None:
        if not self._may_skip:
            raise InputError(
                f"Cannot go on in {self._name}: {cause}. Start again with --rebuild, which keeps the history in "
                "--state and reads all that the partition holds now; or with a new --state folder."
            )
        log.warning("%s is read from offset %s, its first: %s.", self._name, f"{first:,}", cause)
        self._offset = first
        self._last = None

    async def _first_offset(self) -> int:
        if (first := (await self._scout.offsets([self._place], EARLIEST)).get(self._place)) is None:
            raise LeaderNotAvailableError
        return first

    async def _from(self, offset: int) -> _Answer:
        if (leader := self._scout.leaders.get(self._place)) is None:
            raise LeaderNotAvailableError
        wanted = [(self._place.topic, [(self._place.partition, offset, _FETCH_BYTES)])]
        request = FetchRequest(_POLL_MS, 1, _FETCH_BYTES, READ_COMMITTED, wanted)
        response = await self._line.ask(leader, request, _FETCH_SECONDS)
        if not response.topics:  # a quota throttles this client
            raise LeaderNotAvailableError
        ((_, ((_, code, high_watermark, *rest),)),) = response.topics
        if code:
            raise for_code(code)()
        aborted = rest[2] if response.API_VERSION >= 5 else rest[1]
        data = MemoryRecords(rest[-1] or b"")
        records = PartitionRecords(self._place, data, aborted, offset, None, None, True, READ_COMMITTED)
        try:
            return _Answer(list(records), records.next_fetch_offset, high_watermark)
        except KafkaError as error:
            raise TimereachError(
                f"Cannot read {self._name} from offset {offset:,}: {error}. Check the broker's disk, and the codec."
            ) from None
