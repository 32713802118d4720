"""What is kept on disk: checkpoints, archives, the journal and pseudonyms."""

from typing import TYPE_CHECKING

from ...operators._base import lazy_exports

if TYPE_CHECKING:
    from .archiver import FILE_EVENTS, Archiver
    from .archives import DEFAULT_LAYOUT, archive_index, open_archive, pack
    from .folder import Saved, StateFolder
    from .held import beside_held, held_events
    from .journal import Journal, journal_files
    from .ledger import StoredLedger
    from .pseudonyms import anonymize, fuse_files, read_key, save_components
else:
    __getattr__ = lazy_exports(__name__)
