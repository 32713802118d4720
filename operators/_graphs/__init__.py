"""This folder holds time-varying graphs, in the model of Wehmuth, Ziviani and Fleury.

Edges, events or NetworkX snapshots come in. Sparse matrices, NetworkX graphs, events and reach go out.

A *temporal node* is a node at an *instant*, and every edge leads from one temporal node to another. An edge is
*spatial* if it stays at one instant, *temporal* if it stays at one node, and *mixed* if it changes both. A node can
wait only along temporal edges. A *form* is one way to turn events into such edges; docs/graphs.md lists them.

- `graph.py` has `TimeVaryingGraph`, which users hold. Start here.
- `edges.py` has the columns that it stores.
- `forms.py` converts between events and each form.
- `reachability.py` counts reach along the edges.
"""

from typing import TYPE_CHECKING

from .._base import lazy_exports

if TYPE_CHECKING:
    from .edges import MOST_OBJECTS, check_size
    from .forms import to_periods
    from .graph import TimeVaryingGraph
else:
    __getattr__ = lazy_exports(__name__)
