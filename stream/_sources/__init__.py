"""Where events come from: files, posts and Kafka; and whole logs from any of them."""

from typing import TYPE_CHECKING

from ...operators._base import lazy_exports

if TYPE_CHECKING:
    from .files import FileSource
    from .kafka import KafkaSource
    from .logs import Loader, read_events
    from .posts import LARGEST_BODY, Busy, Posts
else:
    __getattr__ = lazy_exports(__name__)
