"""A live matrix whose blocks lie on the workers of a cluster."""

from __future__ import annotations

import logging
import threading
import uuid
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...operators._base import MemoryLimitError, TimereachError
from ...operators._matrix import Blocks, Cells, Step
from ...operators._model import StoredBlock, StoredMatrix
from ...operators._runtime import LINE_BITS, LINE_BYTES, spell_size
from . import remote
from .fleet import Fleet

log = logging.getLogger("timereach")
_IN_FLIGHT = 4
_TRIES = 4


class _Command(NamedTuple):
    step: Step | None  # None begins a trial
    added: range = range(0)  # the blocks that it brings


class _Shard:
    """Calls reach the worker in order, from a thread of their own."""

    def __init__(self, fleet: Fleet, address: str, cells: Cells) -> None:
        self.address = address
        self.key = uuid.uuid4().hex
        self.ids = []
        self.nbytes = 0
        self.lost = False
        self._fleet = fleet
        self._thread = ThreadPoolExecutor(1, "timereach-shard")
        self._pending: deque[Future[Any]] = deque()
        self._submit(remote.create, self.key, cells, fleet.known[address].threads)
        fleet.shards.add(self)

    def send(self, method: str, *arguments: Any) -> Future[Any]:
        self.drain(_IN_FLIGHT - 1)
        return self._submit(remote.call, self.key, method, arguments)

    def send_command(self, command: _Command) -> None:
        if command.step is None:
            self.send("begin_trial")
        else:
            self._fleet.sent[self.address] += _size(command.step)
            self.send("apply", command.step, [block for block in self.ids if block in command.added])

    def drain(self, keep: int = 0) -> None:
        while len(self._pending) > keep and not self.lost:
            if wait([self._pending[0]], timeout=2).done:
                try:
                    self._pending.popleft().result()
                except remote.Lost:
                    self.lost = True
            elif not self._fleet.is_alive(self.address):
                self.lost = True

    def _submit(self, function: Any, *arguments: Any) -> Future[Any]:
        self._pending.append(
            Future() if self.lost else self._thread.submit(self._fleet.run, self.address, function, *arguments)
        )
        return self._pending[-1]


def _size(step: Step) -> int:
    return step.schedule.operations.nbytes + sum(part.nbytes for part in step.seeds or ())


