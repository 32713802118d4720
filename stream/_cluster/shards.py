"""This module holds a live matrix whose blocks lie on the workers of a cluster."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...operators._base import MemoryLimitError, TimereachError, phrase, setting
from ...operators._matrix import (
    NO_LIMIT,
    CellKind,
    Limit,
    MatrixShape,
    StaleState,
    Step,
    local_matrix,
    restore_matrix,
    stored_matrix,
)
from ...operators._model import StoredMatrix
from ...operators._runtime import LINE_BITS, LINE_BYTES, format_size
from .fleet import Fleet
from .shard import Shard, ShardCommand

log = logging.getLogger("timereach")
_TRIES = 4


class ShardedMatrix:
    """A `Matrix` that is split into shards.

    The driver logs the steps since the last checkpoint, in up to `log_budget` bytes. From the checkpoint and that log
    it can rebuild the shards of a lost worker.
    """

    def __init__(self, fleet: Fleet, cells: CellKind, log_budget: int) -> None:
        self._fleet = fleet
        self._log_budget = log_budget
        self._cells: CellKind = cells
        self._shards: list[Shard] = []
        self._width = self._rows = self._scratch = 0
        self._base: Callable[[], StoredMatrix] | None = None  # loads the state of the last checkpoint
        self._log: list[ShardCommand] | None = []  # None once it has outgrown its budget
        self._logged = 0
        self._limit = NO_LIMIT
        self._losses = 0  # how often shards were rebuilt
        self._before_trial: tuple[int, int, int] | None = None  # the length of the log, the width and the rows
        self._lock = threading.RLock()  # fusing hashed matrices reads from several threads

    @property
    def nbytes(self) -> int:
        return sum(shard.nbytes for shard in self._shards)

    @property
    def keeps_row_sums(self) -> bool:
        return all(shard.keeps_row_sums for shard in self._shards if shard.block_ids)

    def apply(self, step: Step) -> None:
        with self._lock:
            self._rows = max(self._rows, step.schedule.rows)
            self._scratch = max(self._scratch, step.schedule.scratch)
            added = range(self._width, step.width)
            if added and not self._before_trial:
                self._add_missing_shards()
            self._limit = step.limit
            self._place([[block] for block in added], self._shards)
            self._width = max(self._width, step.width)
            self._broadcast(ShardCommand(step, added))

    def column_counts(self) -> np.ndarray:
        return self._by_block("column_counts")

    def row_sums(self, rows: int) -> np.ndarray:
        return sum(
            (answer for _, answer in self._call_shards("row_sums", rows)), local_matrix(self._cells).row_sums(rows)
        )

    def read_rows(self, rows: np.ndarray) -> np.ndarray:
        return self._by_block("read_rows", rows)

    def read_column(self, column: int) -> np.ndarray:
        return self._call_shards("read_column", column, block=column // LINE_BITS)[0][1]

    def begin_trial(self) -> None:
        self._add_missing_shards()
        self._before_trial = len(self._log or ()), self._width, self._rows
        self._broadcast(ShardCommand(None))

    def end_trial(self) -> None:
        assert self._before_trial is not None
        (logged, self._width, self._rows) = self._before_trial
        self._before_trial = None
        if self._log is not None:
            self._logged -= sum(command.nbytes for command in self._log[logged:] if command.step)
            del self._log[logged:]
        for shard in self._shards:
            shard.block_ids = [block for block in shard.block_ids if block < self._width]
            shard.drain_quietly()  # a failure within the trial is undone with it, and any other is raised again
            shard.send("end_trial")

    def state(self) -> StoredMatrix:
        block_groups = [piece for _, some in self._call_shards("block_groups") for piece in some]
        losses = self._losses

        def call(method: str, block: int, *arguments: Any) -> Any:
            with self._lock:
                (shard,) = (shard for shard in self._shards if block in shard.block_ids)
                reply = shard.send(method, block, *arguments) if self._losses == losses else None
                shard.drain()
                if self._recover() or reply is None:  # a rebuilt shard may group its blocks differently
                    raise StaleState
                return reply.result().value

        return stored_matrix(MatrixShape(self._scratch, self._rows), block_groups, call)

    def restore(self, state: StoredMatrix, limit: Limit) -> None:
        self._rows = state["rows"]
        self._scratch = state["scratch"]
        self._width = len(state["blocks"])
        self._base = lambda: state
        self._limit = limit
        self._shards = self._build(range(self._width))

    def checkpoint_saved(self, load: Callable[[], StoredMatrix]) -> None:
        self._base = load
        self._log = []
        self._logged = 0

    def _broadcast(self, command: ShardCommand) -> None:
        """Log a command, send it to every shard, and rebuild any shard that turns out to be lost."""
        if self._log is not None:
            self._log.append(command)
            self._logged += command.nbytes + 1000 * (not self._before_trial) if command.step else 0
            if self._logged > self._log_budget:
                self._log = None
        for shard in self._shards:
            shard.send_command(command)
        self._recover()

    def _call_shards(self, method: str, *arguments: Any, block: int | None = None) -> list[tuple[Shard, Any]]:
        """Call a method on every shard that has blocks, or only on the one with `block`.

        Return each shard with its result. If a shard is lost, it is rebuilt and all calls are made again.
        """
        with self._lock:
            for _ in range(_TRIES):
                asked = [
                    shard for shard in self._shards if (shard.block_ids if block is None else block in shard.block_ids)
                ]
                answers = [shard.send(method, *arguments) for shard in asked]
                for shard in asked:
                    shard.drain()
                if not self._recover():
                    return [(shard, answer.result().value) for shard, answer in zip(asked, answers, strict=True)]
        raise TimereachError("Workers keep getting lost. Look at their logs, and give them more memory.")

    def _by_block(self, method: str, *arguments: Any) -> np.ndarray:
        """Call a method that returns an entry for each block, and join the shards' results in block order."""
        empty = getattr(local_matrix(self._cells), method)(*arguments)
        whole = np.zeros((self._width, *empty.shape[1:]), empty.dtype)
        for shard, answer in self._call_shards(method, *arguments):
            whole[shard.block_ids] = answer
        return whole

    def _add_missing_shards(self) -> None:
        """Make a shard on each worker that has none, such as one that has just joined."""
        covered = {shard.address for shard in self._shards}
        self._shards += [Shard(self._fleet, at, self._cells) for at in self._fleet.workers() if at not in covered]

    def _place(self, groups: Sequence[Sequence[int]], shards: list[Shard]) -> None:
        """Give each group of blocks to the shard whose worker is least full.

        Raise `MemoryLimitError` if the blocks are always dense and would overflow a worker.
        """
        size = (self._rows + self._scratch) * LINE_BYTES
        workers = self._fleet.known

        def fullness(shard: Shard, more: int = 0) -> float:
            held = sum(other.dense_bytes for other in shard.on_same_worker())
            return (held + more) / max(workers[shard.address].capacity, 1) if shard.address in workers else 0

        for shard in shards:
            shard.dense_bytes = len(shard.block_ids) * size
        for blocks in groups:
            emptiest = min(
                shards, key=lambda shard: (shard.address not in workers, fullness(shard, len(blocks) * size))
            )
            emptiest.block_ids = sorted([*emptiest.block_ids, *blocks])
            emptiest.dense_bytes += len(blocks) * size
        if self._cells != "exact" and shards and self._load(fullest := max(shards, key=self._load)) > 1:
            raise MemoryLimitError(
                f"The worker at {fullest.address} has room for {format_size(workers[fullest.address].capacity)}, which "
                f"its share of the matrix for {self._rows:,} rows would pass. Add workers or memory, and start again."
            )

    def _load(self, shard: Shard) -> float:
        """Return the share of its worker's capacity that will be taken once the dense shards there have grown."""
        worker = self._fleet.known.get(shard.address)
        held = sum(other.dense_bytes if other.is_always_dense else other.nbytes for other in shard.on_same_worker())
        return 0 if worker is None else held / max(worker.capacity, 1)

    def _build(self, blocks: Sequence[int]) -> list[Shard]:
        """Return new shards that hold these blocks, loaded from the checkpoint and then from the logged steps."""
        shards = [Shard(self._fleet, address, self._cells) for address in self._fleet.workers(fresh=True)]
        base = self._base() if self._base else StoredMatrix(rows=0, scratch=0, blocks=[])
        self._place(_groups(blocks, base, len(shards)), shards)
        for shard in shards:
            restore_matrix(base, shard.block_ids, shard.local_limit(self._limit), shard.send)
        for command in self._log or ():
            for shard in shards:
                shard.send_command(command)
        for shard in shards:
            shard.drain()
        return shards

    def _recover(self) -> bool:
        """Rebuild the lost shards, and return whether there were any."""
        for tries in range(_TRIES):
            if not (lost := [shard for shard in self._shards if shard.lost]):
                return tries > 0
            blocks = sorted(block for shard in lost for block in shard.block_ids)
            where = lost[0].address
            if self._log is None:
                raise TimereachError(
                    phrase(
                        "The worker at {} is lost, and the steps to rebuild its share no longer fit a quarter of {}. "
                        "Start again; with {}, the run resumes from its checkpoint.",
                        where,
                        setting("memory"),
                        setting("state"),
                    )
                )
            self._losses += 1
            log.warning("The worker at %s is lost. Rebuilding its %d blocks elsewhere.", where, len(blocks))
            self._shards = [shard for shard in self._shards if not shard.lost]
            self._shards += (rebuilt := self._build(blocks))
            for shard in rebuilt:
                self._fleet.rebuilt[shard.address] += len(shard.block_ids)
        raise TimereachError("Workers keep getting lost. Look at their logs, and give them more memory.")


def _groups(blocks: Sequence[int], base: StoredMatrix, workers: int) -> list[list[int]]:
    """Return the blocks in groups that should each go to one worker.

    Each part of a split spine becomes a whole spine, so spines are split only as far as needed to use all `workers`.
    """
    to_place = set(blocks)
    spines = [own for spine in base.get("spines", ()) if (own := [b for b in spine["blocks"] if b in to_place])]
    parts = -(-workers // max(len(spines), 1))
    together = [spine[part::parts] for spine in spines for part in range(parts)]
    return together + [[block] for block in sorted(to_place.difference(*spines))]
