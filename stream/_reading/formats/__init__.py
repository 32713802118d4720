"""This folder gets the wanted fields out of each format, without interpreting them.

Whole lines of UTF-8 text come in, with the columns or keys that are wanted. `Fields` go out: the range of each field in
a copy of the text, and where each record lies. Start with `fields.py`.

- `fields.py` defines `Fields`, and the helpers that both tokenisers share.
- `delimited.py` is the tokeniser for CSV and other delimited text.
- `fallback.py` does the same with numpy for small, plain text, so that no kernel has to be compiled.
- `jsonlines.py` is the tokeniser for JSON Lines.
- `table_columns.py` converts the columns of tables in memory to `Texts` (strings) or `Stamps` (exact times).

A *record* is the text of one row. Its *fault* is 0, or a code from `diagnostics` that says why it is broken.
"""

from typing import TYPE_CHECKING

from ....operators._base import lazy_exports

if TYPE_CHECKING:
    from .delimited import DELIMITERS, LONGEST_QUOTE, NO_QUOTES, ONE_LINE, complete_records_length, split_delimited
    from .fields import BETWEEN_ITEMS, FIRST, LINE, STOP, Fields, trimmed
    from .jsonlines import split_json
    from .table_columns import are_typed_numbers, as_array, as_targets, as_texts, as_times, holds_durations, item_of
else:
    __getattr__ = lazy_exports(__name__)
