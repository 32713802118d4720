"""The diagnostics of a log."""

from typing import TYPE_CHECKING

from ....operators._base import lazy_exports

if TYPE_CHECKING:
    from .faults import (
        BAD_DURATION,
        BAD_JSON,
        BAD_QUOTES,
        BAD_TEXT,
        BAD_TIME,
        CAUSES,
        ENDS_EARLY,
        GOOD,
        LEFT_OUT,
        LONG_ID,
        MISSING,
        NEGATIVE_DURATION,
        NO_EVENT,
        NO_TIMESTAMP,
        OUT_OF_RANGE,
        TOMBSTONE,
        TOO_DEEP,
        Skipped,
        framing_named,
        framing_problem,
        refusal,
        shortened,
    )
    from .remarks import about_ids, about_log, about_nobody, about_times
    from .suggestions import suggestion
    from .tally import BY_WHERE, BY_WITHOUT, LISTED_WITHOUT, NO_END, about_blank_ends, left_out, why_none
else:
    __getattr__ = lazy_exports(__name__)
