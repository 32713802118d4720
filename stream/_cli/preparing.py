"""Compile kernels ahead of their use, in a process for each core. kernels.txt lists them, with their signatures."""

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

LIST = Path(__file__).with_name("kernels.txt")
_FOLDERS = {"stream": Path(__file__).parents[1], "operators": Path(inspect.getfile(is_cached)).parents[1]}
_WORKER = "from timereach.stream._cli.preparing import work; work()"
_WORKER_BYTES = 400 * 2**20


class Wanted(NamedTuple):
    module: str
    function: str
    signature: str

    @classmethod
    def of(cls, line: str) -> Wanted:
        name, _, signature = line.strip().partition(" ")
        module, _, function = name.rpartition(".")
        return cls(module, function, signature)

    @property
    def source(self) -> str:
        package, *inner = self.module.split(".")
        return f"{_FOLDERS[package].joinpath(*inner)}.py"

    def is_cached(self) -> bool:
        return is_cached(self.source, self.function, self.signature)

    def compile(self) -> None:
        getattr(importlib.import_module(f"timereach.{self.module}"), self.function).compile(
            read_signature(self.signature)
        )


def every_kernel() -> list[Wanted]:
    return [Wanted.of(line) for line in LIST.read_text().splitlines()]


def kernels_of_service(question: Question, is_archived: bool) -> list[Wanted]:
    """All that a post or a query can come to."""
    rule = question.rule
    method = question.method.name
    are_contacts = rule.intervals == "contact"
    needed = {
        "_outbreaks _graphs _matrix.lanes _schedule.routes": False,
        "_archive": is_archived,
        "_stays": rule.stays is not None,
        "_schedule.flows": are_contacts and rule.directed,
        "_schedule.groups": are_contacts and not rule.directed,
        "_schedule.chains": rule.chains,
        "_schedule.waiting _analyses.waiting_arrivals": bool(rule.max_wait),
        "_matrix.registers": method == "hll",
        "_methods": method != "exact",
    }
    left_out = tuple(
        f"operators.{name}" for names, is_needed in needed.items() if not is_needed for name in names.split()
    )
    return [wanted for wanted in every_kernel() if not wanted.module.startswith(left_out)]


def compile_beside(
    missing: Sequence[Wanted], progress: Callable[[int, int], None], goes_on: Callable[[], bool]
) -> None:
    """Into the cache. What is not there afterwards could not be saved, or was not reached."""
    modules = [list(group) for _, group in groupby(missing, lambda wanted: wanted.module)]
    tasks = iter([group for group in sorted(modules, key=len, reverse=True) if can_be_cached(group[0].source)])
    done: list[Wanted] = []
    count = max(1, min(thread_count(), len(modules), default_budget() // _WORKER_BYTES))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    workers = [subprocess.Popen([sys.executable, "-P", "-c", _WORKER], text=True, **pipes) for _ in range(count)]  # type: ignore
    with ThreadPoolExecutor(count) as threads:
        try:
            feeding = [threads.submit(_feed, worker, tasks, done) for worker in workers]
            while wait(feeding, 0.1).not_done and goes_on():
                progress(len(done), len(missing))
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def _feed(worker: subprocess.Popen[str], tasks: Iterator[list[Wanted]], done: list[Wanted]) -> None:
    """A module's kernels go to one worker, as they share their helpers."""
    assert worker.stdin and worker.stdout
    with suppress(OSError), worker.stdin, worker.stdout:
        for module in tasks:
            for wanted in module:
                print(f"{wanted.module}.{wanted.function} {wanted.signature}", file=worker.stdin, flush=True)
                if not worker.stdout.readline():
                    return
                done.append(wanted)


def work() -> None:
    from . import import_numba

    import_numba()
    for line in sys.stdin:
        Wanted.of(line).compile()
        print(flush=True)
