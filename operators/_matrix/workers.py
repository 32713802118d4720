"""Where kernels run, and in how much memory."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from .._base import MemoryLimitError, UsageError, setting
from .._runtime import default_budget, in_threads, parse_size, spell_size, thread_count
from .live import AdaptiveMatrix, Blocks, Cells, Limit, Matrix

Job = TypeVar("Job")
Result = TypeVar("Result")


class Workers:
    """The threads of this process. A cluster offers the same."""

    remote = False

    def __init__(self, memory: int | str | None = None) -> None:
        self.budget = default_budget() if memory is None else parse_size(memory)
        self.on_progress: Callable[[int, int], None] = lambda done, total: None

    @property
    def threads(self) -> int:
        return thread_count()

    @property
    def matrix_budget(self) -> int:
        return self.budget

    def quiet(self) -> Workers:
        """The same workers, reporting no progress."""
        twin = copy.copy(self)
        twin.on_progress = lambda done, total: None
        return twin

    def map(self, work: Callable[[Job, Any], Result], job: Job, parts: Sequence[Any]) -> Iterator[Result]:
        """`work(job, part)` for each part, in order."""
        for done, result in enumerate(self._map(work, job, parts), 1):
            self.on_progress(done, len(parts))
            yield result

    def matrix(self, cells: Cells) -> Matrix:
        return local_matrix(cells)

    def matrix_limit(self, what: str, ways_out: str) -> Limit:
        """`admit_matrix`, for a matrix that learns its size only as it grows."""
        refusal = f"{what} outgrows the memory budget of {spell_size(self.budget)}. Raise " + setting("memory")
        return Limit(self.budget, refusal + ways_out + ".")

    def admit(self, size: int, what: str, ways_out: str = "") -> None:
        """Refuse work in this process that needs `size` bytes, if that passes the budget."""
        if size > self.budget:
            raise MemoryLimitError(
                f"{what} needs {spell_size(size)}, and the memory budget is {spell_size(self.budget)}. "
                "Raise " + setting("memory") + ways_out + "."
            )

    def admit_tasks(self, shared: int, each: int, tasks: int, what: str) -> None:
        """Likewise, for `map`: the job's bytes, and those of each task under way."""
        self.admit(shared + min(tasks, self.threads) * each, what, ", or set TIMEREACH_THREADS=1")

    def shards(self) -> dict[str, dict[str, int]]:
        """Figures for each remote worker."""
        return {}

    def admit_matrix(self, size: int, what: str, ways_out: str) -> None:
        """Likewise, for what `matrix` holds."""
        self.admit(size, what, ways_out)

    def _map(self, work: Callable[[Job, Any], Result], job: Job, parts: Sequence[Any]) -> Iterator[Result]:
        if len(parts) == 1:
            return iter([work(job, parts[0])])
        return in_threads(lambda part: work(job, part), parts)


def local_matrix(cells: Cells, threads: int | None = None) -> AdaptiveMatrix | Blocks:
    return AdaptiveMatrix(threads) if cells == "exact" else Blocks(cells, threads)


def workers_for(memory: int | str | None, cluster: Any) -> Workers:
    if cluster is None:
        return Workers(memory)
    if not hasattr(cluster, "_workers"):
        raise UsageError(f"cluster is {cluster!r}. Wrap a Dask client or an address in timereach.stream.Cluster.")
    return cluster._workers(memory)  # noqa: SLF001 - a `Cluster` is public, and this is not
