"""Counts of what befell rows that are not bad."""

from collections.abc import Mapping

BY_WHERE = "row{} left out by --where"
BY_WITHOUT = "row{} left out by --without"
LISTED_WITHOUT = "listed id{} left out by --without"
NO_END = "no end"


def left_out(tally: Mapping[str, int]) -> list[str]:
    counts = {kind: tally.get(kind, 0) for kind in (BY_WHERE, BY_WITHOUT, LISTED_WITHOUT)}
    return [f"{count:,} {kind.format('s' * (count != 1))}" for kind, count in counts.items() if count]


def about_blank_ends(tally: Mapping[str, int]) -> str:
    count = tally[NO_END]
    return f"{count:,} row{' has' if count == 1 else 's have'} no end. If that means still going on, add --open-ends."


def why_none(tally: Mapping[str, int]) -> str:
    """Ends a sentence that says that there are no events."""
    if found := left_out(tally):
        return f": {', '.join(found)}. Check its values, which are text as written."
    return ". Give rows of source, target and time."
