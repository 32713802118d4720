"""Watches on a stream: watches and batches of events come in, and each watch's reach, paths and alerts go out.

A *watch* is some nodes, its *seeds*, that hold something from a time on. Its *spread* is all that they have reached
since. Each spread has a *slot*: the number of its bit in every node's row. An *arrival* records that some spreads
reached a node, when, and *via* which node. To *sweep* events is to run them over the spreads in time order. More events
only make arrivals earlier, so batches may come in any order, and an event may be swept twice.

An alert is *due* once a spread reaches a target or exceeds its limit, which is the alert's *cause*. It is *unsettled*
while an event that is not late could still make its time earlier, and *raised* once the *ledger* has recorded it.
*Held* events lie so far ahead of the stream that they may yet be rejected; they count until then, and an alert that
rests on one is *unconfirmed*. Under the rule `moves`, the events are the trips between stays, and the spreads are
recomputed after each change.

Start with `Watches` in `watches.py`. Each layer below uses the ones after it.

- `watches.py` locks, and hands long batches to the thread in `backlog.py`. `unseen.py` knows which ids have had no
  event.
- `raising.py` decides when an alert is raised or withdrawn, and `alert_paths.py` gives it the path that a trace would.
- `active.py` gives each watch its slot, and `alerts.py` finds the alerts that are due.
- `updater.py` applies new events, and `backfill.py` computes a new watch from the history. Both read `past.py`.
- `spreads.py` translates watches, events, node ids and clocks for the arrays.
- `arrays.py` and `arrival_store.py` own the memory.
- `sweeping.py` and `paths.py` hold the kernels that write and read the structure that `arrivals.py` defines.
- `ledger.py` records the watches and their alerts, and `watch.py` defines and checks a watch.
"""

from typing import TYPE_CHECKING

from .._base import lazy_exports

if TYPE_CHECKING:
    from .active import WatchStatus
    from .ledger import ACKNOWLEDGED, CONFIRMED, WITHDRAWN, AlertRecord, Ledger, LedgerChange, WatchRecord
    from .past import Past, id_pairs
    from .unseen import about_suggestions
    from .watch import MOST_IDS, NAME_LENGTH, UnknownWatch, Watch
    from .watches import VersionCheck, WatchDescription, Watches
else:
    __getattr__ = lazy_exports(__name__)
