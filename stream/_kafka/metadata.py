"""This module asks a Kafka cluster about its topics, without ever creating one."""

from __future__ import annotations

import asyncio
import time
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from aiokafka import TopicPartition
from aiokafka.errors import BrokerNotAvailableError, for_code
from aiokafka.protocol.admin import DescribeConfigsRequest
from aiokafka.protocol.metadata import MetadataRequest
from aiokafka.protocol.offset import OffsetRequest

from .address import Address, Broker
from .connection import BrokerConnection
from .failures import FAILURES, permanent_failure

# In place of a record's timestamp, these ask for the first and the last offset of a partition.
EARLIEST = -2
LATEST = -1
REQUEST_TIMEOUT_SECONDS = 4
_FRESH_SECONDS = 0.25  # for so long after a refresh, the metadata is not stale
_TOPIC_RESOURCE = 2  # the protocol's number for a topic, among the kinds of resource that have a configuration


class MetadataClient:
    """A client for the metadata of an address's topics: their partitions, leaders and offsets.

    It keeps one connection to each broker that it has asked.
    """

    def __init__(self, address: Address) -> None:
        self.address = address
        self.leaders: dict[TopicPartition, Broker | None] = {}  # each partition's leader, at the last refresh
        self.topic_errors: dict[str, type[Exception]] = {}  # the error for each topic that Kafka did not describe
        self._brokers: list[Broker] = []  # all that the cluster has
        self._last_good: Broker | None = None  # the broker that last answered `ask_any`
        self._connections: defaultdict[Broker, BrokerConnection] = defaultdict(BrokerConnection)
        self._request_locks: defaultdict[Broker, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._refreshing = asyncio.Lock()
        self._refreshed_at = -float("inf")  # a failed try counts too

    async def refresh(self) -> None:
        """Update `leaders` and the topics' errors from the cluster. Raise if no broker answers."""
        async with self._refreshing:
            await self._refresh()

    async def refresh_if_stale(self) -> None:
        """Refresh unless that was just tried, and ignore a failure.

        Partitions that have lost their leader call this, perhaps all at once.
        """
        async with self._refreshing:
            if time.monotonic() > self._refreshed_at + _FRESH_SECONDS:
                with suppress(*FAILURES):
                    await self._refresh()

    async def offsets(
        self, partitions: Iterable[TopicPartition], timestamp: int, committed: bool = False
    ) -> dict[TopicPartition, int]:
        """Return each partition's first offset at or after a record `timestamp`, or -1 if it has no such record.

        A partition is left out if its leader does not answer. `EARLIEST` gives the first offset. `LATEST` gives the
        high watermark; or with `committed`, the first record of any open transaction.
        """
        by_leader = defaultdict(list)
        for partition in partitions:
            if leader := self.leaders.get(partition):
                by_leader[leader].append(partition)
        found = await asyncio.gather(*(self._offsets_at(*pair, timestamp, committed) for pair in by_leader.items()))
        return {partition: offset for some in found for partition, offset in some.items()}

    async def may_be_compacted(self, topic: str) -> bool:
        """Return whether the topic's cleanup policy is compaction. If Kafka does not say, assume that it is."""
        with suppress(*FAILURES):
            response = await self.ask_any(DescribeConfigsRequest([(_TOPIC_RESOURCE, topic, ["cleanup.policy"])]))
            for *_, entries in response.resources:
                if entries:
                    return "compact" in entries[0][1]
        return True

    async def ask(self, broker: Broker, request: Any) -> Any:
        """Send a request to one broker, after any earlier requests to it, and return the response."""
        async with self._request_locks[broker]:
            return await self._connections[broker].ask(broker, request, REQUEST_TIMEOUT_SECONDS)

    async def ask_any(self, request: Any) -> Any:
        """Try a request on each known broker, and return the first response.

        The address's own brokers are always among those tried, as the cluster may come back at another of them. If all
        fail, a permanent failure is raised in preference to the others.
        """
        failures = []
        for broker in filter(None, dict.fromkeys([self._last_good, *self.address.bootstrap_brokers(), *self._brokers])):
            try:
                response = await self.ask(broker, request)
            except FAILURES as error:
                failures.append(error)
            else:
                self._last_good = broker
                return response
        raise next((error for error in failures if permanent_failure(self.address, error)), failures[0])

    def close(self) -> None:
        for connection in self._connections.values():
            connection.close()

    async def _refresh(self) -> None:
        try:
            response = await self.ask_any(MetadataRequest(list(self.address.topics), allow_auto_topic_creation=False))
        finally:
            self._refreshed_at = time.monotonic()
        brokers = {node: Broker(host, port) for node, host, port, *_ in response.brokers}
        if not brokers:  # the cluster is still starting
            raise BrokerNotAvailableError
        self._brokers = list(brokers.values())
        self.topic_errors = {topic: for_code(code) for code, topic, *_ in response.topics if code}
        self.leaders = {
            TopicPartition(topic, number): brokers.get(leader)
            for _, topic, *_, partitions in response.topics
            for _, number, leader, *_ in sorted(partitions, key=lambda partition: partition[1])
        }

    async def _offsets_at(
        self, leader: Broker, partitions: list[TopicPartition], timestamp: int, committed: bool
    ) -> dict[TopicPartition, int]:
        by_topic = defaultdict(list)
        for partition in partitions:
            by_topic[partition.topic].append((partition.partition, timestamp))
        try:
            response = await self.ask(leader, OffsetRequest(-1, int(committed), list(by_topic.items())))
        except FAILURES as error:
            if permanent_failure(self.address, error):
                raise
            return {}
        return {
            TopicPartition(topic, number): offset
            for topic, results in response.topics
            for number, code, _, offset in results
            if not code
        }
