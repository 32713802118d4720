"""This module defines what the options `where`, `without` and `target` met in one chunk of rows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ....operators._runtime import Texts
from ..options import Column, Condition
from ..written_numbers import MarkCounts


class AssumedMark(NamedTuple):
    """The decimal mark with which ambiguous numbers were read, where their own column did not show one."""

    mark: str
    cells: int  # how many of them would have had the opposite result with the other mark
    example: str
    is_doubtful: bool  # nothing else showed the mark either


class ConditionOutcome(NamedTuple):
    """What one condition of `where` made of each row. Its masks are false for broken records."""

    condition: Condition
    cells: Texts
    filled: np.ndarray
    passing: np.ndarray
    unreadable: np.ndarray  # the cell is filled, but not with the kind of thing that the condition's value is
    fault: int  # of such a row
    sort_keys: Callable[[], np.ndarray] | None  # returns a float for each cell; None if they are compared as text
    marks: MarkCounts
    assumed: AssumedMark | None


class ChunkOutcomes(NamedTuple):
    rows: int  # without broken records
    conditions: Sequence[ConditionOutcome]
    without: tuple[str, ...]
    without_found: np.ndarray  # which of those ids some row has
    targets_found: Mapping[Column, bool]  # whether any row fills each target column, if no header shows that it exists


class RowTally(Counter[str]):
    """The tally of one chunk, which also carries its outcomes to whoever reviews the whole input."""

    outcomes: ChunkOutcomes | None = None
