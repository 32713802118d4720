"""This folder reads numbers as people write them, such as `$12,500.00`, `1.234,5 EUR` and `(95)`, exactly.

A column of texts (`Texts`) comes in. `WrittenNumbers` go out, which can be compared with a `Decimal`. Start with
`parser.py`.

- `parser.py` reads a whole column.
- `notation.py` has the grammar, and reads one text.
- `marks.py` weighs the evidence for a log's decimal mark.

The *decimal mark* is a point or a comma. Most numbers that have one show which it is. A number is *ambiguous* if its
one point or comma may as well separate thousands, as in `1.234`. It has a value only once a mark is chosen.
"""

from typing import TYPE_CHECKING

from ....operators._base import lazy_exports

if TYPE_CHECKING:
    from .marks import MarkCounts, MarkHint, count_marks, mark_of_columns
    from .notation import Notation, notation_of, number_of
    from .parser import WrittenNumbers, read_numbers
else:
    __getattr__ = lazy_exports(__name__)
