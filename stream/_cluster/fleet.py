"""The workers of a cluster, as the driver sees them."""

from __future__ import annotations

import importlib.metadata
import threading
import time
import weakref
from collections import Counter
from contextlib import suppress
from typing import Any, NamedTuple

from ...operators._base import TimereachError
from ...operators._runtime import default_budget
from . import remote

_WAIT_SECONDS = 15
_PRESENCE_SECONDS = 1
_USABLE = 0.8  # of a worker's memory limit: Dask ends it at 95%
_OVERHEAD = 300 * 10**6  # bytes that Python needs


class Worker(NamedTuple):
    threads: int
    capacity: int  # bytes for shards or tasks


class Fleet:
    def __init__(self, client: Any) -> None:
        self.client = client
        self.shards: weakref.WeakSet[Any] = weakref.WeakSet()  # each has `address`, `key`, `ids` and `nbytes`
        self.sent: Counter[str] = Counter()
        self.rebuilt: Counter[str] = Counter()
        self.known: dict[str, Worker] = {}
        self._looked = -float("inf")
        self._leased: set[str] = set()
        self._closed = threading.Event()
        self._presence: Any = None  # a task that is forgotten at once never runs
        self.workers()
        threading.Thread(target=self._keep_leases, name="timereach-leases", daemon=True).start()
        threading.Thread(target=self._keep_scheduler, name="timereach-presence", daemon=True).start()

    def workers(self, fresh: bool = False) -> dict[str, Worker]:
        """By address. Waits briefly if there is none."""
        deadline = time.monotonic() + _WAIT_SECONDS
        while fresh or not self.known or time.monotonic() > self._looked + 2:
            found = self._survey()
            self._check_versions([address for address in found if address not in self.known])
            self.known = found
            self._looked = time.monotonic()
            fresh = False
            if not found and time.monotonic() > deadline:
                raise TimereachError(f"The cluster has had no worker for {_WAIT_SECONDS} s. Start some, and try again.")
            time.sleep(0 if found else 0.2)
        return self.known

    def is_alive(self, address: str) -> bool:
        return address in self._survey()

    def run(self, address: str, function: Any, *arguments: Any) -> Any:
        try:
            return self.client.run(function, *arguments, workers=[address])[address]
        except (OSError, KeyError, TimeoutError) as error:
            raise remote.Lost(address) from error

    def close(self) -> None:
        self._closed.set()
        self._renew([], list(self._leased | {shard.key for shard in list(self.shards)}))

    def _survey(self) -> dict[str, Worker]:
        try:
            found = self.client.sync(self.client.scheduler.identity, callback_timeout=_WAIT_SECONDS)["workers"]
        except (OSError, TimeoutError, AttributeError, RuntimeError):
            raise TimereachError("The Dask scheduler is lost. Start it again; with --state, the run resumes.") from None
        return {
            address: Worker(facts["nthreads"], max(int(_USABLE * limit) - _OVERHEAD, 0))
            for address, facts in found.items()
            if (limit := facts["memory_limit"] or 2 * default_budget())
        }

    def _check_versions(self, addresses: list[str]) -> None:
        ours = own_version()
        answers = (
            self.client.run(importlib.metadata.version, "timereach", workers=addresses, on_error="return")
            if addresses
            else {}
        )
        for address, theirs in answers.items():
            if theirs != ours and not isinstance(theirs, OSError):  # which only says that it has just left
                has = f"timereach {theirs}" if isinstance(theirs, str) else "no timereach"
                raise TimereachError(
                    f"The worker at {address} has {has}, and this is {ours}. Install that on all workers."
                )

    def _keep_leases(self) -> None:
        """So that workers free the shards of a driver that was killed."""
        while not self._closed.wait(remote.LEASE_SECONDS / 6) and self.client.status != "closed":
            keys = {shard.key for shard in list(self.shards)}
            self._renew(list(keys), list(self._leased - keys))
            self._leased = keys

    def _keep_scheduler(self) -> None:
        """Shards work without tasks, so a scheduler with `--idle-timeout` would think that it has nothing to do."""
        while not self._closed.wait(_PRESENCE_SECONDS) and self.client.status != "closed":
            with suppress(Exception):  # whatever is lost shows at the next step
                self._presence = self.client.submit(int, pure=False)

    def _renew(self, keys: list[str], dropped: list[str]) -> None:
        if keys or dropped:
            with suppress(Exception):  # whatever is lost shows at the next step
                run = self.client._run  # noqa: SLF001 - the public `run` takes no time limit
                self.client.sync(run, remote.renew, keys, dropped, on_error="ignore", callback_timeout=5)


def own_version() -> str:
    return importlib.metadata.version("timereach")
