"""This module describes a tally, which counts the rows that options left out and the rows without an end."""

from collections.abc import Mapping, Sequence

from ....operators._base import counted, joined, phrase, setting

# These are the keys of a tally.
BY_WHERE = "rows failing a condition"
BY_WITHOUT = "rows of excluded nodes"
LISTED_WITHOUT = "excluded ids in lists"
NO_END = "no end"

# For each key that counts something left out, this gives what is counted and the setting that left it out.
_FILTERS = {BY_WHERE: ("row", "where"), BY_WITHOUT: ("row", "without"), LISTED_WITHOUT: ("listed id", "without")}


def left_out(tally: Mapping[str, int]) -> list[str]:
    """Return a phrase such as "3 rows left out by where" for each kind of thing that was left out."""
    return [
        phrase("{} left out by {}", counted(tally[key], noun), setting(name))
        for key, (noun, name) in _FILTERS.items()
        if tally.get(key)
    ]


def rows_left_out(tally: Mapping[str, int]) -> int:
    return tally.get(BY_WHERE, 0) + tally.get(BY_WITHOUT, 0)


def describe_missing_ends(tally: Mapping[str, int]) -> str:
    """Return the warning about rows that have no end."""
    count = tally[NO_END]
    remedy = phrase("If that means still going on, add {}.", setting("open_ends", True))
    return f"{count:,} row{' has' if count == 1 else 's have'} no end. " + remedy


def explain_no_events(tally: Mapping[str, int], causes: Sequence[str] = ()) -> str:
    """Return the rest of a sentence that begins "There are no events in ...", with the remedy.

    `causes` are the warnings about the filters.
    """
    if found := left_out(tally):
        remedies = causes or ["Check its values, which are text as written."]
        return phrase(": {}. {}", joined(", ", found), joined(" ", remedies))
    return ". Give rows of source, target and time."
