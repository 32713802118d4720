"""This folder talks to Kafka, for the source in `_sources` and the sink in `_sinks`.

An address and the `TIMEREACH_KAFKA_` environment variables come in. Raw records, offsets and started aiokafka clients
go out. Nothing here decodes events. Start with `fetcher.py`.

- `address.py` parses `kafka://` addresses, and reads the credentials.
- `connection.py` sends requests over one connection to a broker.
- `metadata.py` finds a topic's partitions, their leaders and their offsets.
- `fetcher.py` fetches the records of one partition.
- `group.py` commits offsets to a consumer group, for tools that show lag.
- `client.py` starts and stops the producers and admin clients that write.
- `failures.py` words the errors, and logs outages.

A *permanent* failure is one that waiting alone does not mend, such as a refused login. Kafka's *high watermark* is the
offset after a partition's last readable record, and has nothing to do with a run's watermark.
"""

from typing import TYPE_CHECKING

from ...operators._base import lazy_exports

if TYPE_CHECKING:
    from .address import Address
    from .client import connect, disconnect
    from .failures import FAILURES, FIRST_PAUSE, LONGEST_PAUSE, STARTUP_SECONDS, Outage, permanent_failure, unreachable
    from .fetcher import Fetched, Fetcher
    from .group import GroupCommitter
    from .metadata import EARLIEST, LATEST, MetadataClient
else:
    __getattr__ = lazy_exports(__name__)
