"""This folder keeps the whole matrix up to date while a stream arrives.

Each batch comes in as a `Step`: its schedule, and the seeds of its new nodes. Counts of rows and columns, single rows
and columns, and the state for a checkpoint go out. A *trial* applies some steps, reads the result, and undoes them.

The matrix is held in *blocks* of 512 columns, which are known by their numbers (`block_ids`). One row of one block is a
64-byte *line*. Scratch rows have negative numbers, and are never counted. A block has one of two forms:

- *Dense*: it has a line for every row, so n nodes take n²/8 bytes.
- On a *spine*: what many rows have in common is stored once. A spine holds several blocks, and one thread runs it.

A spine has these parts:

- A *set* is a sorted list of columns that never changes. It is stored as *pairs* of a word number and 64 bits.
- A *level* holds all columns of its parent level, and a set of added ones. Level 0 is empty, and is the tree's root.
- The *head* is the level made from the largest row that has been passed on so far.
- The *trunk* is the path from level 0 to the head. The other levels lie on *branches*.
- A row is one level and its *extras*: the set of the columns that the row has beyond that level.

Start with `interface.py`, and then read `adaptive.py`.

- `interface.py` says what every live matrix offers, and how it is stored.
- `dense.py` holds dense blocks.
- `adaptive.py` holds the exact matrix, and moves its blocks to the cheaper form.
- `spine.py` holds the blocks of one spine. `levels.py` has the kernels that change it, and `lookups.py` those that
  read it.
- `extras.py` stores the sets in a heap, whose memory comes from `slabs.py`.
- `conversion.py` turns dense blocks into a spine.
"""

from typing import TYPE_CHECKING

from ..._base import lazy_exports

if TYPE_CHECKING:
    from .adaptive import SMALL_BYTES, AdaptiveMatrix
    from .dense import DenseMatrix
    from .interface import NO_LIMIT, CellKind, Limit, Matrix, StaleState, Step, restore_matrix, stored_matrix
else:
    __getattr__ = lazy_exports(__name__)
