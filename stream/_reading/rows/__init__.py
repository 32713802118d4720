"""This folder decodes the chosen columns into events, and gives each bad row a fault. Every format ends up here.

`Cells` come in, which are the undecoded ids and times of some rows. `DecodedRows` go out: the ids, starts and ends of
the good rows, and the fault of every row. A *fault* is a code from `diagnostics`; `GOOD` means none. Start with
`decode_rows` in `decoding.py`.

- `decoding.py` takes the steps in order: conditions, ids, starts and ends.
- `conditions.py` evaluates the tests of the option `where`.
- `ids.py` joins and splits lists of targets, folds letter case, and applies `without` and `bipartite`.

Ids are kept *interleaved* in one `Texts` (a column of strings): source, target, source, target and so on. One source
with one target is a *pair*, and a row with a list or several columns of targets gives several pairs. Times are
`Stamps`, which are exact but share no clock yet.
"""

from typing import TYPE_CHECKING

from ....operators._base import lazy_exports

if TYPE_CHECKING:
    from .conditions import ConditionColumn
    from .decoding import Cells, DecodedRows, condition_outcomes, decode_rows
    from .ids import interleaved, without_formula_escapes
else:
    __getattr__ = lazy_exports(__name__)
