"""This module reads and writes the 64-bit words of an archive.

Every read goes through `word`, which checks its bounds, and checks each page's checksum when it is first touched.
"""

from __future__ import annotations

import numpy as np

from .._runtime import Int, helper, kernel, subroutine

PAGE_WORDS = 512
_ODD = np.uint64(0x9E3779B97F4A7C15)


class CorruptArchive(Exception):
    """The words or the description of an archive are damaged."""

    pass


# An open archive is its words, a checksum for each page, and a flag for each page that has been checked. It is a plain
# tuple, because a named one would slow every call of a kernel.
Words = tuple[np.ndarray, np.ndarray, np.ndarray]


def opened(data: np.ndarray, checksums: np.ndarray) -> Words:
    """Return the words ready for reading, with no page checked yet."""
    return data, checksums, np.zeros(len(checksums), bool)


class WordWriter:
    """The words of an archive that is being written."""

    def __init__(self) -> None:
        self._parts: list[np.ndarray] = []
        self._count = 0

    def add(self, words: np.ndarray) -> int:
        """Append some words, and return the index of the first.

        A zero word follows them, so that a read may straddle their end.
        """
        self._parts += [words, np.zeros(1, np.uint64)]
        self._count += len(words) + 1
        return self._count - len(words) - 1

    def finish(self) -> tuple[np.ndarray, np.ndarray]:
        """Return all words, and the checksum of each page."""
        data = np.concatenate(self._parts)
        return data, _all_checksums(data)


@subroutine
def _checksum(data: np.ndarray, page: int) -> Int:
    """Return a page's checksum. Each step is one-to-one, so a change within one word always shows."""
    total = np.uint64(page + 1)
    for at in range(page * PAGE_WORDS, min((page + 1) * PAGE_WORDS, len(data))):
        total = (total ^ data[at]) * _ODD
        total ^= total >> np.uint64(32)
    return total


@kernel
def _all_checksums(data: np.ndarray) -> np.ndarray:
    """Return the checksum of each page of `data`, a flat uint64 array whose last page may be short."""
    checksums = np.empty(-(-len(data) // PAGE_WORDS), np.uint64)
    for page in range(len(checksums)):
        checksums[page] = _checksum(data, page)
    return checksums


@helper
def word(words: Words, at: int) -> Int:
    """Return the word at an index. Raise `CorruptArchive` if it is out of bounds or its page is damaged."""
    data, checksums, checked = words
    if np.uint64(at) >= np.uint64(len(data)):
        raise CorruptArchive
    page = np.uint64(at) >> np.uint64(9)
    if not checked[page]:
        if _checksum(data, np.int64(page)) != checksums[page]:
            raise CorruptArchive
        checked[page] = True
    return data[np.uint64(at)]


@helper
def low_bits(value: Int, width: int) -> Int:
    return value if width >= 64 else value & ((np.uint64(1) << np.uint64(width)) - np.uint64(1))


@helper
def read_bits(words: Words, bit: int, width: int) -> Int:
    """Return the `width` bits, at most 64, from position `bit` on."""
    shift = np.uint64(bit & 63)
    above = word(words, (bit >> 6) + 1) << np.uint64(1) << (np.uint64(63) - shift)
    return low_bits(word(words, bit >> 6) >> shift | above, width)


@helper
def write_bits(out: np.ndarray, bit: int, value: Int) -> None:
    """OR a value into `out` from position `bit` on. `out` must have one more word after the one with that bit."""
    shift = np.uint64(bit & 63)
    out[bit >> 6] |= value << shift
    out[(bit >> 6) + 1] |= value >> np.uint64(1) >> (np.uint64(63) - shift)
