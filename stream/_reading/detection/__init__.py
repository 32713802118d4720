"""This folder decides how a log is to be read, from its first rows: its dialect, its header and its columns' roles.

Text or sample rows come in, with the user's `ReadOptions`. A `TextLayout` goes out, or just a `ColumnChoice` for a
table. Where the rows can be read in two ways, an error says which options would decide. Start with `detect` in
`sniffer.py`.

- `sniffer.py` tells JSON Lines from delimited text, and finds the delimiter and the header.
- `layout.py` defines `TextLayout`, and applies it to text. `posted.py` is its variant for events posted over HTTP.
- `columns.py` gives roles to columns: by the options, then by names (`names.py`), then by values (`profiles.py`).
- `keys.py` gives roles to the keys of JSON records.
- `time_columns.py` finds a time that is spread over several columns, and the end.
- `doubts.py` warns of choices that rest on little evidence. Such a warning is a *doubt*.
- `folder_columns.py` decides whether to use the columns in the names of folders, such as `date=2024-01-01`.

A *role* is what a column means: source, target, time, end or duration. Throughout, `chosen` maps roles to columns
counted from 0, whereas users count from 1. `names` is the header, and is empty if there is none. `needs_time` is false
if the times come from outside the records, as Kafka's timestamps do. A *profile* sums up the first values of a column.
KONECT and Zeek are a collection of networks and a network monitor, whose files have headers of their own.
"""

from typing import TYPE_CHECKING

from ....operators._base import lazy_exports

if TYPE_CHECKING:
    from .columns import ColumnChoice, check_given, choose_columns, find_condition_columns
    from .doubts import place_hint
    from .folder_columns import detect_with_folder_columns
    from .keys import choose_keys, flattened, named_keys
    from .layout import DIRECTED_NOTE, TextLayout, cells_of, describe_columns
    from .names import AmbiguousColumns, format_names, named_columns, normalised_name, time_likeness
    from .posted import PostedLayout
    from .sniffer import detect, first_records, may_be_header, rows_of
else:
    __getattr__ = lazy_exports(__name__)
