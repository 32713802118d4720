"""This module connects to a Dask cluster, or starts one on this machine."""

from __future__ import annotations

import logging
import warnings
from contextlib import ExitStack
from typing import Any

from ...operators._base import TimereachError, optional_module
from ...operators._matrix import Workers
from ...operators._runtime import thread_count
from .fleet import Fleet

_CONNECT_SECONDS = 5


class Cluster:
    """A connection to Dask workers, which the analyses take as `cluster=`.

    Closing it, as a `with` block does, frees the shards and whatever it started. A client that was given stays open.

    Args:
        scheduler: a `distributed.Client`, a scheduler's address, or `"local"` to start workers on this machine.

    >>> from timereach.operators import reach
    >>> with Cluster("local") as cluster:
    ...     reach([("ann", "bob", 1), ("bob", "eve", 2)], cluster=cluster)["ann"]
    3
    """

    def __init__(self, scheduler: Any) -> None:
        distributed = optional_module("distributed", "cluster")
        with ExitStack() as stack:
            client = scheduler if isinstance(scheduler, distributed.Client) else _connect(distributed, scheduler, stack)
            self._fleet = Fleet(client)
            stack.callback(self._fleet.close)
            self._stack = stack.pop_all()

    def close(self) -> None:
        """Free the shards, and end whatever was started."""
        self._stack.close()

    def __enter__(self) -> Cluster:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _workers(self, memory: int | str | None) -> Workers:
        from .workers import ClusterWorkers

        return ClusterWorkers(self._fleet, memory)


def _connect(distributed: Any, address: Any, stack: ExitStack) -> Any:
    """Return a client for an address, or for a new local cluster. What must be closed is added to `stack`."""
    if address == "local":
        # Dask serves status pages even without a dashboard, so those are kept on loopback too.
        pages = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
        # Ctrl-C then does not reach the workers, so a last checkpoint can still be made.
        own_process_group = ["import os\nos.setpgrp()\n"]
        quiet = {
            "preload": own_process_group,
            "scheduler_kwargs": {"dashboard": False},
            "dashboard": False,
            "silence_logs": logging.CRITICAL,
        }
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Setting `dashboard` is discouraged")
            local = distributed.LocalCluster(
                n_workers=thread_count(), threads_per_worker=1, host="127.0.0.1", **pages, **quiet
            )
        address = stack.enter_context(local)
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise TimereachError(
            f"Cannot reach the Dask scheduler at {address} ({error}). Check the address, and Dask's TLS settings."
        ) from None
    stack.callback(client.close)
    return client
