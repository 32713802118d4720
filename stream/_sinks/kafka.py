"""This module writes to a Kafka topic: records through `KafkaSink`, and events through `produce`."""

from __future__ import annotations

import asyncio
import zlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from aiokafka import AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.errors import KafkaError, KafkaTimeoutError, MessageSizeTooLargeError, RecordListTooLargeError

from ...operators._base import TimereachError
from ...operators._model import Events, Table, columns_of
from ...operators._runtime import Texts
from .._base import KAFKA_SINK, Pace, Sink, due_ranges, to_json
from .._kafka import FAILURES, FIRST_PAUSE, LONGEST_PAUSE, STARTUP_SECONDS, Address, Outage, connect, disconnect

_EVENTS_AT_ONCE = 4000
_TOO_LARGE = (MessageSizeTooLargeError, RecordListTooLargeError)
_LONGEST_REJECT_TEXT = 2**19  # characters that are kept, at most, of a reject that was too large


async def _start_producer(address: Address, partitions: int, retry_seconds: float) -> Any:
    """Return a started producer for the address's topic. A missing topic is created, with so many `partitions`."""
    settings = {"acks": "all", "max_request_size": 2**26, "max_batch_size": 2**19, "compression_type": "lz4"}
    producer = await connect(lambda: AIOKafkaProducer(**address.options(), **settings), address, retry_seconds)
    try:
        if address.topics[0] not in (await producer.client.fetch_all_metadata()).topics():
            admin = await connect(lambda: AIOKafkaAdminClient(**address.options()), address, 0)
            with suppress(*FAILURES):  # a broker may instead create topics at their first use
                await admin.create_topics([NewTopic(address.topics[0], partitions, -1, {})], timeout_ms=5000)
            await disconnect(admin)
        await producer.partitions_for(address.topics[0])
    except FAILURES as error:
        await disconnect(producer)
        raise _write_error(address, error) from None
    return producer


def _write_error(address: Address, error: Exception) -> TimereachError:
    return TimereachError(
        f"Cannot write to {address.topics[0]!r} at {address.brokers} ({error!r}). "
        "Check that the topic exists, its permissions, and its size limit."
    )


