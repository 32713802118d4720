"""This folder holds the built-in sinks, which write a run's snapshots, rejects and alerts.

Records come in as dictionaries, and go out as JSON. Each sink follows the contract of `Sink`, in `_base/contracts.py`.
Start with `choice.py`.

- `choice.py` picks the sink for a path or an address.
- `files.py` writes JSON Lines, and after a restart truncates the file to its checkpointed size.
- `alert_file.py` appends alerts to a file, each exactly once.
- `kafka.py` writes records to a topic, and also publishes the events of `timereach produce`.
- `webhook.py` posts alerts to an HTTP address.
"""

from typing import TYPE_CHECKING

from ...operators._base import lazy_exports

if TYPE_CHECKING:
    from .choice import alert_sink_for, sink_for
    from .files import JsonLinesSink
    from .kafka import KafkaSink, produce
else:
    __getattr__ = lazy_exports(__name__)
