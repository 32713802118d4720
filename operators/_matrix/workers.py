"""This module decides where tasks and live matrices run, and checks that they fit the memory budget."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from .._base import MemoryLimitError, UsageError, setting
from .._runtime import default_budget, format_size, in_threads, parse_size, thread_count
from .live import AdaptiveMatrix, CellKind, DenseMatrix, Limit, Matrix

Job = TypeVar("Job")
Result = TypeVar("Result")


class Workers:
    """The threads and the memory budget of this process. `ClusterWorkers` offers the same methods on a cluster.

    In the methods that check memory, `what` names the work at the start of the error message. `remedies` continues the
    advice to raise the budget, so it begins with its own comma or semicolon.
    """

    remote = False  # whether tasks run in other processes

    def __init__(self, memory: int | str | None = None) -> None:
        self.budget = default_budget() if memory is None else parse_size(memory)
        self.on_progress: Callable[[int, int], None] = lambda done, total: None

    @property
    def threads(self) -> int:
        return thread_count()

    @property
    def matrix_budget(self) -> int:
        """Return the bytes that a live matrix may take."""
        return self.budget

    def quiet(self) -> Workers:
        """Return a copy of these workers that reports no progress."""
        twin = copy.copy(self)
        twin.on_progress = lambda done, total: None
        return twin

    def map(self, work: Callable[[Job, Any], Result], job: Job, parts: Sequence[Any]) -> Iterator[Result]:
        """Run `work(job, part)` for each part in parallel, and yield the results in the order of the parts."""
        for done, result in enumerate(self._map(work, job, parts), 1):
            self.on_progress(done, len(parts))
            yield result

    def matrix(self, cells: CellKind) -> Matrix:
        """Return a new, empty live matrix."""
        return local_matrix(cells)

    def matrix_limit(self, what: str, remedies: str) -> Limit:
        """Return the limit for a live matrix whose size is only known as it grows, and so must check itself."""
        refusal = f"{what} outgrows the memory budget of {format_size(self.budget)}. Raise " + setting("memory")
        return Limit(self.budget, refusal + remedies + ".")

    def admit(self, size: int, what: str, remedies: str = "") -> None:
        """Raise `MemoryLimitError` if work in this process that needs `size` bytes would pass the budget."""
        if size > self.budget:
            raise MemoryLimitError(
                f"{what} needs {format_size(size)}, and the memory budget is {format_size(self.budget)}. "
                "Raise " + setting("memory") + remedies + "."
            )

    def admit_tasks(self, shared: int, each: int, tasks: int, what: str) -> None:
        """Raise `MemoryLimitError` unless a `map` of so many `tasks` fits the budget.

        The job takes `shared` bytes once, and every task that is running takes `each` bytes more.
        """
        self.admit(shared + min(tasks, self.threads) * each, what, ", or set TIMEREACH_THREADS=1")

    def shards(self) -> dict[str, dict[str, int]]:
        """Return the metrics of each remote worker, by its address. A single process has none."""
        return {}

    def admit_matrix(self, size: int, what: str, remedies: str) -> None:
        """Raise `MemoryLimitError` unless a live matrix of `size` bytes fits where `matrix` would put it."""
        self.admit(size, what, remedies)

    def _map(self, work: Callable[[Job, Any], Result], job: Job, parts: Sequence[Any]) -> Iterator[Result]:
        if len(parts) == 1:
            return iter([work(job, parts[0])])
        return in_threads(lambda part: work(job, part), parts)


def local_matrix(cells: CellKind, threads: int | None = None) -> AdaptiveMatrix | DenseMatrix:
    """Return a new, empty live matrix in this process."""
    return AdaptiveMatrix(threads) if cells == "exact" else DenseMatrix(cells, threads)


def workers_for(memory: int | str | None, cluster: Any) -> Workers:
    """Return the workers for a user's `memory` and `cluster` arguments."""
    if cluster is None:
        return Workers(memory)
    if not hasattr(cluster, "_workers"):
        raise UsageError(f"cluster is {cluster!r}. Wrap a Dask client or an address in timereach.stream.Cluster.")
    return cluster._workers(memory)  # noqa: SLF001 - a `Cluster` is public, and this is not
