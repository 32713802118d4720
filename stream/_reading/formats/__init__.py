"""The formats of a log."""

from typing import TYPE_CHECKING

from ....operators._base import lazy_exports

if TYPE_CHECKING:
    from .delimited import DELIMITERS, LONGEST_QUOTE, NO_QUOTES, ONE_LINE, split_delimited, whole_records
    from .fields import BETWEEN_ITEMS, LINE, STOP, Fields, trimmed
    from .jsonlines import split_json
    from .table_columns import as_array, as_targets, as_texts, as_times, holds_lengths, item_of
else:
    __getattr__ = lazy_exports(__name__)
