"""This module finds negative test results in a table of cases, whose rows all become seeds."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

_RESULT_NAME = re.compile(
    r"result|outcome|positiv|negativ|detected|infected|confirmed|diagnos|interpretation|antigen|culture|swab|pcr"
    r"|ergebnis|befund|\b(test|tested|lab|status|case|pos|neg)\b"
)
_NEGATED_NAME = re.compile(r"negativ|\bneg\b")  # under such a name, true means a negative result
# These words are results in any column.
_NEGATIVE = re.compile(
    r"n[eé]g(ati(ve?|f|vo|ef))?|-ve|(not|non|un)[ _-]?(detect(ed|able)|reactive|infected)|none detected|no growth"
)
_POSITIVE = re.compile(r"pos(iti(ve?|f|vo|ef))?|\+ve|detect(ed|able)|reactive|infected")
_HAS_NEGATIVE = re.compile(rf"(?<!\w)({_NEGATIVE.pattern})(?!\w)")
# These may as well answer another question.
_NO = {"-", "\u2212", "false", "0", "0.0", "no", "n"}
_YES = {"+", "true", "1", "1.0", "yes", "y"}
_UNSET = {"", "none", "nan", "<na>", "na", "n/a", "null"}


class _ResultColumn(NamedTuple):
    """A column that looks like a test result."""

    name: str
    rows: int
    negatives: list[str]  # its negative values, as written
    is_clear: bool  # its name or its words speak of a test, which true and false alone do not


def negative_result_warnings(columns: Mapping[str, Iterable[Any]]) -> Iterator[str]:
    """Yield a warning for each of the named columns that looks like a test result, and has negative rows.

    Beside a column that clearly holds the results, other columns of yes and no are taken for something else.
    """
    found = [column for name, values in columns.items() if (column := _as_results(name, values))]
    for name, rows, negatives, _ in [column for column in found if column.is_clear] or found:
        if negatives:
            yield (
                f"The column {name[:40]!r} looks like a test result, and {len(negatives):,} of {rows:,} rows "
                f"{'is' if len(negatives) == 1 else 'are'} negative ({negatives[0][:40]!r}). Every row of the cases "
                "is a seed, whatever its result. Remove the negative rows; or the column, if it means something else."
            )


def _as_results(name: str, values: Iterable[Any]) -> _ResultColumn | None:
    """Return the column's negative values, or None if it does not look like a test result."""
    written = [str(value).strip() for value in values]
    filled = [value for value in written if value.casefold() not in _UNSET]
    words = [value.casefold() for value in filled]
    name_words = re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])", " ", name).casefold()
    distinct = set(words)
    results = sum(bool(_NEGATIVE.fullmatch(word) or _POSITIVE.fullmatch(word)) for word in words)
    has_result_words = results > 0 and 2 * results >= len(words)
    is_yes_or_no = distinct <= _YES | _NO
    is_named = bool(_RESULT_NAME.search(name_words))
    if not (is_named or has_result_words or (is_yes_or_no and distinct & _YES and distinct & _NO)):
        return None
    no = _YES if _NEGATED_NAME.search(name_words) else _NO
    if not is_yes_or_no and any(word.isdecimal() for word in distinct - _YES - _NO):
        no = set()  # among other numbers, 0 is a count or a row's number
    negatives = [value for value, word in zip(filled, words, strict=True) if word in no or _HAS_NEGATIVE.search(word)]
    is_clear = has_result_words or (is_named and bool(negatives or (distinct and is_yes_or_no)))
    return _ResultColumn(name, len(written), negatives, is_clear)
