"""This folder holds the places that events come from: files, posts over HTTP, and Kafka.

A path, an address or a posted body comes in. A source yields batches of events, each with a *position* from which it
can go on after a restart. `Loader` instead returns a whole log at once. Bytes are decoded by `_reading`. Start with
`files.py`, the simplest source.

- `files.py` is the source for a file or a pipe. `follow.py` reads it chunk by chunk, also while it grows, and
  `rotation.py` finds a file that was rotated while the run was down.
- `kafka.py` is the source for topics. `topics.py` keeps track of their partitions, and `partition.py` reads one.
- `posts.py` is the source for posted events, which it writes to a journal before it acknowledges them.
- `logs.py` loads whole logs from files, tables, topics, state folders and archives.

A source is *idle* when it has been read to its end and has been silent for a while. It then no longer holds back the
watermark, until it is *woken*. An *endless* source waits for more at its end. The run sets `may_skip` when it rebuilds:
a position that no longer holds is then given up with a warning, instead of being an error.
"""

from typing import TYPE_CHECKING

from ...operators._base import lazy_exports

if TYPE_CHECKING:
    from .files import FileSource
    from .kafka import KafkaSource
    from .logs import Loader, read_events
    from .posts import LARGEST_BODY, Busy, PostSource
else:
    __getattr__ = lazy_exports(__name__)
