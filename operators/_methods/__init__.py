"""This folder has the methods that compute the reach of all nodes. Links in time order come in, and `Sizes` go out.

Each method keeps a matrix with a row for each node, and a link merges its tail's row into its head's. The methods
differ in what a row holds. Each can solve a whole log at once, or keep a *live* state that takes a stream in batches.

A *block* is 512 bits of every row, which is one cache line a row. A *schedule* is the list of row operations that some
links make. The matrix's *seeds* are the bits that a node's row starts with. A *trial* runs a live state ahead to get an
answer, and is then undone. A node's *key* is the 64-bit hash of its id. The hashed method merges nodes into
*super-nodes*, and a node's *image* under one hash function is its super-node.

Start with `base.py`, and then read `exact.py`.

- `base.py` defines what every method and every live state offers.
- `settings.py` declares each method's options, and `choice.py` makes the method that a user chose.
- `exact.py` keeps a bit for each pair of nodes. `fallback.py` does that in plain Python, for a small log.
- `sampled.py` keeps exact columns for a sample of the nodes.
- `hll.py` keeps HyperLogLog registers.
- `hashed.py` keeps exact matrices of super-nodes, and `fusion.py` intersects them into an upper bound.
- `hashing.py` computes keys and images.
- `watch_list.py` adds exact columns for a list of nodes to any method.
"""

from typing import TYPE_CHECKING

from .._base import lazy_exports

if TYPE_CHECKING:
    from .base import LiveMethodState, Method, Sizes, SnapshotTimes, blocks_for
    from .choice import choose_method
    from .exact import ExactMethod
    from .fusion import fuse
    from .hashed import HashedMethod, whole_matrix
    from .hashing import keys_of, keys_of_numbers, supernodes_of
    from .hll import HyperLogLogMethod
    from .settings import METHODS, Hashed, HyperLogLog, MethodChoice, MethodSettings, Sampled
    from .watch_list import WithWatchList
else:
    __getattr__ = lazy_exports(__name__)
