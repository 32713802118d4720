"""This module keeps track of the workers of a cluster, on the driver."""

from __future__ import annotations

import asyncio
import importlib.metadata
import threading
import time
import weakref
from collections import Counter
from concurrent.futures import wait
from contextlib import suppress
from typing import Any, NamedTuple

from ...operators._base import TimereachError, phrase, setting
from ...operators._runtime import default_budget
from . import remote

_WAIT_SECONDS = 15
_KEEPALIVE_SECONDS = 1
_USABLE = 0.8  # the share of a worker's memory limit that is used; Dask ends the worker at 95%
_OVERHEAD = 300 * 10**6  # bytes that Python itself needs on a worker


class WorkerResources(NamedTuple):
    threads: int
    capacity: int  # bytes for shards or tasks


class Fleet:
    """The workers of a cluster, and the shards on them.

    Two background threads renew the shards' leases and keep the scheduler alive, until `close`.
    """

    def __init__(self, client: Any) -> None:
        self.client = client
        self.shards: weakref.WeakSet[Any] = weakref.WeakSet()  # each has `address`, `key`, `block_ids` and `nbytes`
        self.sent: Counter[str] = Counter()  # the bytes sent to each address
        self.rebuilt: Counter[str] = Counter()  # the blocks rebuilt at each address
        self.known: dict[str, WorkerResources] = {}  # the workers by address, as last fetched
        self._fetched_at = -float("inf")
        self._leased: set[str] = set()
        self._closed = threading.Event()
        self._keepalive: Any = None  # the last task is kept, because one that is forgotten at once never runs
        self.workers()
        threading.Thread(target=self._keep_leases, name="timereach-leases", daemon=True).start()
        threading.Thread(target=self._keep_scheduler_alive, name="timereach-presence", daemon=True).start()

    def workers(self, fresh: bool = False) -> dict[str, WorkerResources]:
        """Return the workers by address. Wait briefly if there is none, and then raise.

        The list is fetched again if it is more than two seconds old, or if `fresh`.
        """
        deadline = time.monotonic() + _WAIT_SECONDS
        while fresh or not self.known or time.monotonic() > self._fetched_at + 2:
            found = self._fetch_workers()
            self._check_versions([address for address in found if address not in self.known])
            self.known = found
            self._fetched_at = time.monotonic()
            fresh = False
            if not found and time.monotonic() > deadline:
                raise TimereachError(f"The cluster has had no worker for {_WAIT_SECONDS} s. Start some, and try again.")
            time.sleep(0 if found else 0.2)
        return self.known

    def is_alive(self, address: str) -> bool:
        return address in self._fetch_workers()

    def run(self, address: str, function: Any, *arguments: Any) -> Any:
        """Call a function on one worker, and return its result. Raise `ShardLost` if the worker is gone."""
        if self.client.status == "closed":
            raise remote.ShardLost(address)
        # The public `run` can wait for ever if the client closes meanwhile, and Python's exit would wait for it.
        running = self.client._run(function, *arguments, workers=[address])  # noqa: SLF001
        call = asyncio.run_coroutine_threadsafe(running, self.client.loop.asyncio_loop)
        try:
            while not wait([call], timeout=1).done:
                if self._closed.is_set() or self.client.status == "closed":
                    call.cancel()
                    raise TimeoutError
            return call.result()[address]
        except (OSError, KeyError, TimeoutError) as error:
            raise remote.ShardLost(address) from error

    def close(self) -> None:
        """Stop the background threads, and tell the workers to drop all shards."""
        self._closed.set()
        self._renew([], list(self._leased | {shard.key for shard in list(self.shards)}))

    def _fetch_workers(self) -> dict[str, WorkerResources]:
        try:
            found = self.client.sync(self.client.scheduler.identity, callback_timeout=_WAIT_SECONDS)["workers"]
        except (OSError, TimeoutError, AttributeError, RuntimeError):
            raise TimereachError(
                phrase("The Dask scheduler is lost. Start it again; with {}, the run resumes.", setting("state"))
            ) from None
        return {
            address: WorkerResources(facts["nthreads"], max(int(_USABLE * limit) - _OVERHEAD, 0))
            for address, facts in found.items()
            if (limit := facts["memory_limit"] or 2 * default_budget())
        }

    def _check_versions(self, addresses: list[str]) -> None:
        """Raise unless the workers at these addresses have the driver's version of timereach."""
        ours = own_version()
        answers = (
            self.client.run(importlib.metadata.version, "timereach", workers=addresses, on_error="return")
            if addresses
            else {}
        )
        for address, theirs in answers.items():
            if theirs != ours and not isinstance(theirs, OSError):  # an OSError only means that the worker has left
                has = f"timereach {theirs}" if isinstance(theirs, str) else "no timereach"
                raise TimereachError(
                    f"The worker at {address} has {has}, and this is {ours}. Install that on all workers."
                )

    def _keep_leases(self) -> None:
        """Renew the leases of the shards in use, and drop the others.

        If the driver is killed, its leases run out, and so the workers free its shards.
        """
        while not self._closed.wait(remote.LEASE_SECONDS / 6) and self.client.status != "closed":
            keys = {shard.key for shard in list(self.shards)}
            self._renew(list(keys), list(self._leased - keys))
            self._leased = keys

    def _keep_scheduler_alive(self) -> None:
        """Submit a tiny task now and then.

        Shards work without tasks, so a scheduler with an idle timeout would otherwise shut down.
        """
        while not self._closed.wait(_KEEPALIVE_SECONDS) and self.client.status != "closed":
            with suppress(Exception):  # whatever is lost shows at the next step
                self._keepalive = self.client.submit(int, pure=False)

    def _renew(self, keys: list[str], dropped: list[str]) -> None:
        if keys or dropped:
            with suppress(Exception):  # whatever is lost shows at the next step
                run = self.client._run  # noqa: SLF001 - the public `run` takes no time limit
                self.client.sync(run, remote.renew, keys, dropped, on_error="ignore", callback_timeout=5)


def own_version() -> str:
    return importlib.metadata.version("timereach")
