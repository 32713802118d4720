"""Tell a consumer group how far a run has come. This is for lag tools only, so it may fail."""

from __future__ import annotations

import asyncio
import logging
from collections import defaultdict
from contextlib import suppress

from aiokafka import TopicPartition
from aiokafka.errors import IncompatibleBrokerVersion, KafkaError, for_code
from aiokafka.protocol.admin import DescribeGroupsRequest
from aiokafka.protocol.commit import OffsetCommitRequest
from aiokafka.protocol.coordination import FindCoordinatorRequest

from ...operators._base import UsageError
from .address import Broker
from .failures import FAILURES, FIRST_PAUSE
from .scout import ANSWER_SECONDS, Scout

log = logging.getLogger("timereach")
_NOT_A_MEMBER = (22, 25, 35, 113)  # what a group that has members answers, under either of its protocols
_TRIES = 6  # a new cluster first has to create its topic of offsets


class Group:
    def __init__(self, name: str, scout: Scout) -> None:
        self._name = name
        self._scout = scout
        self._offsets: dict[TopicPartition, int] = {}
        self._task: asyncio.Task[None] | None = None
        self._taken = False  # by another consumer
        self._failing = False

    def commit(self, offsets: dict[TopicPartition, int]) -> None:
        """In the background."""
        self._offsets = offsets
        if self._task is None or self._task.done():
            self._task = asyncio.create_task(self._commit_latest())

    async def close(self) -> None:
        if self._task is not None:
            await asyncio.wait([self._task], timeout=ANSWER_SECONDS)
            self._task.cancel()

    async def _commit_latest(self) -> None:
        tries = 0
        while (offsets := self._offsets) and not self._taken:
            try:
                self._taken = not await self._commit(offsets)
            except (*FAILURES, UsageError) as error:
                tries += 1
                if tries < _TRIES and isinstance(error, KafkaError) and error.retriable:
                    await asyncio.sleep(FIRST_PAUSE * tries)
                    continue
                if not self._failing:
                    log.warning(
                        f"Positions were not committed to the group {self._name} ({error!r}). "
                        "Recovery does not need them."
                    )
                self._failing = True
                return
            self._failing = False
            if self._taken:
                log.warning(
                    f"Another consumer uses the group {self._name}, so no more positions are committed to it: they "
                    "would overwrite its own. Recovery does not need them; for lag tools, give another --group."
                )
            if self._offsets is offsets:
                return

    async def _commit(self, offsets: dict[TopicPartition, int]) -> bool:
        """Say whether the group is free of other consumers."""
        found = await self._scout.ask_any(FindCoordinatorRequest(self._name, 0))
        if found.error_code:
            raise for_code(found.error_code)()
        coordinator = Broker(found.host, found.port)
        if await self._was_joined(coordinator):
            return False
        by_topic = defaultdict(list)
        for place, offset in offsets.items():
            by_topic[place.topic].append((place.partition, offset, ""))
        answer = await self._scout.ask(coordinator, OffsetCommitRequest(self._name, -1, "", -1, [*by_topic.items()]))
        codes = {code for _, partitions in answer.topics for _, code in partitions if code}
        if codes and codes.isdisjoint(_NOT_A_MEMBER):
            raise for_code(codes.pop())()
        return not codes

    async def _was_joined(self, coordinator: Broker) -> bool:
        """A group remembers its members' kind while they are away. Committing from outside gives it none."""
        with suppress(IncompatibleBrokerVersion):
            answer = await self._scout.ask(coordinator, DescribeGroupsRequest([self._name]))
            return any(kind or members for _, _, _, kind, _, members, *_ in answer.groups)
        return False
