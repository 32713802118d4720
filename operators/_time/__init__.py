"""Time: the clock and its keeper, dates, durations and spans."""

from typing import TYPE_CHECKING

from .._base import lazy_exports

if TYPE_CHECKING:
    from .clock import (
        FIRM_DECIMALS,
        MOST_DECIMALS,
        NEVER,
        Clock,
        clamp,
        guess_unit,
        rescaled,
        rescaled_ends,
        saturated,
        spare_decimals,
    )
    from .dates import DAY_FIRST, MONTH_FIRST, YEAR_FIRST
    from .durations import SECONDS, Duration
    from .keeper import Rescaling, Timekeeper, common_clock, largest_ticks
    from .span import Span
    from .stamps import UNREADABLE, Stamps, read_time
    from .ticks import on_one_clock, read_ticks, spell_no_end
else:
    __getattr__ = lazy_exports(__name__)
