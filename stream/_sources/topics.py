"""This module keeps track of a Kafka source's partitions: which exist, where they begin and end, and which are lost."""

from __future__ import annotations

import asyncio
import logging
import re
import resource
import time
from collections.abc import Sequence
from contextlib import suppress

from aiokafka import TopicPartition
from aiokafka.errors import InvalidTopicError, TopicAuthorizationFailedError, UnknownTopicOrPartitionError

from ...operators._base import InputError, TimereachError, UsageError, phrase, setting
from .._kafka import (
    EARLIEST,
    FAILURES,
    FIRST_PAUSE,
    LATEST,
    LONGEST_PAUSE,
    STARTUP_SECONDS,
    Outage,
    permanent_failure,
    unreachable,
)
from .partition import KafkaPartitionSource, KafkaReadContext, partition_name

log = logging.getLogger("timereach")
_GRACE_SECONDS = 3  # a broker's view of the cluster may be so far behind, and an election may take so long
_OTHER_FILES = 64  # a run has about so many files open, beside a connection for each partition
_NAMES_SHOWN = 5


class TopicMonitor:
    """The partitions of one source's topics. `begin` finds them, and `refresh` keeps them up to date."""

    def __init__(self, context: KafkaReadContext, endless: bool) -> None:
        self.partitions: dict[TopicPartition, KafkaPartitionSource] = {}
        self.outage = Outage(context.metadata.address, "is lost")
        # Unless `endless`, this counts for each partition the records that an open transaction keeps from being read.
        self.uncommitted: dict[str, int] = {}
        self._context = context
        self._metadata = context.metadata
        self._address = context.metadata.address
        self._endless = endless
        self._missing_since: dict[TopicPartition, float] = {}
        self._leaderless_since: dict[TopicPartition, float] = {}
        self._reported_leaderless: set[TopicPartition] = set()

    async def begin(self, start_at: int) -> None:
        """Find all partitions, or raise an error that says why not.

        Partitions without a saved position begin at `start_at`, which is a record time, `EARLIEST` or `LATEST`.
        """
        began = time.monotonic()
        await self._connect(began + STARTUP_SECONDS * self._endless)
        while True:
            self._check_topics()
            with suppress(*FAILURES):
                await self._add_new(start_at)
            waiting = [tp for tp in self._metadata.leaders if tp not in self.partitions]
            if not waiting and not self._metadata.topic_errors:
                break
            if time.monotonic() > began + STARTUP_SECONDS:
                silent = _format_partitions(waiting) or ", ".join(self._metadata.topic_errors)
                raise TimereachError(
                    f"No leader answers for {silent}, though Kafka at {self._address.brokers} does. "
                    "Start its brokers, and check their advertised.listeners."
                )
            await asyncio.sleep(FIRST_PAUSE)
            await self._metadata.refresh_if_stale()
        self._check_saved_partitions()

    async def refresh(self) -> None:
        """Add new partitions and update the ends of all. Report outages, lost leaders and deleted topics."""
        try:
            await self._metadata.refresh()
            await self._add_new(EARLIEST)
            ends = await self._metadata.offsets(self.partitions, LATEST)
        except (*FAILURES, UsageError) as error:
            self.outage.note(error)
            self._missing_since.clear()
            self._leaderless_since.clear()
            return
        if failure := next(filter(None, (partition.failure for partition in self.partitions.values())), None):
            self.outage.note(failure)
        else:
            self.outage.end()
        for tp, end in ends.items():
            self.partitions[tp].end = end
        self._check_none_is_gone()
        self._report_leaders([tp for tp in self._metadata.leaders if tp not in ends])

    async def wake_others(self, awake: KafkaPartitionSource) -> Sequence[str]:
        """Wake the idle partitions that may have records too, and return their names.

        This comes before the events of `awake` move the watermark, which would make those records late.
        """
        others = [other for other in self.partitions.values() if other.marked_idle and other is not awake]
        # If `awake` was idle too, the topic as a whole is waking and all may be about to get records, so wake them all.
        if others and not awake.marked_idle:
            with suppress(*FAILURES, UsageError):  # what cannot be reached is not idle
                ends = await self._metadata.offsets([other.topic_partition for other in others], LATEST)
                others = [
                    other
                    for other in others
                    if ends.get(other.topic_partition) != other.offset or not other.marked_idle
                ]
        for other in others:
            other.marked_idle = False
            other.silent_since = time.monotonic()
        return [other.name for other in others]

    async def _connect(self, deadline: float) -> None:
        """Fetch the cluster's metadata, and retry passing failures until the deadline."""
        pause = FIRST_PAUSE
        while True:
            try:
                return await self._metadata.refresh()
            except FAILURES as error:
                lasting = permanent_failure(self._address, error)
                if lasting or time.monotonic() + pause > deadline:
                    raise lasting or unreachable(self._address, error) from None
            if pause == FIRST_PAUSE:
                log.warning("Cannot reach Kafka at %s. Trying again for %d s.", self._address.brokers, STARTUP_SECONDS)
            await asyncio.sleep(pause)
            pause = min(2 * pause, LONGEST_PAUSE)

    async def _add_new(self, start_at: int) -> None:
        """Add the partitions that are new, except those whose leader does not answer yet."""
        if not (new := [tp for tp in self._metadata.leaders if tp not in self.partitions]):
            return
        _raise_file_limit(len(self._metadata.leaders))
        committed = await self._metadata.offsets(new, LATEST, committed=True)
        ends = await self._metadata.offsets(new, LATEST)
        firsts = committed if start_at == LATEST else await self._metadata.offsets(new, start_at, committed=True)
        for tp in new:
            if saved := self._context.source.positions.get(partition_name(tp)):
                self.partitions[tp] = KafkaPartitionSource(self._context, tp, saved["offset"])
            elif tp in firsts and tp in committed and tp in ends:
                first = firsts[tp] if firsts[tp] >= 0 else committed[tp]
                stop = None if self._endless else committed[tp]
                self.partitions[tp] = KafkaPartitionSource(self._context, tp, first, stop)
                if not self._endless and ends[tp] > committed[tp]:
                    self.uncommitted[partition_name(tp)] = ends[tp] - committed[tp]

    def _check_topics(self) -> None:
        """Raise an error for a topic that this login may not see, or that does not exist at the start."""
        for topic, problem in self._metadata.topic_errors.items():
            if problem is TopicAuthorizationFailedError:
                raise InputError(
                    f"Kafka at {self._address.brokers} does not let this login see a topic {topic!r}. "
                    "Check its name, and grant Describe and Read on it."
                )
            if problem in (UnknownTopicOrPartitionError, InvalidTopicError) and not self.partitions:
                raise InputError(
                    f"There is no topic {topic!r} at {self._address.brokers}. Check its name, or create it."
                )

    def _check_saved_partitions(self) -> None:
        """Refuse a checkpoint that has partitions which the topic lacks, or drop them when rebuilding."""
        positions = self._context.source.positions
        matches = filter(None, (re.fullmatch(r"(.+)\[(\d+)\]", name) for name in positions))
        saved = [TopicPartition(found[1], int(found[2])) for found in matches if found[1] in self._address.topics]
        if not (gone := [tp for tp in saved if tp not in self.partitions]):
            return
        if not self._context.source.may_skip:
            raise _fewer_partitions(gone)
        log.warning("Going on without %s, which the topic no longer has.", _format_partitions(gone))
        for tp in gone:
            del positions[partition_name(tp)]

    def _check_none_is_gone(self) -> None:
        """Raise an error if a partition or its whole topic has been missing for some time."""
        self._check_topics()
        topic_errors = self._metadata.topic_errors
        missing = [
            tp
            for tp in self.partitions
            if tp not in self._metadata.leaders
            and topic_errors.get(tp.topic, UnknownTopicOrPartitionError) is UnknownTopicOrPartitionError
        ]
        if not (gone := _persistent(missing, self._missing_since)):
            return
        if gone[0].topic not in topic_errors:
            raise _fewer_partitions(gone)
        raise InputError(
            f"The topic {gone[0].topic!r} at {self._address.brokers} has been deleted. Create it again, and start with "
            + phrase(
                "{}, which keeps the history in {} and reads all that the new topic holds.",
                setting("rebuild", True),
                setting("state"),
            )
        )

    def _report_leaders(self, leaderless: list[TopicPartition]) -> None:
        """Warn once of each partition that has had no leader for some time, and say when it has one again."""
        lasting = _persistent(leaderless, self._leaderless_since)
        if new := [tp for tp in lasting if tp not in self._reported_leaderless]:
            log.warning(
                f"No leader answers for {_format_partitions(new)}, though Kafka at {self._address.brokers} does. "
                "Snapshots wait for it: start the brokers that hold it."
            )
        if back := self._reported_leaderless.difference(leaderless):
            log.info("A leader answers for %s again.", _format_partitions(sorted(back)))
        self._reported_leaderless = self._reported_leaderless.union(new) - back


