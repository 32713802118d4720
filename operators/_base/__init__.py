"""Errors, settings and late imports. Nothing here loads numpy, so that `--help` is quick."""

from .errors import InputError, MemoryLimitError, TimereachError, TimereachWarning, UnknownNodeError, UsageError
from .lazy import lazy_exports, optional_module
