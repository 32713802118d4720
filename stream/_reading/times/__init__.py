"""The times of a log."""

from typing import TYPE_CHECKING

from ....operators._base import lazy_exports

if TYPE_CHECKING:
    from .arithmetic import added, counted, is_before, lasting
    from .bounds import as_bound
    from .parser import Spelling, Unsettled, are_clocks, are_times, is_length
    from .special_formats import TIME_OF_DAY, UNIX_SERIAL, joined_time
else:
    __getattr__ = lazy_exports(__name__)
