"""This folder reads times exactly, and keeps them all on one 64-bit clock.

Times and durations come in as users write them. They go out as *ticks*: int64 numbers whose meaning a `Clock` gives, by
its unit and its number of *decimals*. No floating point is used on the way. `NEVER` is the last tick. As an end it is
*open*: the event is still going on.

Start with `clock.py`, and then read `keeper.py`.

- `clock.py` says what ticks mean, formats them, and converts them to other numbers of decimals.
- `keeper.py` has the `Timekeeper`, which decides the one clock of a run.
- `stamps.py` parses times into *stamps*, each of which has its own decimals. `dates.py` parses one calendar date.
- `ticks.py` puts the stamps of many events on one clock.
- `durations.py` parses lengths of time.
- `span.py` has the interval of time that a question is about.
"""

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
    from .ticks import means_no_end, on_one_clock, read_ticks
else:
    __getattr__ = lazy_exports(__name__)