class Shards:
    """A `Matrix`. The driver keeps the steps since the last checkpoint, so that it can rebuild what a worker held."""

    def __init__(self, fleet: Fleet, cells: Cells, log_budget: int) -> None:
        self._fleet = fleet
        self._log_budget = log_budget
        self._cells: Cells = cells
        self._shards: list[_Shard] = []
        self._width = self._rows = self._scratch = 0
        self._base: Callable[[], StoredMatrix] | None = None
        self._log: list[_Command] | None = []  # None once it has outgrown its budget
        self._logged = 0
        self._before_trial: tuple[int, int, int] | None = None
        self._lock = threading.RLock()  # fusion reads from several threads

    def apply(self, step: Step) -> None:
        with self._lock:
            self._rows = max(self._rows, step.schedule.rows)
            self._scratch = max(self._scratch, step.schedule.scratch)
            added = range(self._width, step.width)
            if added and not self._before_trial:
                self._cover_workers()
            self._place(added, self._shards)
            self._width = max(self._width, step.width)
            self._broadcast(_Command(step, added))

    def column_counts(self) -> np.ndarray:
        return self._by_block("column_counts")

    def row_sums(self, rows: np.ndarray) -> np.ndarray:
        return sum((answer for _, answer in self._ask("row_sums", rows)), Blocks(self._cells).row_sums(rows))

    def read_rows(self, rows: np.ndarray) -> np.ndarray:
        return self._by_block("read_rows", rows)

    def read_column(self, column: int) -> np.ndarray:
        return self._ask("read_column", column, block=column // LINE_BITS)[0][1]

    def begin_trial(self) -> None:
        self._cover_workers()
        self._before_trial = len(self._log or ()), self._width, self._rows
        self._broadcast(_Command(None))

    def end_trial(self) -> None:
        assert self._before_trial is not None
        (logged, self._width, self._rows) = self._before_trial
        self._before_trial = None
        if self._log is not None:
            self._logged -= sum(_size(command.step) for command in self._log[logged:] if command.step)
            del self._log[logged:]
        for shard in self._shards:
            shard.ids = [block for block in shard.ids if block < self._width]
            shard.send("end_trial")

    def state(self) -> StoredMatrix:
        blocks: list[Callable[[], StoredBlock]] = [partial(self._block_state, block) for block in range(self._width)]
        return {"rows": self._rows, "scratch": self._scratch, "blocks": blocks}

    def restore(self, state: StoredMatrix) -> None:
        self._rows = state["rows"]
        self._scratch = state["scratch"]
        self._width = len(state["blocks"])
        self._base = lambda: state
        self._shards = self._build(range(self._width))

    def saved_as(self, load: Callable[[], StoredMatrix]) -> None:
        self._base = load
        self._log = []
        self._logged = 0

    def _block_state(self, block: int) -> StoredBlock:
        return self._ask("block_state", block, block=block)[0][1]

    def _broadcast(self, command: _Command) -> None:
        if self._log is not None:
            self._log.append(command)
            self._logged += _size(command.step) + 1000 * (not self._before_trial) if command.step else 0
            if self._logged > self._log_budget:
                self._log = None
        for shard in self._shards:
            shard.send_command(command)
        self._recover()

    def _ask(self, method: str, *arguments: Any, block: int | None = None) -> list[tuple[_Shard, Any]]:
        with self._lock:
            for _ in range(_TRIES):
                asked = [shard for shard in self._shards if (shard.ids if block is None else block in shard.ids)]
                answers = [shard.send(method, *arguments) for shard in asked]
                for shard in asked:
                    shard.drain()
                if not self._recover():
                    return [(shard, answer.result()) for shard, answer in zip(asked, answers, strict=True)]
        raise TimereachError("Workers keep getting lost. Look at their logs, and give them more memory.")

    def _by_block(self, method: str, *arguments: Any) -> np.ndarray:
        empty = getattr(Blocks(self._cells), method)(*arguments)
        whole = np.zeros((self._width, *empty.shape[1:]), empty.dtype)
        for shard, answer in self._ask(method, *arguments):
            whole[shard.ids] = answer
        return whole

    def _cover_workers(self) -> None:
        """Have a shard on each worker, also on those that have joined."""
        covered = {shard.address for shard in self._shards}
        self._shards += [_Shard(self._fleet, at, self._cells) for at in self._fleet.workers() if at not in covered]

    def _place(self, blocks: Sequence[int], shards: list[_Shard]) -> None:
        """Give each block to the worker that is least full, and refuse if one would overflow."""
        size = (self._rows + self._scratch) * LINE_BYTES
        workers = self._fleet.known

        def fullness(shard: _Shard, more: int = 0) -> float:
            held = sum(
                other.nbytes for other in list(self._fleet.shards) if other.address == shard.address and not other.lost
            )
            return (held + more) / max(workers[shard.address].capacity, 1) if shard.address in workers else 0

        for shard in shards:
            shard.nbytes = len(shard.ids) * size
        for block in blocks:
            emptiest = min(shards, key=lambda shard: (shard.address not in workers, fullness(shard, size)))
            emptiest.ids.append(block)
            emptiest.nbytes += size
        if shards and fullness(fullest := max(shards, key=fullness)) > 1:
            raise MemoryLimitError(
                f"The worker at {fullest.address} has room for {spell_size(workers[fullest.address].capacity)}, which "
                f"its share of the matrix for {self._rows:,} rows would pass. Add workers or memory, and start again."
            )

    def _build(self, blocks: Sequence[int]) -> list[_Shard]:
        """New shards with these blocks: from the checkpoint, then the steps since."""
        shards = [_Shard(self._fleet, address, self._cells) for address in self._fleet.workers(fresh=True)]
        self._place(blocks, shards)
        base = self._base() if self._base else StoredMatrix(rows=0, scratch=0, blocks=[])
        for shard in shards:
            for block in (block for block in shard.ids if block < len(base["blocks"])):
                shard.send("restore_block", block, base["blocks"][block](), base["rows"], base["scratch"])
        for command in self._log or ():
            for shard in shards:
                shard.send_command(command)
        for shard in shards:
            shard.drain()
        return shards

    def _recover(self) -> bool:
        """Rebuild the lost shards, and say whether there were any."""
        for tries in range(_TRIES):
            if not (lost := [shard for shard in self._shards if shard.lost]):
                return tries > 0
            blocks = sorted(block for shard in lost for block in shard.ids)
            where = lost[0].address
            if self._log is None:
                raise TimereachError(
                    f"The worker at {where} is lost, and the steps to rebuild its share no longer fit a quarter of "
                    "--memory. Start again; with --state, the run resumes from its checkpoint."
                )
            log.warning("The worker at %s is lost. Rebuilding its %d blocks elsewhere.", where, len(blocks))
            self._shards = [shard for shard in self._shards if not shard.lost]
            self._shards += (rebuilt := self._build(blocks))
            for shard in rebuilt:
                self._fleet.rebuilt[shard.address] += len(shard.ids)
        raise TimereachError("Workers keep getting lost. Look at their logs, and give them more memory.")
