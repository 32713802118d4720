"""This helper starts a real Dask scheduler and worker processes, all on loopback and without a dashboard."""

import os
import subprocess
import sys

from brokers import free_port

_SCHEDULER = """
import asyncio, sys
from distributed import Scheduler
async def main():
    async with Scheduler(host="127.0.0.1", port=int(sys.argv[1]), protocol=sys.argv[2], dashboard=False,
                         dashboard_address="127.0.0.1:0", idle_timeout=sys.argv[3] or None) as scheduler:
        print(flush=True)
        await scheduler.finished()
asyncio.run(main())
"""
_WORKER = """
import asyncio, sys
from distributed import Worker
async def main():
    async with Worker(sys.argv[1], host="127.0.0.1", nthreads=1, memory_limit=sys.argv[2], dashboard=False,
                      dashboard_address="127.0.0.1:0") as worker:
        print(flush=True)
        await worker.finished()
asyncio.run(main())
"""


class Dask:
    def __init__(self, workers, memory="2GB", protocol="tcp", env=None, prelude="", idle_timeout=""):
        """Start a scheduler and so many workers.

        Each worker first runs the code in `prelude`, which can import the modules in this folder.
        """
        self._prelude = f"import sys; sys.path.append({os.path.dirname(__file__)!r}); {prelude}"
        port, self._memory, self._env = free_port(), memory, {**os.environ, **(env or {})}
        self.address, self.workers = f"{protocol}://127.0.0.1:{port}", []
        self.scheduler = self._start(_SCHEDULER, str(port), protocol, idle_timeout)
        assert self.scheduler.stdout.readline()
        self.add(workers)

    def add(self, count):
        new = [self._start(self._prelude + _WORKER, self.address, self._memory) for _ in range(count)]
        self.workers += new
        assert all(worker.stdout.readline() for worker in new)

    def kill_one(self):
        with self.workers.pop(0) as worker:
            worker.kill()

    def close(self):
        for process in (*self.workers, self.scheduler):
            with process:
                process.kill()

    def _start(self, code, *arguments):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        return subprocess.Popen([sys.executable, "-c", code, *arguments], env=self._env, **pipes)
