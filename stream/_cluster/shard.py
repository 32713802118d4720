"""The driver's end of one worker's share of a live matrix."""

from __future__ import annotations

import uuid
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from ...operators._matrix import Cells, Limit, Step
from . import remote
from .fleet import Fleet

_IN_FLIGHT = 4


class Command(NamedTuple):
    step: Step | None  # None begins a trial
    added: range = range(0)  # the blocks that it brings

    @property
    def nbytes(self) -> int:
        if self.step is None:
            return 0
        return self.step.schedule.operations.nbytes + sum(part.nbytes for part in self.step.seeds or ())


class Shard:
    """Calls reach the worker in order, from a thread of their own."""

    def __init__(self, fleet: Fleet, address: str, cells: Cells) -> None:
        self.address = address
        self.key = uuid.uuid4().hex
        self.block_ids: list[int] = []
        self.nbytes = 0  # as last heard
        self.dense_bytes = 0  # what its blocks take if they are dense, once all that was sent has run
        self.is_dense = cells != "exact"  # always
        self.keeps_row_sums = False
        self.lost = False
        self._fleet = fleet
        self._thread = ThreadPoolExecutor(1, "timereach-shard")
        self._pending: deque[Future[remote.Reply]] = deque()
        self._submit(remote.create, self.key, cells, fleet.known[address].threads)
        fleet.shards.add(self)

    def beside(self) -> list[Shard]:
        """All shards on its worker, of any matrix."""
        return [other for other in list(self._fleet.shards) if other.address == self.address and not other.lost]

    def own(self, limit: Limit) -> Limit:
        """The limit, with the room that this shard has on its worker."""
        worker = self._fleet.known.get(self.address)
        others = sum(other.nbytes for other in self.beside() if other is not self)
        return limit if worker is None else limit._replace(nbytes=worker.capacity - others)

    def send(self, method: str, *arguments: Any) -> Future[remote.Reply]:
        self.drain(_IN_FLIGHT - 1)
        return self._submit(remote.call, self.key, method, arguments)

    def send_command(self, command: Command) -> None:
        if command.step is None:
            self.send("begin_trial")
            return
        self._fleet.sent[self.address] += command.nbytes
        step = replace(command.step, limit=self.own(command.step.limit))
        self.send("apply", step, [block for block in self.block_ids if block in command.added])

    def drain(self, keep: int = 0) -> None:
        """Wait until at most so many calls are under way. A call's failure is raised here."""
        while len(self._pending) > keep and not self.lost:
            if wait([self._pending[0]], timeout=2).done:
                try:
                    _, self.nbytes, self.keeps_row_sums = self._pending.popleft().result()
                except remote.Lost:
                    self.lost = True
            elif not self._fleet.is_alive(self.address):
                self.lost = True

    def abandon(self) -> None:
        """Let the calls under way end, whatever becomes of them."""
        while self._pending and not self.lost:
            with suppress(Exception):
                self.drain()

    def _submit(self, function: Any, *arguments: Any) -> Future[remote.Reply]:
        run = partial(self._fleet.run, self.address, function, *arguments)
        self._pending.append(Future() if self.lost else self._thread.submit(run))
        return self._pending[-1]
