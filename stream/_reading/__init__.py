"""From bytes and tables to events."""

from typing import TYPE_CHECKING

from ...operators._base import lazy_exports

if TYPE_CHECKING:
    from .cases import read_cases
    from .chunks import CHUNK, Cutter
    from .containers import RawInput, TextInput, Unpacked, container_of, input_name, is_binary, is_document
    from .decoder import Decoded, Decoder
    from .detection import DIRECTED, PostedLayout, detect
    from .diagnostics import (
        CAUSES,
        LONG_ID,
        NO_END,
        NO_EVENT,
        TOO_DEEP,
        Skipped,
        about_blank_ends,
        about_log,
        left_out,
        refusal,
        why_none,
    )
    from .loading import Listeners, load
    from .options import ReadOptions
    from .times import Spelling, Unsettled, as_bound
else:
    __getattr__ = lazy_exports(__name__)
