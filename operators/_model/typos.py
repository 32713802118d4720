"""The id that a mistyped one may have meant."""

from __future__ import annotations

import string
from collections.abc import Callable, Iterator

import numpy as np

from .._base import nearest
from .._runtime import Texts

Knows = Callable[[Texts], np.ndarray]  # which of some ids exist

_KEYS = string.ascii_letters + string.digits + " -_.:/@$\\"
_SHORTEST = 3  # characters; one slip turns a shorter id into any other
_LONGEST = 100
_MOST_ZEROS = 8
_ENDS = 24  # bytes that are compared at each end of all ids
_FINALISTS = 300
_PLACE = 0xFF  # the first byte of a place's id, which is no node


def one_slip_away(typed: str, knows: Knows) -> str | None:
    """Looks up all that one slip could have turned into `typed`, so the number of ids does not matter."""
    guesses = Texts.of(guess for guess in dict.fromkeys(_guesses(typed[:_LONGEST])) if guess.strip())
    known = np.flatnonzero(knows(guesses))
    return guesses[int(known[0])] if len(known) else None


def most_alike(typed: str, ids: Texts) -> str | None:
    """Also after several slips. O(ids): only those that agree most at their ends are compared in full."""
    if len(typed) < _SHORTEST:
        return None
    ids = ids.take(np.flatnonzero(ids.data.take(ids.begin, mode="clip") != _PLACE))
    if len(ids) > _FINALISTS:
        ids = ids.take(
            np.sort(np.argpartition(-_agreement(typed.encode(errors="replace"), ids), _FINALISTS)[:_FINALISTS])
        )
    return nearest(typed, ids.tolist())


def _guesses(typed: str) -> Iterator[str]:
    """The likeliest first."""
    yield from (typed.lower(), typed.upper(), typed.title())
    yield from (f"source:{typed}", f"target:{typed}")  # in a bipartite log
    yield from (typed.removesuffix(".0"), f"{typed}.0")
    if typed.isdecimal():
        yield from ("0" * zeros + typed.lstrip("0") for zeros in range(_MOST_ZEROS + 1))
    if len(typed) < _SHORTEST:
        return
    keys = dict.fromkeys(typed + _KEYS)
    cuts = [(typed[:at], typed[at:]) for at in range(len(typed) + 1)]
    yield from (head + tail[1::-1] + tail[2:] for head, tail in cuts)
    yield from (head + key + tail for head, tail in cuts for key in keys)
    yield from (head + tail[1:] for head, tail in cuts)
    yield from (head + key + tail[1:] for head, tail in cuts for key in keys)


def _agreement(typed: bytes, ids: Texts) -> np.ndarray:
    """How many of the typed bytes each id has in the same place, counted from the front or from the back."""
    folded = ids.data | 0x20  # near enough to lower case
    lengths = ids.lengths()
    score = -np.minimum(np.abs(lengths - len(typed)), _ENDS).astype(np.int8)
    places = range(len(typed))
    for place in {*places[:_ENDS], *places[-_ENDS:]}:
        byte = typed[place] | 0x20
        to_end = len(typed) - place
        from_front = (folded.take(ids.begin + place, mode="clip") == byte) & (lengths > place)
        from_back = (folded.take(ids.end - to_end, mode="clip") == byte) & (lengths >= to_end)
        score += from_front | from_back
    return score
