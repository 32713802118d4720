"""Stays travel as events from a source to a place, so that whatever orders or stores events does so for them too.

A place's id begins with a mark that says how the stays are meant. No id of a user's can, as the mark is not UTF-8.
An event's end is the stay's plus its lingering, which is for how long it can matter.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .._runtime import Texts
from .._time import NEVER, Clock, Duration, clamp

_FENCE = b"\xff"  # before and after the kind. Users' files hold these, so they may never change
_MOVES = "moves"


class Stays(NamedTuple):
    linger: Duration | None = None
    moves: bool = False

    @classmethod
    def of(cls, ids: Texts) -> Stays | None:
        """As the first place among a few ids says."""
        for node in (ids.data[begin:end].tobytes() for begin, end in zip(ids.begin, ids.end, strict=True)):
            if node.startswith(_FENCE):
                kind = node.split(_FENCE)[1].decode()
                if kind in ("", _MOVES):
                    return cls(moves=kind == _MOVES)
                amount = Fraction(kind.removesuffix("s"))
                return cls(Duration(amount, kind.endswith("s"), f"{float(amount):.15g}{'s' * kind.endswith('s')}"))
        return None

    @property
    def kind(self) -> str:
        return self.linger.canonical() if self.linger else _MOVES * self.moves

    @property
    def mark(self) -> bytes:
        return _FENCE + self.kind.encode() + _FENCE

    def are_places(self, ids: Texts) -> np.ndarray:
        marked = ids.lengths() > len(self.mark)
        for offset, byte in enumerate(self.mark):
            marked[marked] = ids.data[ids.begin[marked] + offset] == byte
        return marked

    def names(self, places: Texts) -> Texts:
        return Texts(places.data, places.begin + len(self.mark), places.end)

    def leaving(self, start: np.ndarray, end: np.ndarray, clock: Clock) -> np.ndarray:
        """The stays' own ends, from those of their events."""
        if self.linger is None:
            return end
        length = clamp(math.floor(clock.length(self.linger)))
        return np.where(end == NEVER, NEVER, np.maximum(np.maximum(end, length - NEVER) - length, start))
