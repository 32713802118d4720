"""This module stores bit vectors that support rank and select."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._runtime import Int, count_ones, kernel, subroutine, trailing_zeros
from .integers import PackedIntegers, PackedLocation, packed_at
from .words import CorruptArchive, Words, WordWriter, low_bits, word


class BitsLocation(NamedTuple):
    """Where a bit vector lies among the words."""

    base: int  # its first word
    counts: PackedLocation  # the number of ones before each block of 512 bits


class BitVector:
    """A bit vector with rank in O(1) and select in O(log n). It stores the count of ones before every 512 bits."""

    def __init__(self, words: Words, description: Any) -> None:
        self.words = words
        self.location = BitsLocation(int(description[0]), PackedIntegers(words, description[1]).location)

    @staticmethod
    def write(writer: WordWriter, bits: np.ndarray) -> list[Any]:
        return BitVector.write_packed(writer, np.packbits(bits, bitorder="little"))

    @staticmethod
    def write_packed(writer: WordWriter, octets: np.ndarray) -> list[Any]:
        """Write bits that are already packed into bytes, with the lowest bit first."""
        data = np.concatenate([octets, np.zeros(64 - len(octets) % 64, np.uint8)]).view(np.uint64)
        return [writer.add(data), PackedIntegers.write(writer, _counts_before(data))]

    def rank(self, positions: np.ndarray) -> np.ndarray:
        """Return the number of ones before each position."""
        return _ranks(self.words, self.location, positions.astype(np.int64))

    def __getitem__(self, positions: np.ndarray) -> np.ndarray:
        return _bits(self.words, self.location, positions.astype(np.int64))

    def select(self, numbers: np.ndarray, bit: int) -> np.ndarray:
        """Return, for each of `numbers`, the position of the bit equal to `bit` that has so many such before it."""
        return _selects(self.words, self.location, numbers.astype(np.int64), bit)


class UnaryGroups:
    """A division of entries into consecutive groups. It stores a one for each group, then a zero for each entry."""

    def __init__(self, words: Words, description: Any) -> None:
        self._bits = BitVector(words, description)

    @staticmethod
    def write(writer: WordWriter, owners: np.ndarray, count: int) -> list[Any]:
        """Write `count` groups. `owners` has the group of each entry, in rising order."""
        bits = np.ones(len(owners) + count + 1, bool)
        bits[np.arange(len(owners)) + owners + 1] = False
        return BitVector.write(writer, bits)

    def first_entry(self, groups: np.ndarray) -> np.ndarray:
        return self._bits.select(groups, 1) - groups

    def owner(self, entries: np.ndarray) -> np.ndarray:
        """Return the group of each entry."""
        return self._bits.select(entries, 0) - entries - 1


@subroutine
def rank_at(words: Words, location: BitsLocation, position: int) -> Int:
    """Return the number of ones before a position."""
    ones = packed_at(words, location.counts, position >> 9)
    for at in range(position >> 9 << 3, position >> 6):
        ones += count_ones(word(words, location.base + at))
    return ones + count_ones(low_bits(word(words, location.base + (position >> 6)), position & 63))


@subroutine
def select_at(words: Words, location: BitsLocation, number: int, bit: int) -> Int:
    """Return the position of the bit equal to `bit` that has `number` such bits before it.

    A binary search finds its block of 512 bits, and a scan of eight words finds the bit.
    """
    low = 0
    high = location.counts.length
    before = 0
    while high - low > 1:
        middle = (low + high) >> 1
        count = (
            packed_at(words, location.counts, middle)
            if bit
            else 512 * middle - packed_at(words, location.counts, middle)
        )
        low, high, before = (middle, high, count) if count <= number else (low, middle, before)
    for at in range(8 * low, 8 * low + 8):
        matches = word(words, location.base + at) if bit else ~word(words, location.base + at)
        if before + count_ones(matches) > number:
            for _ in range(number - before):
                matches &= matches - np.uint64(1)
            return 64 * at + trailing_zeros(matches)
        before += count_ones(matches)
    raise CorruptArchive


@kernel
def _counts_before(data: np.ndarray) -> np.ndarray:
    """Return the number of ones before each block of eight words. The length of `data` is a multiple of 8."""
    counts = np.zeros(len(data) // 8 + 1, np.int64)
    for at in range(len(data)):
        counts[at // 8 + 1] += count_ones(data[at])
    return np.cumsum(counts)[:-1]


@kernel
def _ranks(words: Words, location: BitsLocation, positions: np.ndarray) -> np.ndarray:
    """Return `rank_at` for each of `positions`, a flat int64 array."""
    ranks = np.empty(len(positions), np.int64)
    for i in range(len(positions)):
        ranks[i] = rank_at(words, location, positions[i])
    return ranks


@kernel
def _bits(words: Words, location: BitsLocation, positions: np.ndarray) -> np.ndarray:
    """Return the bit at each of `positions`, a flat int64 array."""
    bits = np.empty(len(positions), np.bool_)
    for i in range(len(positions)):
        bits[i] = word(words, location.base + (positions[i] >> 6)) >> np.uint64(positions[i] & 63) & np.uint64(1)
    return bits


@kernel
def _selects(words: Words, location: BitsLocation, numbers: np.ndarray, bit: int) -> np.ndarray:
    """Return `select_at` for each of `numbers`, a flat int64 array. Consecutive numbers are the quickest."""
    positions = np.empty(len(numbers), np.int64)
    for i in range(len(numbers)):
        if i and numbers[i] == numbers[i - 1] + 1:  # the next one is often in the same word
            at = positions[i - 1]
            current = word(words, location.base + (at >> 6))
            rest = (current if bit else ~current) >> np.uint64(at & 63) >> np.uint64(1)
            if rest:
                positions[i] = at + 1 + trailing_zeros(rest)
                continue
        positions[i] = select_at(words, location, numbers[i], bit)
    return positions
