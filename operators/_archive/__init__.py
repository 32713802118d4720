"""This folder packs a log into a compact layout that answers queries without being unpacked.

`compress` takes events, and returns a JSON description, an array of 64-bit words, and checksums. `Archive` takes those
back, and is an `Index` of the events. The files themselves are written and mapped by `stream/_storage`.

Node ids and times are replaced by their *ranks* in two sorted dictionaries, so a *layout* stores only small integers.
Every structure has a static `write`, which adds its words and returns its *description*: JSON that says where they lie.
Its constructor opens it from the words and that description. Users' files hold both, so neither may change.

Three layouts store *changes*: one for an impulse, and two for an interval, at its start and its end. Counting changes
tells whether an edge is active only if its intervals do not overlap. So each edge's intervals are spread over *tracks*
from 1, within each of which they follow one another. Impulses are on track 0.

Start with `archive.py`, and then read `ranked.py`, which says what a layout must do.

- The layouts are in `logs.py` (edgelog, evelog), `sequences.py` (cas, cet), `suffixes.py` (tgcsa) and `kdtree.py`
  (ckd).
- `dictionaries.py` stores the ids and the times.
- `integers.py`, `bitvectors.py` and `wavelets.py` are the succinct structures from which those are built.
- `words.py` reads and writes the words, and checks them for damage.
"""

from typing import TYPE_CHECKING

from .._base import lazy_exports

if TYPE_CHECKING:
    from .archive import Archive, check_layout, compress
    from .words import PAGE_WORDS, opened
else:
    __getattr__ = lazy_exports(__name__)
