"""From bytes and tables to events."""

from typing import TYPE_CHECKING

from ...operators._base import lazy_exports

if TYPE_CHECKING:
    from .bounds import as_bound
    from .cases import read_cases
    from .chunks import CHUNK, Cutter
    from .containers import container_of
    from .decoder import Decoded, Decoder
    from .detection import detect
    from .documents import is_document
    from .layout import DIRECTED
    from .loading import Listeners, load
    from .options import ReadOptions
    from .posted import PostedLayout
    from .remarks import about_log
    from .skipped import CAUSES, LONG_ID, NO_EVENT, TOO_DEEP, Skipped, refusal
    from .spelling import Spelling, Unsettled
    from .streams import RawInput, Unpacked, input_name
    from .tally import NO_END, about_blank_ends, left_out, why_none
    from .text import TextInput, is_binary
else:
    __getattr__ = lazy_exports(__name__)
