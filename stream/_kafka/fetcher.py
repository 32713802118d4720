"""This module fetches a partition's committed records, and checks that its offsets still name the same records.

A topic can be truncated, or deleted and made anew, so that a saved offset points at other records. After a restart, a
reconnection or a pause, the last record is therefore fetched again and compared with its fingerprint.
"""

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

from ...operators._base import InputError, TimereachError, UsageError, phrase, setting
from .._base import StoredRecord
from .connection import BrokerConnection
from .failures import FAILURES, FIRST_PAUSE, permanent_failure
from .metadata import EARLIEST, MetadataClient

log = logging.getLogger("timereach")
_POLL_MS = 250  # how long a broker may hold a fetch while it has no records
_FETCH_BYTES = 2**20  # a broker sends a larger batch of records whole, despite this limit
_FETCH_TIMEOUT_SECONDS = 15
_VERIFIED_FOR_SECONDS = 1  # after so long without a fetch, the topic may have been replaced unnoticed


class Fetched(NamedTuple):
    """The result of one fetch: the new records, and where to go on."""

    records: Sequence[Any]
    offset: int  # where the next fetch begins; not always the last record's + 1, as transaction markers leave gaps
    last: StoredRecord | None  # the fingerprint of the last record read, in this fetch or an earlier one
    at_end: bool  # the broker has just said that nothing waits, not even in an open transaction


class _FetchResponse(NamedTuple):
    records: list[Any]
    offset: int  # where the next fetch begins
    high_watermark: int


def _fingerprint(record: Any) -> StoredRecord:
    """Return a record's offset, with a checksum of its timestamp, key and value."""
    checksum = zlib.crc32(b"%a %a " % (record.timestamp, record.key))
    return StoredRecord(offset=record.offset, crc32=zlib.crc32(record.value or b"", checksum))


