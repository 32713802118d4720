"""A stay is held as an event from its source to a place, so that all code that orders or stores events takes stays.

A place's id begins with a *mark* that says how the stays are to be read. No id from a user can begin like that, as the
mark is not UTF-8. The event's end is the stay's end plus its lingering, which is the time until which the stay can
matter.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .._runtime import Texts
from .._time import NEVER, Clock, Duration, clamp

# Users' files hold these two values, so they may never change.
_DELIMITER = b"\xff"  # before and after the kind, in a mark
_MOVES = "moves"


class Stays(NamedTuple):
    """How a log of stays is read: as meetings, in which a stay may `linger`, or as `moves` between places."""

    linger: Duration | None = None
    moves: bool = False

    @classmethod
    def of(cls, ids: Texts) -> Stays | None:
        """Read the mark of the first place among a few ids. Return None if none of them is a place."""
        for node in (ids.data[begin:end].tobytes() for begin, end in zip(ids.begin, ids.end, strict=True)):
            if node.startswith(_DELIMITER):
                kind = node.split(_DELIMITER)[1].decode()
                if kind in ("", _MOVES):
                    return cls(moves=kind == _MOVES)
                amount = Fraction(kind.removesuffix("s"))
                return cls(Duration(amount, kind.endswith("s"), f"{float(amount):.15g}{'s' * kind.endswith('s')}"))
        return None

    @property
    def kind(self) -> str:
        """The text inside the mark: the length of the lingering, "moves", or nothing for plain meetings."""
        return self.linger.canonical() if self.linger else _MOVES * self.moves

    @property
    def mark(self) -> bytes:
        """The bytes with which the id of each place begins."""
        return _DELIMITER + self.kind.encode() + _DELIMITER

    def are_places(self, ids: Texts) -> np.ndarray:
        """Return a mask of the ids that begin with this mark."""
        marked = ids.lengths() > len(self.mark)
        for offset, byte in enumerate(self.mark):
            marked[marked] = ids.data[ids.begin[marked] + offset] == byte
        return marked

    def names(self, places: Texts) -> Texts:
        """Return the ids of some places without their mark, as the user wrote them."""
        return Texts(places.data, places.begin + len(self.mark), places.end)

    def leaving(self, start: np.ndarray, end: np.ndarray, clock: Clock) -> np.ndarray:
        """Return the time at which each stay is left: the end of its event, less the lingering."""
        if self.linger is None:
            return end
        length = clamp(math.floor(clock.length(self.linger)))
        return np.where(end == NEVER, NEVER, np.maximum(np.maximum(end, length - NEVER) - length, start))
