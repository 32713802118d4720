"""Where snapshots, rejects and alerts go."""

from typing import TYPE_CHECKING

from ...operators._base import lazy_exports

if TYPE_CHECKING:
    from .choice import alert_sink_for, sink_for
    from .files import JsonLinesSink
    from .kafka import KafkaSink, produce
else:
    __getattr__ = lazy_exports(__name__)
