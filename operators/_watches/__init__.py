"""Watches that begin at a time, and their alerts."""

from typing import TYPE_CHECKING

from .._base import lazy_exports

if TYPE_CHECKING:
    from .ledger import Entry, Ledger, Raised
    from .past import Past
    from .roster import Standing
    from .watch import MOST_IDS, NAME_LENGTH, UnknownWatch, Watch
    from .watches import Watches
else:
    __getattr__ = lazy_exports(__name__)
