"""Write to a topic."""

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
from .._base import KAFKA_SINK, Pace, Sink, stretches, to_json
from .._kafka import FAILURES, FIRST_PAUSE, LONGEST_PAUSE, STARTUP_SECONDS, Address, Outage, connect, disconnect

_EVENTS_AT_ONCE = 4000
_TOO_LARGE = (MessageSizeTooLargeError, RecordListTooLargeError)
_LONGEST_RECORD = 2**19  # characters of a reject's text that are worth a second try


async def _producer(address: Address, partitions: int, patience: float) -> Any:
    """A producer for a topic, which is created if it does not exist."""
    settings = {"acks": "all", "max_request_size": 2**26, "max_batch_size": 2**19, "compression_type": "lz4"}
    producer = await connect(lambda: AIOKafkaProducer(**address.options(), **settings), address, patience)
    try:
        if address.topics[0] not in (await producer.client.fetch_all_metadata()).topics():
            admin = await connect(lambda: AIOKafkaAdminClient(**address.options()), address, 0)
            with suppress(*FAILURES):  # a broker may instead create topics at their first use
                await admin.create_topics([NewTopic(address.topics[0], partitions, -1, {})], timeout_ms=5000)
            await disconnect(admin)
        await producer.partitions_for(address.topics[0])
    except FAILURES as error:
        await disconnect(producer)
        raise _refused(address, error) from None
    return producer


def _refused(address: Address, error: Exception) -> TimereachError:
    return TimereachError(
        f"Cannot write to {address.topics[0]!r} at {address.brokers} ({error!r}). "
        "Check that the topic exists, its permissions, and its size limit."
    )


class KafkaSink(Sink):
    """Writes each record to `kafka://HOST:PORT/TOPIC` as JSON, at least once.

    A snapshot's key is its time, or `final`; a reject's is its origin, and an alert's its id.
    So a repeat has the same key.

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
        self._producer = await _producer(self._address, 1, STARTUP_SECONDS)

    async def write(self, records: Sequence[dict[str, Any]]) -> None:
        left = list(records)
        at_once = len(left)
        pause = FIRST_PAUSE
        while left:
            taken, error = await self._send(left[:at_once])
            del left[:taken]
            if error is None:
                self._outage.end()
            elif isinstance(error, _TOO_LARGE) and min(at_once, len(left)) > 1:
                at_once = min(at_once, len(left)) // 2
            elif isinstance(error, _TOO_LARGE):
                left[0] = self._shortened(left[0])
            elif isinstance(error, KafkaError) and not (error.retriable or isinstance(error, KafkaTimeoutError)):
                raise _refused(self._address, error) from None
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
        """How many were taken before the first failure, and that failure."""
        sent = []
        failure = None
        try:
            self._producer = self._producer or await _producer(self._address, 1, 0)
            for record in records:
                sent.append(await self._producer.send(self._address.topics[0], to_json(record), _key(record)))
        except (*FAILURES, TimereachError) as error:
            failure = error
        for taken, outcome in enumerate(await asyncio.gather(*sent, return_exceptions=True)):
            if isinstance(outcome, BaseException):
                return taken, outcome
        return len(sent), failure

    def _shortened(self, record: dict[str, Any]) -> dict[str, Any]:
        """A reject's text may be cut, as its origin says where the whole is."""
        if not (text := record.get("record")):
            raise TimereachError(
                f"A record of {len(to_json(record)):,} bytes is too large for {self._address.topics[0]!r} at "
                f"{self._address.brokers}. Raise the topic's max.message.bytes."
            )
        kept = text[: min(len(text) // 2, _LONGEST_RECORD)]
        return {**record, "record": kept, "shortened_from": record.get("shortened_from", len(text))}


def _key(record: dict[str, Any]) -> bytes:
    return str(
        record.get("origin") or record.get("id") or ("final" if record.get("final") else record.get("time"))
    ).encode()


async def produce(events: Events, address: Address, partitions: int, pace: Pace | None, progress: Callable) -> None:
    """Publish sorted events as JSON. All events of a source node go to one partition."""
    from .._output import json_lines

    producer = await _producer(address, partitions, 0)
    topic = address.topics[0]
    try:
        numbers = sorted(await producer.partitions_for(topic))
        homes = np.array([zlib.crc32(node) % len(numbers) for node in events.nodes.texts().to_bytes()])
        names = events[:1].table().columns[: 3 + bool((events.end != events.start).any())]
        async for first, stop in stretches(events, pace):
            for at in range(first, stop, _EVENTS_AT_ONCE):
                some = events[at : min(at + _EVENTS_AT_ONCE, stop)]
                (lines,) = json_lines(Table({name: columns_of(some.table())[name] for name in names}), ending="")
                values = Texts.from_arrow(lines)
                home = homes[some.source]
                sent = []
                for position in np.unique(home).tolist():
                    sent += await _send(producer, topic, numbers[position], values.take(home == position).to_bytes())
                await asyncio.gather(*sent)  # so that no partition runs ahead of the others
                progress(at + len(some), len(events))
    except FAILURES as error:
        raise _refused(address, error) from None
    finally:
        await disconnect(producer)


async def _send(producer: Any, topic: str, partition: int, values: list[bytes]) -> list[Any]:
    batch = producer.create_batch()
    sent = []
    for value in values:
        if batch.append(key=None, value=value, timestamp=None) is None:
            sent.append(await producer.send_batch(batch, topic, partition=partition))
            batch = producer.create_batch()
            batch.append(key=None, value=value, timestamp=None)
    return [*sent, await producer.send_batch(batch, topic, partition=partition)]
