"""Keep track of a source's partitions: which there are, where each begins and ends, and what has befallen them."""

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
    lasting_failure,
    unreachable,
)
from .partition import Partition, Plan, lane_name

log = logging.getLogger("timereach")
_DOUBT_SECONDS = 3  # a broker's view of the cluster may be so far behind, and an election may take so long
_OTHER_FILES = 64  # that a run has open, beside a connection for each partition
_NAMES_SHOWN = 5


class Topics:
    def __init__(self, plan: Plan, endless: bool) -> None:
        self.parts: dict[TopicPartition, Partition] = {}
        self.outage = Outage(plan.scout.address, "is lost")
        self.uncommitted: dict[str, int] = {}  # by partition: the records from an open transaction on, if not `endless`
        self._plan = plan
        self._scout = plan.scout
        self._address = plan.scout.address
        self._endless = endless
        self._missing_since: dict[TopicPartition, float] = {}
        self._leaderless_since: dict[TopicPartition, float] = {}
        self._told_leaderless: set[TopicPartition] = set()

    async def begin(self, start_at: int) -> None:
        """Find all partitions, or say why not. `start_at` is a record time, for those that have no position."""
        began = time.monotonic()
        await self._reach(began + STARTUP_SECONDS * self._endless)
        while True:
            self._check_topics()
            with suppress(*FAILURES):
                await self._add_new(start_at)
            waiting = [place for place in self._scout.leaders if place not in self.parts]
            if not waiting and not self._scout.problems:
                break
            if time.monotonic() > began + STARTUP_SECONDS:
                raise TimereachError(
                    f"No leader answers for {_listed(waiting) or ', '.join(self._scout.problems)}, though Kafka at "
                    f"{self._address.brokers} does. Start its brokers, and check their advertised.listeners."
                )
            await asyncio.sleep(FIRST_PAUSE)
            await self._scout.refresh_if_stale()
        self._check_saved_partitions()

    async def survey(self) -> None:
        try:
            await self._scout.refresh()
            await self._add_new(EARLIEST)
            ends = await self._scout.offsets(self.parts, LATEST)
        except (*FAILURES, UsageError) as error:
            self.outage.note(error)
            self._missing_since.clear()
            self._leaderless_since.clear()
            return
        if failure := next(filter(None, (part.failure for part in self.parts.values())), None):
            self.outage.note(failure)
        else:
            self.outage.end()
        for place, end in ends.items():
            self.parts[place].end = end
        self._check_none_is_gone()
        self._tell_of_leaders([place for place in self._scout.leaders if place not in ends])

    async def wake_others(self, awake: Partition) -> Sequence[str]:
        """Before one partition's events move the watermark, count in the idle ones that have had records too."""
        resting = [part for part in self.parts.values() if part.resting and part is not awake]
        if resting and not awake.resting:  # or else the topic as a whole is waking, and all may be about to speak
            with suppress(*FAILURES, UsageError):  # what cannot be reached is not idle
                ends = await self._scout.offsets([part.place for part in resting], LATEST)
                resting = [part for part in resting if ends.get(part.place) != part.offset or not part.resting]
        for part in resting:
            part.resting = False
            part.silent_since = time.monotonic()
        return [part.name for part in resting]

    async def _reach(self, deadline: float) -> None:
        pause = FIRST_PAUSE
        while True:
            try:
                return await self._scout.refresh()
            except FAILURES as error:
                lasting = lasting_failure(self._address, error)
                if lasting or time.monotonic() + pause > deadline:
                    raise lasting or unreachable(self._address, error) from None
            if pause == FIRST_PAUSE:
                log.warning("Cannot reach Kafka at %s. Trying again for %d s.", self._address.brokers, STARTUP_SECONDS)
            await asyncio.sleep(pause)
            pause = min(2 * pause, LONGEST_PAUSE)

    async def _add_new(self, start_at: int) -> None:
        """But for those whose leader does not answer yet."""
        if not (new := [place for place in self._scout.leaders if place not in self.parts]):
            return
        _make_room_for(len(self._scout.leaders))
        committed = await self._scout.offsets(new, LATEST, committed=True)
        ends = await self._scout.offsets(new, LATEST)
        firsts = committed if start_at == LATEST else await self._scout.offsets(new, start_at, committed=True)
        for place in new:
            if saved := self._plan.link.positions.get(lane_name(place)):
                self.parts[place] = Partition(self._plan, place, saved["offset"])
            elif place in firsts and place in committed and place in ends:
                first = firsts[place] if firsts[place] >= 0 else committed[place]
                self.parts[place] = Partition(self._plan, place, first, None if self._endless else committed[place])
                if not self._endless and ends[place] > committed[place]:
                    self.uncommitted[lane_name(place)] = ends[place] - committed[place]

    def _check_topics(self) -> None:
        for topic, problem in self._scout.problems.items():
            if problem is TopicAuthorizationFailedError:
                raise InputError(
                    f"Kafka at {self._address.brokers} does not let this login see a topic {topic!r}. "
                    "Check its name, and grant Describe and Read on it."
                )
            if problem in (UnknownTopicOrPartitionError, InvalidTopicError) and not self.parts:
                raise InputError(
                    f"There is no topic {topic!r} at {self._address.brokers}. Check its name, or create it."
                )

    def _check_saved_partitions(self) -> None:
        positions = self._plan.link.positions
        matches = filter(None, (re.fullmatch(r"(.+)\[(\d+)\]", lane) for lane in positions))
        saved = [TopicPartition(found[1], int(found[2])) for found in matches if found[1] in self._address.topics]
        if not (gone := [place for place in saved if place not in self.parts]):
            return
        if not self._plan.link.may_skip:
            raise _fewer_partitions(gone)
        log.warning("Going on without %s, which the topic no longer has.", _listed(gone))
        for place in gone:
            del positions[lane_name(place)]

    def _check_none_is_gone(self) -> None:
        self._check_topics()
        problems = self._scout.problems
        missing = [
            place
            for place in self.parts
            if place not in self._scout.leaders
            and problems.get(place.topic, UnknownTopicOrPartitionError) is UnknownTopicOrPartitionError
        ]
        if not (gone := _lasting(missing, self._missing_since)):
            return
        if gone[0].topic not in problems:
            raise _fewer_partitions(gone)
        raise InputError(
            f"The topic {gone[0].topic!r} at {self._address.brokers} has been deleted. Create it again, and start with "
            + phrase(
                "{}, which keeps the history in {} and reads all that the new topic holds.",
                setting("rebuild", True),
                setting("state"),
            )
        )

    def _tell_of_leaders(self, leaderless: list[TopicPartition]) -> None:
        lasting = _lasting(leaderless, self._leaderless_since)
        if new := [place for place in lasting if place not in self._told_leaderless]:
            log.warning(
                f"No leader answers for {_listed(new)}, though Kafka at {self._address.brokers} does. Snapshots wait "
                "for it: start the brokers that hold it."
            )
        if back := self._told_leaderless.difference(leaderless):
            log.info("A leader answers for %s again.", _listed(sorted(back)))
        self._told_leaderless = self._told_leaderless.union(new) - back


