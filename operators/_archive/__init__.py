"""Compact layouts of a log that answer queries without being unpacked."""

from typing import TYPE_CHECKING

from .._base import lazy_exports

if TYPE_CHECKING:
    from .archive import Archive, check_layout, compress
    from .words import PAGE_WORDS, opened
else:
    __getattr__ = lazy_exports(__name__)
