"""Write to a topic."""

from __future__ import annotations

import asyncio
import logging
import zlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from aiokafka import AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.errors import KafkaError, KafkaTimeoutError

from ...operators._base import TimereachError
from ...operators._model import Events, Table, columns_of
from ...operators._runtime import Texts
from .._base import KAFKA_SINK, Pace, Sink, stretches, to_json
from .._kafka import FAILURES, Address, connect, disconnect

log = logging.getLogger("timereach")
_EVENTS_AT_ONCE = 4000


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

    A snapshot's key is its time, or `final`; a reject's key is its origin. So a repeat has the same key.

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

    async def open(self, position: Any) -> None:
        self._producer = await _producer(self._address, 1, 20)

    async def write(self, records: Sequence[dict[str, Any]]) -> None:
        pause = 0.25
        while True:
            try:
                sent = [await self._producer.send(self._address.topics[0], to_json(r), _key(r)) for r in records]
                for outcome in await asyncio.gather(*sent, return_exceptions=True):
                    if isinstance(outcome, Exception):
                        raise outcome
                return
            except KafkaError as error:
                if not (error.retriable or isinstance(error, KafkaTimeoutError)):
                    raise _refused(self._address, error) from None
                if pause == 0.25:
                    log.warning("Kafka at %s takes no records. Trying again until it does.", self._address.brokers)
            await asyncio.sleep(pause)
            pause = min(2 * pause, 5)

    async def close(self) -> None:
        if self._producer is not None:
            await disconnect(self._producer)


def _key(record: dict[str, Any]) -> bytes:
    return str(record.get("origin") or ("final" if record.get("final") else record.get("time"))).encode()


async def produce(events: Events, address: Address, partitions: int, pace: Pace | None, progress: Callable) -> None:
    """Publish sorted events as JSON. All events of a source node go to one partition."""
    from .._output import json_lines

    producer = await _producer(address, partitions, 0)
    topic = address.topics[0]
    try:
        numbers = sorted(await producer.partitions_for(topic))
        homes = np.array([zlib.crc32(node) % len(numbers) for node in events.nodes.texts().to_bytes()])
        names = ["source", "target", "time", *["end"] * bool((events.end != events.start).any())]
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
