"""What all that moves shares: the contracts, the checkpoint's keys, atomic files and JSON."""

from typing import TYPE_CHECKING

from ...operators._base import lazy_exports

if TYPE_CHECKING:
    from .atomic import replacing, sync_folder
    from .contracts import LATE, Batch, Reject, Signalling, Sink, Source
    from .json import to_json, to_json_lines
    from .kinds import ARCHIVE_MAGIC, archive_files, is_archive, is_state, is_topic
    from .pace import Pace, stretches
else:
    __getattr__ = lazy_exports(__name__)
