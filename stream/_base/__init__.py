"""What all that moves shares: the contracts, the checkpoint's keys, atomic files and JSON."""

from typing import TYPE_CHECKING

from ...operators._base import lazy_exports

if TYPE_CHECKING:
    from .atomic import replacing, sync_folder
    from .contracts import (
        KEPT_LATE,
        LATE,
        TOO_OLD,
        Anchored,
        Batch,
        Link,
        Reject,
        Signalling,
        Sink,
        Source,
        SourceHealth,
        health_of,
        link_of,
        reject_state,
        rewound,
        stored_name,
    )
    from .flags import flag_of, in_flags
    from .json import from_json, to_json, to_json_lines
    from .kinds import ARCHIVE_MAGIC, archive_files, is_archive, is_state, is_topic
    from .pace import Pace, stretches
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
        PartitionPosition,
        StoredArchiver,
        StoredDecoder,
        StoredForgetting,
        StoredHistory,
        StoredIntake,
        StoredLane,
        StoredLayout,
        StoredOrderer,
        StoredRecord,
        StoredSegment,
        StoredSkipped,
        StoredSpelling,
        TimelinePosition,
        WholePosition,
        rejects_key,
        sink_key,
        source_key,
    )
else:
    __getattr__ = lazy_exports(__name__)
