"""Errors, settings and late imports. Nothing here loads numpy, so that asking for help is quick."""

from .annotations import Length, NodeId, NodeIds, Time
from .errors import InputError, MemoryLimitError, TimereachError, TimereachWarning, UnknownNodeError, UsageError
from .lazy import lazy_exports, optional_module
from .messages import Setting, joined, phrase, setting, spelled, text_of
from .options import Option, check_range, option, options_of, saved_options, settle_options, with_options
from .wording import counted, did_you_mean, nearest
