"""This module words the caveats about events that an input had, and that an answer could not use."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

from ...operators._base import counted


class HeldStatus(TypedDict):
    """An event far ahead, which waits for later events to confirm its clock."""

    origin: str
    source: str
    target: str  # or the place of a stay
    time: Any
    counts: bool  # whether answers count it meanwhile


def about_rejects(counts: Mapping[str, int], firsts: Mapping[str, str]) -> list[str]:
    """Return a caveat for each reason for which records were set aside. `firsts` has the origin of each first one."""
    return [
        f"{counted(count, 'record')} {'was' if count == 1 else 'were'} set aside: {reason} (first at {firsts[reason]})."
        for reason, count in counts.items()
        if count
    ]


def about_late(count: int, first: str) -> list[str]:
    if not count:
        return []
    return [f"{counted(count, 'late event')} {'was' if count == 1 else 'were'} left out (first at {first})."]


def about_held(held: Sequence[HeldStatus]) -> list[str]:
    if not (uncounted := [event for event in held if not event["counts"]]):
        return []
    return [
        f"{counted(len(uncounted), 'event')} far ahead will count only once later events confirm the clock "
        f"(first at {uncounted[0]['origin']}, with the time {uncounted[0]['time']})."
    ]
