"""This module compiles kernels ahead of their use, in a process for each core.

`kernels.txt` lists them: each line has a kernel's full name, and one of its signatures.
"""

from __future__ import annotations

import importlib
import inspect
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ...operators._runtime import can_be_cached, default_budget, is_cached, read_signature, thread_count

if TYPE_CHECKING:
    from ...operators._analyses import Question

_KERNEL_LIST = Path(__file__).with_name("kernels.txt")
_FOLDERS = {"stream": Path(__file__).parents[1], "operators": Path(inspect.getfile(is_cached)).parents[1]}
_WORKER_CODE = "from timereach.stream._cli.preparing import work; work()"
_WORKER_BYTES = 400 * 2**20  # the memory that is allowed for one worker


class ListedKernel(NamedTuple):
    """One line of `kernels.txt`: a kernel with one signature."""

    module: str  # without the leading "timereach."
    function: str
    signature: str

    @classmethod
    def of(cls, line: str) -> ListedKernel:
        name, _, signature = line.strip().partition(" ")
        module, _, function = name.rpartition(".")
        return cls(module, function, signature)

    @property
    def source(self) -> str:
        """The path of the kernel's module, found without importing it."""
        package, *inner = self.module.split(".")
        return f"{_FOLDERS[package].joinpath(*inner)}.py"

    def is_cached(self) -> bool:
        return is_cached(self.source, self.function, self.signature)

    def compile(self) -> None:
        getattr(importlib.import_module(f"timereach.{self.module}"), self.function).compile(
            read_signature(self.signature)
        )


def every_kernel() -> list[ListedKernel]:
    return [ListedKernel.of(line) for line in _KERNEL_LIST.read_text().splitlines()]


def kernels_of_service(question: Question, is_archived: bool) -> list[ListedKernel]:
    """Return the kernels that a post or a query may need, in a service that answers this question."""
    rule = question.rule
    method = question.method.name
    are_contacts = rule.intervals == "contact"
    # Each key lists prefixes of modules in `operators`. A module that is not listed is always needed.
    needed = {
        "_outbreaks _graphs _matrix.distances _schedule.routes": False,
        "_archive": is_archived,
        "_stays": rule.stays is not None,
        "_schedule.directed_contacts": are_contacts and rule.directed,
        "_schedule.groups": are_contacts and not rule.directed,
        "_schedule.chains": rule.chains,
        "_schedule.waiting _analyses.waiting_arrivals": bool(rule.max_wait),
        "_matrix.blocks.registers": method == "hll",
        "_methods": method != "exact",
    }
    left_out = tuple(
        f"operators.{name}" for names, is_needed in needed.items() if not is_needed for name in names.split()
    )
    return [kernel for kernel in every_kernel() if not kernel.module.startswith(left_out)]


def compile_in_workers(
    missing: Sequence[ListedKernel], progress: Callable[[int, int], None], should_continue: Callable[[], bool]
) -> None:
    """Compile kernels into the cache, in worker processes, for as long as `should_continue` is true.

    This reports no failure. A kernel that is still missing afterwards could not be saved, or was not reached.
    """
    modules = [list(group) for _, group in groupby(missing, lambda kernel: kernel.module)]
    tasks = iter([group for group in sorted(modules, key=len, reverse=True) if can_be_cached(group[0].source)])
    done: list[ListedKernel] = []
    count = max(1, min(thread_count(), len(modules), default_budget() // _WORKER_BYTES))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    workers = [subprocess.Popen([sys.executable, "-P", "-c", _WORKER_CODE], text=True, **pipes) for _ in range(count)]  # type: ignore
    with ThreadPoolExecutor(count) as threads:
        try:
            feeding = [threads.submit(_feed, worker, tasks, done) for worker in workers]
            while wait(feeding, 0.1).not_done and should_continue():
                progress(len(done), len(missing))
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def _feed(worker: subprocess.Popen[str], tasks: Iterator[list[ListedKernel]], done: list[ListedKernel]) -> None:
    """Send kernels to one worker, and add each to `done` once it is compiled.

    Each task holds the kernels of one module. They go to the same worker, as they share their helpers.
    """
    assert worker.stdin and worker.stdout
    with suppress(OSError), worker.stdin, worker.stdout:
        for module in tasks:
            for kernel in module:
                print(f"{kernel.module}.{kernel.function} {kernel.signature}", file=worker.stdin, flush=True)
                if not worker.stdout.readline():
                    return
                done.append(kernel)


def work() -> None:
    """Be a worker process: compile the kernel on each line of standard input, and answer with an empty line."""
    from . import import_numba

    import_numba()
    for line in sys.stdin:
        ListedKernel.of(line).compile()
        print(flush=True)
