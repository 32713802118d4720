"""This folder counts exact reach over a whole schedule, in memory that grows only linearly with the log.

A `Schedule` and `Workers` come in. The reach and the in-reach of every node go out, or the reach at several *cuts*: the
numbers of operations after which snapshots are due.

The matrix is never held whole. Each source gets a column, and a task runs one *block* of columns at a time. One row of
512 columns is a 64-byte *line*, and costs are measured in operations on one line. There are two ways to count:

- A *sweep* runs, for each block of 512 columns, all operations from the first that reads one of its sources.
- A *cover* first finds a *spine*: a chain of operations, each of which takes in the result of the one before. A source
  *enters* the spine at the first of these operations that it reaches. A row's *exit* is the last of them that reaches
  the row. If a source enters no later than a row's exit, it reaches that row, and the pair is *covered*. Such pairs are
  counted by sorting. For the other pairs, each block of 2,048 columns runs only the operations that can matter to it.

`operations` always has shape (operations, 2), as in `_schedule/operations.py`. An array with an entry for each row
begins with the first scratch row, unless it says otherwise.

Start with `counting.py`.

- `counting.py` estimates the cost of each way, and takes the cheapest.
- `sweep.py` is the sweep. It also finds the members of single components.
- `cover.py` is the cover. `planning.py` has the kernels that plan it, and `pruned.py` those that run its blocks.
- `islands.py` splits a schedule into *islands*: groups of nodes that no operation joins to any other node.
"""

from typing import TYPE_CHECKING

from ..._base import lazy_exports

if TYPE_CHECKING:
    from .counting import count_all, count_at_cuts
    from .sweep import Component, component, count_some, out_components
else:
    __getattr__ = lazy_exports(__name__)