def _persistent(topic_partitions: list[TopicPartition], since: dict[TopicPartition, float]) -> list[TopicPartition]:
    """Return the partitions that were given at every call for over `_GRACE_SECONDS`. `since` remembers from when."""
    now = time.monotonic()
    still = {tp: since.get(tp, now) for tp in topic_partitions}
    since.clear()
    since.update(still)
    return [tp for tp in topic_partitions if now - since[tp] > _GRACE_SECONDS]


def _fewer_partitions(gone: Sequence[TopicPartition]) -> InputError:
    return InputError(
        f"The topic no longer has {_format_partitions(gone)}, so it was made anew with fewer partitions. "
        + phrase(
            "Start again with {rebuild}, which keeps the history in {state} and reads all that the topic holds now; "
            "or with a new {state} folder.",
            rebuild=setting("rebuild", True),
            state=setting("state"),
        )
    )


def _format_partitions(topic_partitions: Sequence[TopicPartition]) -> str:
    more = len(topic_partitions) - _NAMES_SHOWN
    shown = ", ".join(map(partition_name, topic_partitions[:_NAMES_SHOWN]))
    return f"{shown} and {more:,} more" if more > 0 else shown


def _raise_file_limit(partitions: int) -> None:
    """Raise the process's limit on open files, so that each partition can have a connection."""
    needed = partitions + _OTHER_FILES
    allowed, ceiling = resource.getrlimit(resource.RLIMIT_NOFILE)
    if allowed == resource.RLIM_INFINITY or 2 * needed <= allowed:
        return
    if ceiling != resource.RLIM_INFINITY and needed > ceiling:
        raise TimereachError(
            f"Each of the {partitions:,} partitions needs a connection, and this process may have only {ceiling:,} "
            f"files open. Raise that to {needed:,} or more, as with `ulimit -n`."
        )
    limit = 2 * needed if ceiling == resource.RLIM_INFINITY else min(2 * needed, ceiling)
    resource.setrlimit(resource.RLIMIT_NOFILE, (limit, ceiling))
