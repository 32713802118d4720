"""Connections to Kafka, for its source and its sink."""

from typing import TYPE_CHECKING

from ...operators._base import lazy_exports

if TYPE_CHECKING:
    from .client import FAILURES, Address, connect, disconnect
else:
    __getattr__ = lazy_exports(__name__)
