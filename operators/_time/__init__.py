"""Time: the clock and its keeper, dates, durations and spans."""

from typing import TYPE_CHECKING

from .._base import lazy_exports

if TYPE_CHECKING:
    from .clock import MOST_DECIMALS, NEVER, Clock, clamp, guess_unit, rescaled, spare_decimals
    from .dates import DAY_FIRST, MONTH_FIRST, YEAR_FIRST
    from .durations import SECONDS, Duration
    from .keeper import Rescaling, Timekeeper, common_clock, largest_ticks
    from .span import Span
    from .stamps import UNREADABLE, Stamps, check_no_new_ties, read_ticks, read_time
else:
    __getattr__ = lazy_exports(__name__)
