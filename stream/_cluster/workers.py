"""This module runs work on a cluster: a replay's groups of blocks as tasks, and a live matrix as shards."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from itertools import cycle
from typing import Any

from distributed import KilledWorker

from ...operators._base import MemoryLimitError, TimereachError, setting
from ...operators._matrix import CellKind, Job, Limit, Matrix, Result, Workers
from ...operators._runtime import format_size
from .fleet import Fleet
from .shards import ShardedMatrix

_TRIES = 4
_WORKER_MEMORY = setting("memory_limit")  # Dask's own setting, which it also takes as a keyword or as a flag
_ADD_CAPACITY = "Add workers or raise their " + _WORKER_MEMORY


class ClusterWorkers(Workers):
    """The `Workers` of a cluster. Their `budget` is still the memory of the driver alone."""

    remote = True

    def __init__(self, fleet: Fleet, memory: int | str | None) -> None:
        super().__init__(memory)
        self._fleet = fleet
        self._sent: tuple[Any, Any] | None = None  # the last job, and its copy on the workers

    @property
    def threads(self) -> int:
        return sum(worker.threads for worker in self._fleet.workers().values())

    @property
    def matrix_budget(self) -> int:
        return self._capacity()

    def matrix(self, cells: CellKind) -> Matrix:
        return ShardedMatrix(self._fleet, cells, self.budget // 4)

    def admit_matrix(self, size: int, what: str, remedies: str) -> None:
        if size > self._capacity() and size > self._capacity(fresh=True):
            raise MemoryLimitError(
                f"{what} needs {format_size(size)}, and the cluster has room for {format_size(self._capacity())}. "
                + _ADD_CAPACITY
                + remedies
                + "."
            )

    def matrix_limit(self, what: str, remedies: str) -> Limit:
        capacity = self._capacity()
        refusal = f"{what} outgrows a worker, and the cluster has room for {format_size(capacity)}. " + _ADD_CAPACITY
        return Limit(capacity, refusal + remedies + ".")

    def admit_tasks(self, shared: int, each: int, tasks: int, what: str) -> None:
        self.admit(shared, what)
        for address, worker in self._fleet.workers().items():
            if (size := shared + min(tasks, worker.threads) * each) > worker.capacity:
                raise MemoryLimitError(
                    f"{what} needs {format_size(size)} on each worker, and the one at {address} has room for "
                    f"{format_size(worker.capacity)}. Raise its " + _WORKER_MEMORY + ", or give it fewer threads."
                )

    def shards(self) -> dict[str, dict[str, int]]:
        fleet = self._fleet
        held = [shard for shard in list(self._fleet.shards) if not shard.lost]
        return {
            address: {
                "blocks": sum(len(shard.block_ids) for shard in held if shard.address == address),
                "bytes": sum(shard.nbytes for shard in held if shard.address == address),
                "capacity_bytes": worker.capacity,
                "sent_bytes": fleet.sent[address],
                "rebuilt_blocks": fleet.rebuilt[address],
            }
            for address, worker in fleet.known.items()
        }

    def _capacity(self, fresh: bool = False) -> int:
        """Return the bytes that all workers together offer. `fresh` asks the scheduler first."""
        return sum(worker.capacity for worker in (self._fleet.workers(True) if fresh else self._fleet.known).values())

    def _map(self, work: Callable[[Job, Any], Result], job: Job, parts: Sequence[Any]) -> Iterator[Result]:
        """Run each part as a Dask task, and yield the results in order.

        Dask itself runs a lost worker's tasks again. If the job is lost with the last worker that held it, it is sent
        again.
        """
        if len(parts) == 1 and isinstance(parts[0], range):  # too little work to be worth sending
            yield work(job, parts[0])
            return
        client = self._fleet.client
        left = deque(parts)
        for _ in range(_TRIES):
            try:
                if self._sent is None or self._sent[0] is not job:
                    self._fleet.workers(fresh=True)
                    self._sent = job, client.scatter([job], hash=False)[0]
                tasks = deque(self._submit(work, self._sent[1], left))
                while tasks:
                    yield self._result(tasks.popleft())
                    left.popleft()
                return
            except (CancelledError, KilledWorker, OSError):
                self._sent = None
        raise TimereachError("Workers keep getting lost. Look at their logs, and give them more memory.")

    def _submit(self, work: Callable[[Job, Any], Any], job: Any, parts: Iterable[Any]) -> Iterator[Any]:
        """Submit the tasks to the workers' threads round-robin, and yield their futures.

        Left to Dask, they would all queue at the worker that holds the job. This way each worker fetches the job from
        there. A broadcast would not do, because Dask's memory manager drops the copies that no task is waiting for.
        """
        places = cycle(address for address, worker in self._fleet.workers().items() for _ in range(worker.threads))
        for part, place in zip(parts, places, strict=False):
            yield self._fleet.client.submit(work, job, part, pure=False, workers=[place], allow_other_workers=True)

    def _result(self, task: Any) -> Any:
        while True:
            try:
                return task.result(timeout=2)
            except TimeoutError:
                self._fleet.workers()  # raises if the scheduler or all workers are gone
