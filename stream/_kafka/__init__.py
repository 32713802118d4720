"""Connections to Kafka, for its source and its sink."""

from typing import TYPE_CHECKING

from ...operators._base import lazy_exports

if TYPE_CHECKING:
    from .address import Address
    from .client import connect, disconnect
    from .failures import FAILURES, FIRST_PAUSE, LONGEST_PAUSE, STARTUP_SECONDS, Outage, lasting_failure, unreachable
    from .fetcher import Fetched, Fetcher
    from .group import Group
    from .scout import EARLIEST, LATEST, Scout
else:
    __getattr__ = lazy_exports(__name__)
