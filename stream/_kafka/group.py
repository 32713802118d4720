"""This module commits a run's offsets to a consumer group.

Only tools that show lag read them. Recovery uses checkpoints, so a commit may fail without harm.
"""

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

from ...operators._base import UsageError, phrase, setting
from .address import Broker
from .failures import FAILURES, FIRST_PAUSE
from .metadata import REQUEST_TIMEOUT_SECONDS, MetadataClient

log = logging.getLogger("timereach")
_NOT_A_MEMBER_CODES = (22, 25, 35, 113)  # the errors of a group that has members, under either group protocol
_TRIES = 6  # a new cluster first has to create its topic of offsets


class GroupCommitter:
    """A committer of offsets to a consumer group, which it never joins. It stops if another consumer uses the group."""

    def __init__(self, name: str, metadata: MetadataClient) -> None:
        self._name = name
        self._metadata = metadata
        self._offsets: dict[TopicPartition, int] = {}
        self._task: asyncio.Task[None] | None = None
        self._has_other_consumer = False
        self._failing = False  # whether the last commit failed; only the first failure in a row is logged

    def commit(self, offsets: dict[TopicPartition, int]) -> None:
        """Commit the offsets in the background. They replace any that still wait to be committed."""
        self._offsets = offsets
        if self._task is None or self._task.done():
            self._task = asyncio.create_task(self._commit_latest())

    async def close(self) -> None:
        """Wait briefly for a commit that is under way, and then cancel it."""
        if self._task is not None:
            await asyncio.wait([self._task], timeout=REQUEST_TIMEOUT_SECONDS)
            self._task.cancel()

    async def _commit_latest(self) -> None:
        """Commit until the latest offsets are stored, a commit fails for good, or another consumer is found."""
        tries = 0
        while (offsets := self._offsets) and not self._has_other_consumer:
            try:
                self._has_other_consumer = not await self._commit(offsets)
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
            if self._has_other_consumer:
                log.warning(
                    phrase(
                        "Another consumer uses the group {}, so no more positions are committed to it: they "
                        "would overwrite its own. Recovery does not need them; for lag tools, give another {}.",
                        self._name,
                        setting("group"),
                    )
                )
            if self._offsets is offsets:
                return

    async def _commit(self, offsets: dict[TopicPartition, int]) -> bool:
        """Commit the offsets and return True, or return False if another consumer uses the group."""
        found = await self._metadata.ask_any(FindCoordinatorRequest(self._name, 0))
        if found.error_code:
            raise for_code(found.error_code)()
        coordinator = Broker(found.host, found.port)
        if await self._has_had_members(coordinator):
            return False
        by_topic = defaultdict(list)
        for partition, offset in offsets.items():
            by_topic[partition.topic].append((partition.partition, offset, ""))
        request = OffsetCommitRequest(self._name, -1, "", -1, [*by_topic.items()])
        response = await self._metadata.ask(coordinator, request)
        codes = {code for _, partitions in response.topics for _, code in partitions if code}
        if codes and codes.isdisjoint(_NOT_A_MEMBER_CODES):
            raise for_code(codes.pop())()
        return not codes

    async def _has_had_members(self, coordinator: Broker) -> bool:
        """Return whether any consumer has joined the group.

        A group remembers its members' protocol type while they are away. A commit from a non-member sets none.
        """
        with suppress(IncompatibleBrokerVersion):
            response = await self._metadata.ask(coordinator, DescribeGroupsRequest([self._name]))
            return any(kind or members for _, _, _, kind, _, members, *_ in response.groups)
        return False
