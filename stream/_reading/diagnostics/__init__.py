"""This folder counts what went wrong in reading, and words it for the user.

Fault codes, counts and decoded events come in. Errors and the texts of warnings go out. Start with `faults.py`.

- `faults.py` lists the *faults*, which are the codes for why a row is bad, each with its reason and its remedy.
- `tally.py` describes a *tally*, which counts rows that are not bad: those that options left out, or without an end.
- `remarks.py` finds *remarks*, which warn of ids and times that are valid but may not mean what they seem to.
- `outcomes.py` defines *outcomes*, which say what each filter made of the rows of one chunk.
- `review.py` sums them up, and warns of filters that match nothing. `condition_review.py` does that for one condition.
- `suggestions.py` writes settings so that a user can paste them.

Many of these texts name settings, which the command line shows as flags. Combine them with `+`, `phrase` or `joined`,
as f-strings and the methods of `str` lose the settings.
"""

from typing import TYPE_CHECKING

from ....operators._base import lazy_exports

if TYPE_CHECKING:
    from .faults import (
        BAD_DURATION,
        BAD_FILTER_DATE,
        BAD_FILTER_HOUR,
        BAD_FILTER_NUMBER,
        BAD_JSON,
        BAD_QUOTES,
        BAD_TEXT,
        BAD_TIME,
        ENDS_EARLY,
        GOOD,
        LEFT_OUT,
        LONG_ID,
        MISSING,
        NEGATIVE_DURATION,
        NO_EVENT,
        NO_TIMESTAMP,
        OUT_OF_RANGE,
        REASONS,
        TOMBSTONE,
        TOO_DEEP,
        Skipped,
        bad_row_error,
        describe_binary_record,
        quoted_excerpt,
        with_binary_reason,
    )
    from .outcomes import AssumedMark, ChunkOutcomes, ConditionOutcome, RowTally
    from .remarks import remarks_on_ids, remarks_on_log, remarks_on_placeholders, remarks_on_times
    from .review import FilterReview
    from .suggestions import suggestion
    from .tally import (
        BY_WHERE,
        BY_WITHOUT,
        LISTED_WITHOUT,
        NO_END,
        describe_missing_ends,
        explain_no_events,
        left_out,
        rows_left_out,
    )
else:
    __getattr__ = lazy_exports(__name__)