class KafkaSink(Sink):
    """A sink that writes each record to `kafka://HOST:PORT/TOPIC` as JSON, at least once.

    A snapshot's key is its time, or `final`; a reject's is its origin, and an alert's is its id.
    So a record that is written again has the same key.

    Args:
        url: names the brokers and one topic. Nothing connects before a pipeline runs.

    >>> from timereach.operators import ReachTracker
    >>> from timereach.stream import FileSource, Pipeline
    >>> sink = KafkaSink("kafka://127.0.0.1:9092/snapshots")
    >>> pipeline = Pipeline(ReachTracker(every="1h"), [FileSource("log.txt")], [sink])
    """

    _stored_name = KAFKA_SINK

    def __init__(self, url: str) -> None:
        self._address = Address.parse(url, one_topic=True)
        self._producer: Any = None
        self._outage = Outage(self._address, "takes no records")

    async def open(self, position: Any) -> None:
        self._producer = await _start_producer(self._address, 1, STARTUP_SECONDS)

    async def write(self, records: Sequence[dict[str, Any]]) -> None:
        """Write the records in order, and keep trying through an outage.

        A batch that is too large is halved, and a single reject that is too large is shortened.
        """
        unsent = list(records)
        batch_size = len(unsent)
        pause = FIRST_PAUSE
        while unsent:
            taken, error = await self._send(unsent[:batch_size])
            del unsent[:taken]
            if error is None:
                self._outage.end()
            elif isinstance(error, _TOO_LARGE) and min(batch_size, len(unsent)) > 1:
                batch_size = min(batch_size, len(unsent)) // 2
            elif isinstance(error, _TOO_LARGE):
                unsent[0] = self._shortened(unsent[0])
            elif isinstance(error, KafkaError) and not (error.retriable or isinstance(error, KafkaTimeoutError)):
                raise _write_error(self._address, error) from None
            else:  # a new producer tries all of the address's brokers, and reads the password again
                self._outage.note(error)
                await self.close()
                await asyncio.sleep(pause)
                pause = min(2 * pause, LONGEST_PAUSE)

    async def close(self) -> None:
        if self._producer is not None:
            await disconnect(self._producer)
        self._producer = None

    async def _send(self, records: Sequence[dict[str, Any]]) -> tuple[int, BaseException | None]:
        """Send the records. Return how many Kafka took before the first failure, and that failure or None."""
        sent = []
        failure = None
        try:
            self._producer = self._producer or await _start_producer(self._address, 1, 0)
            for record in records:
                sent.append(await self._producer.send(self._address.topics[0], to_json(record), _key(record)))
        except (*FAILURES, TimereachError) as error:
            failure = error
        for taken, outcome in enumerate(await asyncio.gather(*sent, return_exceptions=True)):
            if isinstance(outcome, BaseException):
                return taken, outcome
        return len(sent), failure

    def _shortened(self, record: dict[str, Any]) -> dict[str, Any]:
        """Return a reject with its text cut to half or less; its origin still says where the whole text is.

        Any other record cannot be shortened, and raises an error.
        """
        if not (text := record.get("record")):
            raise TimereachError(
                f"A record of {len(to_json(record)):,} bytes is too large for {self._address.topics[0]!r} at "
                f"{self._address.brokers}. Raise the topic's max.message.bytes."
            )
        kept = text[: min(len(text) // 2, _LONGEST_REJECT_TEXT)]
        return {**record, "record": kept, "shortened_from": record.get("shortened_from", len(text))}


def _key(record: dict[str, Any]) -> bytes:
    """Return a record's Kafka key: a reject's origin, an alert's id, or a snapshot's time or `final`."""
    return str(
        record.get("origin") or record.get("id") or ("final" if record.get("final") else record.get("time"))
    ).encode()


async def produce(events: Events, address: Address, partitions: int, pace: Pace | None, progress: Callable) -> None:
    """Publish sorted events as JSON. All events of one source node go to one partition.

    A missing topic is created, with so many `partitions`. `progress` is called with the number of events sent so far,
    and their total.
    """
    from .._output import json_lines

    producer = await _start_producer(address, partitions, 0)
    topic = address.topics[0]
    try:
        numbers = sorted(await producer.partitions_for(topic))
        partition_of_node = np.array([zlib.crc32(node) % len(numbers) for node in events.nodes.texts().to_bytes()])
        has_ends = bool((events.end != events.start).any())
        names = events[:1].table().columns[: 3 + has_ends]
        async for first, stop in due_ranges(events, pace):
            for at in range(first, stop, _EVENTS_AT_ONCE):
                batch = events[at : min(at + _EVENTS_AT_ONCE, stop)]
                (lines,) = json_lines(Table({name: columns_of(batch.table())[name] for name in names}), ending="")
                values = Texts.from_arrow(lines)
                partition_of_event = partition_of_node[batch.source]
                sent = []
                for position in np.unique(partition_of_event).tolist():
                    own_values = values.take(partition_of_event == position).to_bytes()
                    sent += await _send_to_partition(producer, topic, numbers[position], own_values)
                await asyncio.gather(*sent)  # so that no partition runs ahead of the others
                progress(at + len(batch), len(events))
    except FAILURES as error:
        raise _write_error(address, error) from None
    finally:
        await disconnect(producer)


async def _send_to_partition(producer: Any, topic: str, partition: int, values: list[bytes]) -> list[Any]:
    """Queue the values for one partition, in as few batches as hold them. Return a future for each batch."""
    batch = producer.create_batch()
    sent = []
    for value in values:
        if batch.append(key=None, value=value, timestamp=None) is None:
            sent.append(await producer.send_batch(batch, topic, partition=partition))
            batch = producer.create_batch()
            batch.append(key=None, value=value, timestamp=None)
    return [*sent, await producer.send_batch(batch, topic, partition=partition)]
