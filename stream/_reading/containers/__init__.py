"""The containers of a log."""

from typing import TYPE_CHECKING

from ....operators._base import lazy_exports

if TYPE_CHECKING:
    from .documents import is_document
    from .opener import Found, Opener, container_of
    from .streams import RawInput, Unpacked, input_name
    from .text import TextInput, is_binary
else:
    __getattr__ = lazy_exports(__name__)