class Fetcher:
    """A reader of one partition.

    Each has a connection of its own, so that a quiet partition's long poll never delays a busy one.
    """

    def __init__(
        self,
        metadata: MetadataClient,
        partition: TopicPartition,
        offset: int,
        last: StoredRecord | None,
        may_skip: bool,
    ) -> None:
        """Begin at `offset`. `last` is the fingerprint of the last record read before it, if that is known.

        With `may_skip`, an invalid `offset` is no error: the partition is read from its first offset, with a warning.
        """
        self.failure: BaseException | None = None  # the last fetch's failure, if that was permanent
        self._metadata = metadata
        self._partition = partition
        self._name = f"{partition.topic}[{partition.partition}]"
        self._offset = offset
        self._last = last
        self._may_skip = may_skip  # holds only until the first successful fetch
        self._connection = BrokerConnection()
        self._verified_at = -float("inf")  # when the offset was last known to be good

    async def fetch(self) -> Fetched:
        """Return the next records. There are none while the partition cannot be reached."""
        try:
            response = await self._fetch_verified()
        except TopicAuthorizationFailedError:
            raise InputError(
                f"Kafka does not let this login read {self._name}. Grant it Read and Describe on the topic."
            ) from None
        except (*FAILURES, UsageError) as error:
            self.failure = error if isinstance(error, UsageError) else permanent_failure(self._metadata.address, error)
            self._verified_at = -float("inf")
            await asyncio.sleep(1 if self.failure else FIRST_PAUSE)
            await self._metadata.refresh_if_stale()
            return Fetched((), self._offset, self._last, False)
        self.failure = None
        if response is None:
            return Fetched((), self._offset, self._last, False)
        self._verified_at = time.monotonic()
        self._may_skip = False
        self._offset = response.offset
        self._last = _fingerprint(response.records[-1]) if response.records else self._last
        return Fetched(response.records, self._offset, self._last, self._offset >= response.high_watermark)

    def close(self) -> None:
        self._connection.close()

    async def _fetch_verified(self) -> _FetchResponse | None:
        """Fetch from the current offset, and verify that offset if the topic may have changed.

        Return None if it is not yet known what follows the offset. The next fetch then tries again.
        """
        is_verified = time.monotonic() < self._verified_at + _VERIFIED_FOR_SECONDS
        times_connected = self._connection.times_connected
        try:
            if is_verified or self._last is None:
                response = await self._fetch_from(self._offset)
                if self._last is None or self._connection.times_connected == times_connected:
                    return response
            return await self._fetch_and_compare(self._last)
        except OffsetOutOfRangeError:
            first = await self._first_offset()
        if self._last and self._last["offset"] < first <= self._offset:  # retention took only what had been read
            self._last = None
        elif self._offset < first:
            cause = f"retention has removed offsets {self._offset:,} to {first - 1:,} unread"
            self._abandon_offset(cause, first)
        else:
            cause = f"it no longer reaches offset {self._offset:,}, so it was truncated or made anew"
            self._abandon_offset(cause, first)
        return None

    async def _fetch_and_compare(self, last: StoredRecord) -> _FetchResponse | None:
        """Fetch the last record again, compare it with its fingerprint, and return the records after it.

        Return None if the comparison has to wait, or if the offset was abandoned.
        """
        response = await self._fetch_from(last["offset"])
        if response.offset == last["offset"]:  # a new leader may take a moment to show all that it has
            await self._fetch_from(self._offset)
            return None
        reread = [_fingerprint(record) for record in response.records if record.offset < self._offset]
        # Compaction may remove the last record, but never puts another in its place.
        if reread != [last] and (reread or not await self._metadata.may_be_compacted(self._partition.topic)):
            cause = f"offset {last['offset']:,} holds another record than was read, so it was truncated or made anew"
            self._abandon_offset(cause, await self._first_offset())
            return None
        self._last = last if reread else None
        return response._replace(records=response.records[len(reread) :], offset=max(response.offset, self._offset))

    def _abandon_offset(self, cause: str, first: int) -> None:
        """Raise an error for an offset that is no longer valid; or if skipping is allowed, go to the offset `first`."""
        if not self._may_skip:
            raise InputError(
                phrase(
                    "Cannot go on in {name}: {cause}. Start again with {rebuild}, which keeps the history in "
                    "{state} and reads all that the partition holds now; or with a new {state} folder.",
                    name=self._name,
                    cause=cause,
                    rebuild=setting("rebuild", True),
                    state=setting("state"),
                )
            )
        log.warning("%s is read from offset %s, its first: %s.", self._name, f"{first:,}", cause)
        self._offset = first
        self._last = None

    async def _first_offset(self) -> int:
        if (first := (await self._metadata.offsets([self._partition], EARLIEST)).get(self._partition)) is None:
            raise LeaderNotAvailableError
        return first

    async def _fetch_from(self, offset: int) -> _FetchResponse:
        """Send one fetch request to the partition's leader, and decode the committed records in its response."""
        if (leader := self._metadata.leaders.get(self._partition)) is None:
            raise LeaderNotAvailableError
        topics = [(self._partition.topic, [(self._partition.partition, offset, _FETCH_BYTES)])]
        request = FetchRequest(_POLL_MS, 1, _FETCH_BYTES, READ_COMMITTED, topics)
        response = await self._connection.ask(leader, request, _FETCH_TIMEOUT_SECONDS)
        if not response.topics:  # a quota throttles this client
            raise LeaderNotAvailableError
        ((_, ((_, code, high_watermark, *rest),)),) = response.topics
        if code:
            raise for_code(code)()
        aborted = rest[2] if response.API_VERSION >= 5 else rest[1]
        data = MemoryRecords(rest[-1] or b"")
        records = PartitionRecords(self._partition, data, aborted, offset, None, None, True, READ_COMMITTED)
        try:
            return _FetchResponse(list(records), records.next_fetch_offset, high_watermark)
        except KafkaError as error:
            raise TimereachError(
                f"Cannot read {self._name} from offset {offset:,}: {error}. Check the broker's disk, and the codec."
            ) from None
