"""This module has the driver's handle on one shard of a live matrix."""

from __future__ import annotations

import uuid
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from ...operators._matrix import CellKind, Limit, Step
from . import remote
from .fleet import Fleet

_IN_FLIGHT = 4  # the most calls to one shard that are under way at once


class ShardCommand(NamedTuple):
    """One change that is sent to every shard, and is logged so that a lost shard can be rebuilt."""

    step: Step | None  # None stands for the beginning of a trial
    added: range = range(0)  # the blocks that the step adds to the matrix

    @property
    def nbytes(self) -> int:
        if self.step is None:
            return 0
        return self.step.schedule.operations.nbytes + sum(part.nbytes for part in self.step.seeds or ())


class Shard:
    """The driver's handle on one shard. Its calls reach the worker in order, from a thread of their own."""

    def __init__(self, fleet: Fleet, address: str, cells: CellKind) -> None:
        self.address = address
        self.key = uuid.uuid4().hex
        self.block_ids: list[int] = []
        self.nbytes = 0  # the shard's size, as of the last reply
        self.dense_bytes = 0  # what its blocks would take if dense, once all that was sent has run
        self.is_always_dense = cells != "exact"
        self.keeps_row_sums = False
        self.lost = False
        self._fleet = fleet
        self._thread = ThreadPoolExecutor(1, "timereach-shard")
        self._pending: deque[Future[remote.ShardReply]] = deque()
        self._submit(remote.create, self.key, cells, fleet.known[address].threads)
        fleet.shards.add(self)

    def on_same_worker(self) -> list[Shard]:
        """Return the shards of any matrix that are on this shard's worker and are not lost, itself included."""
        return [other for other in list(self._fleet.shards) if other.address == self.address and not other.lost]

    def local_limit(self, limit: Limit) -> Limit:
        """Return the limit with its size set to what the other shards leave of this worker's capacity."""
        worker = self._fleet.known.get(self.address)
        others = sum(other.nbytes for other in self.on_same_worker() if other is not self)
        return limit if worker is None else limit._replace(nbytes=worker.capacity - others)

    def send(self, method: str, *arguments: Any) -> Future[remote.ShardReply]:
        """Queue a call of a method of the shard's matrix. Wait first if too many calls are under way."""
        self.drain(_IN_FLIGHT - 1)
        return self._submit(remote.call, self.key, method, arguments)

    def send_command(self, command: ShardCommand) -> None:
        if command.step is None:
            self.send("begin_trial")
            return
        self._fleet.sent[self.address] += command.nbytes
        step = replace(command.step, limit=self.local_limit(command.step.limit))
        self.send("apply", step, [block for block in self.block_ids if block in command.added])

    def drain(self, keep: int = 0) -> None:
        """Wait until at most `keep` calls are under way, or the shard is found to be lost.

        If a call has failed, its error is raised here.
        """
        while len(self._pending) > keep and not self.lost:
            if wait([self._pending[0]], timeout=2).done:
                try:
                    _, self.nbytes, self.keeps_row_sums = self._pending.popleft().result()
                except remote.ShardLost:
                    self.lost = True
            elif not self._fleet.is_alive(self.address):
                self.lost = True

    def drain_quietly(self) -> None:
        """Wait for all calls that are under way, and ignore their errors."""
        while self._pending and not self.lost:
            with suppress(Exception):
                self.drain()

    def _submit(self, function: Any, *arguments: Any) -> Future[remote.ShardReply]:
        run = partial(self._fleet.run, self.address, function, *arguments)
        self._pending.append(Future() if self.lost else self._thread.submit(run))
        return self._pending[-1]
