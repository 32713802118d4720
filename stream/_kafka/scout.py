"""Ask a cluster about its topics, without ever creating one."""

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
from .failures import FAILURES, lasting_failure
from .line import Line

# As record times, these ask for a partition's ends.
EARLIEST = -2
LATEST = -1
ANSWER_SECONDS = 4
_FRESH_SECONDS = 0.25
_TOPIC = 2  # as a kind of resource


class Scout:
    def __init__(self, address: Address) -> None:
        self.address = address
        self.leaders: dict[TopicPartition, Broker | None] = {}  # of all partitions, as last heard
        self.problems: dict[str, type[Exception]] = {}  # of the topics that were not described
        self._brokers: list[Broker] = []
        self._last_good: Broker | None = None
        self._lines: defaultdict[Broker, Line] = defaultdict(Line)
        self._turns: defaultdict[Broker, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._refreshing = asyncio.Lock()
        self._tried_at = -float("inf")

    async def refresh(self) -> None:
        async with self._refreshing:
            await self._refresh()

    async def refresh_if_stale(self) -> None:
        """For partitions that have lost their leader, and may all ask at once."""
        async with self._refreshing:
            if time.monotonic() > self._tried_at + _FRESH_SECONDS:
                with suppress(*FAILURES):
                    await self._refresh()

    async def offsets(
        self, places: Iterable[TopicPartition], moment: int, committed: bool = False
    ) -> dict[TopicPartition, int]:
        """The first offset from a record time on, or -1. A partition is left out if its leader does not answer.

        The `LATEST` is the high watermark; or if `committed`, the first record of any open transaction.
        """
        led = defaultdict(list)
        for place in places:
            if leader := self.leaders.get(place):
                led[leader].append(place)
        found = await asyncio.gather(*(self._offsets_at(*pair, moment, committed) for pair in led.items()))
        return {place: offset for some in found for place, offset in some.items()}

    async def may_be_compacted(self, topic: str) -> bool:
        with suppress(*FAILURES):
            answer = await self.ask_any(DescribeConfigsRequest([(_TOPIC, topic, ["cleanup.policy"])]))
            for *_, entries in answer.resources:
                if entries:
                    return "compact" in entries[0][1]
        return True

    async def ask(self, broker: Broker, request: Any) -> Any:
        async with self._turns[broker]:
            return await self._lines[broker].ask(broker, request, ANSWER_SECONDS)

    async def ask_any(self, request: Any) -> Any:
        """The address's own brokers are always among those tried, as the cluster may come back at another of them."""
        failures = []
        for broker in filter(None, dict.fromkeys([self._last_good, *self.address.listed(), *self._brokers])):
            try:
                answer = await self.ask(broker, request)
            except FAILURES as error:
                failures.append(error)
            else:
                self._last_good = broker
                return answer
        raise next((error for error in failures if lasting_failure(self.address, error)), failures[0])

    def close(self) -> None:
        for line in self._lines.values():
            line.close()

    async def _refresh(self) -> None:
        try:
            answer = await self.ask_any(MetadataRequest(list(self.address.topics), allow_auto_topic_creation=False))
        finally:
            self._tried_at = time.monotonic()
        brokers = {node: Broker(host, port) for node, host, port, *_ in answer.brokers}
        if not brokers:  # it is starting
            raise BrokerNotAvailableError
        self._brokers = list(brokers.values())
        self.problems = {topic: for_code(code) for code, topic, *_ in answer.topics if code}
        self.leaders = {
            TopicPartition(topic, number): brokers.get(leader)
            for _, topic, *_, partitions in answer.topics
            for _, number, leader, *_ in sorted(partitions, key=lambda partition: partition[1])
        }

    async def _offsets_at(
        self, leader: Broker, places: list[TopicPartition], moment: int, committed: bool
    ) -> dict[TopicPartition, int]:
        by_topic = defaultdict(list)
        for place in places:
            by_topic[place.topic].append((place.partition, moment))
        try:
            answer = await self.ask(leader, OffsetRequest(-1, int(committed), list(by_topic.items())))
        except FAILURES as error:
            if lasting_failure(self.address, error):
                raise
            return {}
        return {
            TopicPartition(topic, number): offset
            for topic, partitions in answer.topics
            for number, code, _, offset in partitions
            if not code
        }
