"""This folder runs the matrix's kernels on the workers of a Dask cluster.

A scheduler's address or a Dask client comes in. A `Cluster` goes out, from which the analyses get `Workers` that give
the same results as the threads of one process.

The *driver* is the process that reads the events. It sends the blocks of a replay to the workers as Dask tasks. A live
matrix is split into *shards*, each of which is some of its blocks and stays on one worker. The driver holds a *lease*
on each shard, which the worker drops if that is not renewed. The *fleet* is all workers, as the driver knows them.

- `connection.py` has `Cluster`, which connects. Start here.
- `workers.py` runs tasks, and checks the workers' memory.
- `shards.py` is the live matrix on the driver, and `shard.py` is the driver's handle on one shard.
- `remote.py` holds the shards on a worker.
- `fleet.py` keeps track of the workers, and renews the leases.
"""

from typing import TYPE_CHECKING

from ...operators._base import lazy_exports

if TYPE_CHECKING:
    from .connection import Cluster
else:
    __getattr__ = lazy_exports(__name__)
