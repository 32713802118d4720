"""This module finds the id that a mistyped one may have meant.

A *slip* is one small mistake: in letter case, in leading zeros, in a prefix or suffix, or in one or two characters.
"""

from __future__ import annotations

import string
from collections.abc import Callable, Iterator

import numpy as np

from .._base import nearest
from .._runtime import Texts

KnownMask = Callable[[Texts], np.ndarray]  # returns a mask of the ids that exist

_TYPED_CHARACTERS = string.ascii_letters + string.digits + " -_.:/@$\\"
_SHORTEST = 3  # the fewest characters to guess from, as one slip turns a shorter id into any other
_LONGEST = 100  # the most characters of the typed id that are used for guesses
_MOST_ZEROS = 8  # leading zeros that a number may have lost
_END_BYTES = 24  # how many bytes at each end of every id are compared
_FINALISTS = 300  # how many ids are compared in full
_PLACE_BYTE = 0xFF  # the first byte of a place's id, which is no node


def one_slip_away(typed: str, knows: KnownMask) -> str | None:
    """Return a known id that one slip could have turned into `typed`, or None.

    Every possible original is looked up, so the time does not depend on the number of ids.
    """
    guesses = Texts.of(guess for guess in dict.fromkeys(_guesses(typed[:_LONGEST])) if guess.strip())
    known = np.flatnonzero(knows(guesses))
    return guesses[int(known[0])] if len(known) else None


def most_alike(typed: str, ids: Texts) -> str | None:
    """Return the id that is most like `typed`, even after several slips, or None if none is alike enough.

    This takes O(ids), as only the ids that agree most with `typed` at their ends are compared in full.
    """
    if len(typed) < _SHORTEST:
        return None
    ids = ids.take(np.flatnonzero(ids.data.take(ids.begin, mode="clip") != _PLACE_BYTE))
    if len(ids) > _FINALISTS:
        ids = ids.take(
            np.sort(np.argpartition(-_agreement(typed.encode(errors="replace"), ids), _FINALISTS)[:_FINALISTS])
        )
    return nearest(typed, ids.tolist())


def _guesses(typed: str) -> Iterator[str]:
    """Yield the ids that one slip could have turned into `typed`, the likeliest first."""
    yield from (typed.lower(), typed.upper(), typed.title())
    yield from (f"source:{typed}", f"target:{typed}")  # in a bipartite log
    yield from (typed.removesuffix(".0"), f"{typed}.0")
    if typed.isdecimal():
        yield from ("0" * zeros + typed.lstrip("0") for zeros in range(_MOST_ZEROS + 1))
    if len(typed) < _SHORTEST:
        return
    characters = dict.fromkeys(typed + _TYPED_CHARACTERS)
    splits = [(typed[:at], typed[at:]) for at in range(len(typed) + 1)]
    # Swap two neighbours, insert a character, delete one, or replace one.
    yield from (head + tail[1::-1] + tail[2:] for head, tail in splits)
    yield from (head + character + tail for head, tail in splits for character in characters)
    yield from (head + tail[1:] for head, tail in splits)
    yield from (head + character + tail[1:] for head, tail in splits for character in characters)


def _agreement(typed: bytes, ids: Texts) -> np.ndarray:
    """Return a score for each id: how many of the typed bytes it has in the same position.

    Positions count from the front or from the back. The difference in length is taken off the score.
    """
    folded = ids.data | 0x20  # near enough to lower case
    lengths = ids.lengths()
    score = -np.minimum(np.abs(lengths - len(typed)), _END_BYTES).astype(np.int8)
    positions = range(len(typed))
    for position in {*positions[:_END_BYTES], *positions[-_END_BYTES:]}:
        byte = typed[position] | 0x20
        to_end = len(typed) - position
        from_front = (folded.take(ids.begin + position, mode="clip") == byte) & (lengths > position)
        from_back = (folded.take(ids.end - to_end, mode="clip") == byte) & (lengths >= to_end)
        score += from_front | from_back
    return score
