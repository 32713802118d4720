"""This folder holds what all of `stream` shares. Start with `contracts.py`.

- `contracts.py` defines sources, which yield batches of events to a pipeline, and sinks, which take its records.
- `stored.py` declares the keys of a checkpoint.
- `atomic.py` replaces a file all at once.
- `json.py` reads and writes JSON without rounding decimal times.
- `kinds.py` tells whether a name is a Kafka topic, a state folder or an archive.
- `pace.py` releases events at a multiple of real time.
- `flags.py` writes the settings that a message names as command-line flags.

A *position* is a JSON value that says how far a source has been read, or a sink has been written. A checkpoint stores
it, and a restart hands it back. A *reject* is a record that was set aside instead of being counted.
"""

from typing import TYPE_CHECKING

from ...operators._base import lazy_exports

if TYPE_CHECKING:
    from .atomic import atomic_write, sync_folder
    from .caveats import HeldStatus, about_held, about_late, about_rejects
    from .contracts import (
        HELD,
        KEPT_LATE,
        LATE,
        TOO_OLD,
        UNFIT,
        Batch,
        BuiltinBatch,
        PinnedStartSource,
        Reject,
        Sink,
        Source,
        SourceContext,
        SourceHealth,
        context_of,
        health_of,
        reject_state,
        rewound_position,
        stored_name,
    )
    from .flags import flag_of, in_flags
    from .json import from_json, to_json, to_json_lines
    from .kinds import ARCHIVE_MAGIC, archive_files, is_archive, is_state_folder, is_topic
    from .pace import Pace, due_ranges
    from .stored import (
        FILE_SINK,
        KAFKA_SINK,
        OPEN_ENDS_KEY,
        POSTS,
        TIME_UNIT_KEY,
        TIMELINE_SINK,
        Checkpoint,
        FileSinkPosition,
        LinesPosition,
        LoadedFilePosition,
        PartitionPosition,
        StoredArchiver,
        StoredDecoder,
        StoredForgetting,
        StoredHistory,
        StoredIntake,
        StoredLayout,
        StoredOrderer,
        StoredPartition,
        StoredRecord,
        StoredSegment,
        StoredSkipped,
        StoredTimeParser,
        TimelinePosition,
        rejects_key,
        sink_key,
        source_key,
    )
else:
    __getattr__ = lazy_exports(__name__)
