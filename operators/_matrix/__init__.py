"""This folder runs a schedule of row operations on a matrix of bits, and counts the bits.

A `Schedule` (see `_schedule`) comes in. Each node's reach and in-reach go out, and its components on request.

The matrix has a row for each node and a column for each source. Bit `j` of row `i` says that source `j` reaches node
`i`. So the bits in a column are a source's reach, and the bits in a row are a node's in-reach. Rows with negative
numbers are *scratch rows*, which hold what is in transit and are never counted. Columns never affect one another, so
they are handled in *blocks* of 512. One row of one block is 64 bytes: a cache *line*, which one SIMD operation merges.

In a real log, what has reached the busy middle of the network travels on together. So most rows hold one growing set of
sources, each as it was at some earlier time. That set is the *spine*. Replays and streams each exploit it in their own
way, and both are exact whichever spine is chosen:

- In a replay the spine is a chain of operations. Its *cover* is the pairs of a source and a node that are joined
  through this chain. They are counted by sorting, without any bits.
- On a stream the spine is stored once, as a tree of sets called *levels*, each of which adds some columns to its
  parent. The *trunk* is the path in that tree that is still growing. A row is one level, and the *extras*: the columns
  that it has beyond that level.

Start with `blocks`, and then read the folder whose job you need.

- `blocks/` has the kernels on one block, which `replay` and `live` share.
- `replay/` counts over a whole log, a few blocks at a time.
- `live/` keeps all blocks up to date as batches arrive.
- `distances/` keeps hop counts and durations in place of bits.
- `workers.py` decides where tasks run, and checks that they fit the memory budget.
"""

from typing import TYPE_CHECKING

from .._base import lazy_exports

if TYPE_CHECKING:
    from .blocks import (
        CACHED_ROWS,
        FRACTION_BITS,
        MatrixShape,
        RowSeeds,
        add_registers,
        bit_positions,
        count_and_clear,
        in_column_order,
        run_bits,
        run_registers,
    )
    from .distances import Measures, PairDistances, measure
    from .live import (
        NO_LIMIT,
        AdaptiveMatrix,
        CellKind,
        DenseMatrix,
        Limit,
        Matrix,
        StaleState,
        Step,
        restore_matrix,
        stored_matrix,
    )
    from .replay import Component, component, count_all, count_at_cuts, count_some, out_components
    from .workers import Job, Result, Workers, local_matrix, workers_for
else:
    __getattr__ = lazy_exports(__name__)