def _lasting(places: list[TopicPartition], since: dict[TopicPartition, float]) -> list[TopicPartition]:
    """Those that were among the places at each call for some time. `since` remembers that."""
    now = time.monotonic()
    still = {place: since.get(place, now) for place in places}
    since.clear()
    since.update(still)
    return [place for place in places if now - since[place] > _DOUBT_SECONDS]


def _fewer_partitions(gone: Sequence[TopicPartition]) -> InputError:
    return InputError(
        f"The topic no longer has {_listed(gone)}, so it was made anew with fewer partitions. Start again with "
        + phrase(
            "{rebuild}, which keeps the history in {state} and reads all that the topic holds now; "
            "or with a new {state} folder.",
            rebuild=setting("rebuild", True),
            state=setting("state"),
        )
    )


def _listed(places: Sequence[TopicPartition]) -> str:
    more = len(places) - _NAMES_SHOWN
    shown = ", ".join(map(lane_name, places[:_NAMES_SHOWN]))
    return f"{shown} and {more:,} more" if more > 0 else shown


def _make_room_for(partitions: int) -> None:
    needed = partitions + _OTHER_FILES
    allowed, ceiling = resource.getrlimit(resource.RLIMIT_NOFILE)
    if allowed == resource.RLIM_INFINITY or 2 * needed <= allowed:
        return
    if ceiling != resource.RLIM_INFINITY and needed > ceiling:
        raise TimereachError(
            f"Each of the {partitions:,} partitions needs a connection, and this process may have only {ceiling:,} "
            f"files open. Raise that to {needed:,} or more, as with `ulimit -n`."
        )
    wanted = 2 * needed if ceiling == resource.RLIM_INFINITY else min(2 * needed, ceiling)
    resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, ceiling))
