"""This folder writes and reads the files in which timereach keeps data.

A run's state, events, posts and watches come in, and come out again after a restart or for a query. Damage to a state
folder or an archive is found by checksums, and reported. Start with `folder.py`.

- `folder.py` saves and loads the checkpoints of a state folder.
- `container.py` is the file format of checkpoints and segments.
- `held.py` reads the held events of a checkpoint, and merges held events with accepted ones.
- `journal.py` is the write-ahead log of events that are posted over HTTP.
- `ledger.py` stores watches and alerts in SQLite.
- `archives.py` is the file format of archives, which are compact, read-only sets of events.
- `archiver.py` packs the events that a run evicts into archives.
- `pseudonyms.py` writes hashed copies of a log, and fuses the results that others compute from them.

A *segment* is a file of older history that checkpoints refer to, so that they need not repeat it. To *seal* events is
to write them to a segment. An evicted event is *staged* while it waits to be archived. A *held* event is far ahead in
time, and waits for later events to confirm that its clock is right.
"""

from typing import TYPE_CHECKING

from ...operators._base import lazy_exports

if TYPE_CHECKING:
    from .archiver import FILE_EVENTS, Archiver
    from .archives import DEFAULT_LAYOUT, archive_index, open_archive, pack
    from .folder import LoadedCheckpoint, StateFolder
    from .held import far_fetched, held_events, held_status, merged_with_held
    from .journal import Journal, journal_files
    from .ledger import SqliteLedger
    from .pseudonyms import anonymize, fuse_files, read_key, save_components
    from .run_record import RunRecord, open_state_folder
else:
    __getattr__ = lazy_exports(__name__)
