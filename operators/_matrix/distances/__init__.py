"""This folder measures the fewest hops and the shortest duration from every node to each node that it reaches.

Links in time order come in. Sums for each source go out, and on request every pair.

The links first become a `DistanceRoute` (see `_schedule/routes.py`): a list of steps that crosses each link once. The
route is then run for one *block* of sources at a time. Each node's row is a 64-byte *line* of SIMD *lanes*, with one
lane for each source of the block. A lane holds a number where the reach matrix holds a bit. An *open link* is a contact
that still lasts, or a chained tie: it passes on at once whatever arrives at its tail.

- `measuring.py` splits the sources into blocks, chooses the width of the lanes, and gathers the results. Start here.
- `lanes.py` has the kernels that run a route on one block, and that add up its lanes.
"""

from typing import TYPE_CHECKING

from ..._base import lazy_exports

if TYPE_CHECKING:
    from .measuring import Measures, PairDistances, measure
else:
    __getattr__ = lazy_exports(__name__)
