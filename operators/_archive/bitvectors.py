"""Bits with rank and select."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._runtime import Int, count_ones, kernel, subroutine, trailing_zeros
from .integers import Packed, PackedPlace, packed_at
from .words import Corrupt, Words, Writer, low_bits, word


class BitsPlace(NamedTuple):
    base: int  # the first word
    counts: PackedPlace


class Bits:
    """Rank in O(1) and select in O(log n), from the count of ones before every 512 bits."""

    def __init__(self, words: Words, described: Any) -> None:
        self.words = words
        self.place = BitsPlace(int(described[0]), Packed(words, described[1]).place)

    @staticmethod
    def write(writer: Writer, bits: np.ndarray) -> list[Any]:
        return Bits.write_packed(writer, np.packbits(bits, bitorder="little"))

    @staticmethod
    def write_packed(writer: Writer, octets: np.ndarray) -> list[Any]:
        data = np.concatenate([octets, np.zeros(64 - len(octets) % 64, np.uint8)]).view(np.uint64)
        return [writer.add(data), Packed.write(writer, _counts_before(data))]

    def rank(self, positions: np.ndarray) -> np.ndarray:
        """The ones before each position."""
        return _ranks(self.words, self.place, positions.astype(np.int64))

    def __getitem__(self, positions: np.ndarray) -> np.ndarray:
        return _bits(self.words, self.place, positions.astype(np.int64))

    def select(self, numbers: np.ndarray, bit: int) -> np.ndarray:
        """The position of each one (or zero) that has so many before it."""
        return _selects(self.words, self.place, numbers.astype(np.int64), bit)


class Groups:
    """Consecutive groups of entries, in unary: a one for each group, and a zero for each of its entries."""

    def __init__(self, words: Words, described: Any) -> None:
        self._bits = Bits(words, described)

    @staticmethod
    def write(writer: Writer, owners: np.ndarray, count: int) -> list[Any]:
        bits = np.ones(len(owners) + count + 1, bool)
        bits[np.arange(len(owners)) + owners + 1] = False
        return Bits.write(writer, bits)

    def first_entry(self, groups: np.ndarray) -> np.ndarray:
        return self._bits.select(groups, 1) - groups

    def owner(self, entries: np.ndarray) -> np.ndarray:
        return self._bits.select(entries, 0) - entries - 1


@subroutine
def rank_at(words: Words, place: BitsPlace, position: int) -> Int:
    ones = packed_at(words, place.counts, position >> 9)
    for at in range(position >> 9 << 3, position >> 6):
        ones += count_ones(word(words, place.base + at))
    return ones + count_ones(low_bits(word(words, place.base + (position >> 6)), position & 63))


@subroutine
def select_at(words: Words, place: BitsPlace, number: int, bit: int) -> Int:
    low = 0
    high = place.counts.length
    before = 0
    while high - low > 1:
        middle = (low + high) >> 1
        count = packed_at(words, place.counts, middle) if bit else 512 * middle - packed_at(words, place.counts, middle)
        low, high, before = (middle, high, count) if count <= number else (low, middle, before)
    for at in range(8 * low, 8 * low + 8):
        matches = word(words, place.base + at) if bit else ~word(words, place.base + at)
        if before + count_ones(matches) > number:
            for _ in range(number - before):
                matches &= matches - np.uint64(1)
            return 64 * at + trailing_zeros(matches)
        before += count_ones(matches)
    raise Corrupt


@kernel
def _counts_before(data: np.ndarray) -> np.ndarray:
    counts = np.zeros(len(data) // 8 + 1, np.int64)
    for at in range(len(data)):
        counts[at // 8 + 1] += count_ones(data[at])
    return np.cumsum(counts)[:-1]


@kernel
def _ranks(words: Words, place: BitsPlace, positions: np.ndarray) -> np.ndarray:
    ranks = np.empty(len(positions), np.int64)
    for i in range(len(positions)):
        ranks[i] = rank_at(words, place, positions[i])
    return ranks


@kernel
def _bits(words: Words, place: BitsPlace, positions: np.ndarray) -> np.ndarray:
    bits = np.empty(len(positions), np.bool_)
    for i in range(len(positions)):
        bits[i] = word(words, place.base + (positions[i] >> 6)) >> np.uint64(positions[i] & 63) & np.uint64(1)
    return bits


@kernel
def _selects(words: Words, place: BitsPlace, numbers: np.ndarray, bit: int) -> np.ndarray:
    positions = np.empty(len(numbers), np.int64)
    for i in range(len(numbers)):
        if i and numbers[i] == numbers[i - 1] + 1:  # the next one is often in the same word
            at = positions[i - 1]
            current = word(words, place.base + (at >> 6))
            rest = (current if bit else ~current) >> np.uint64(at & 63) >> np.uint64(1)
            if rest:
                positions[i] = at + 1 + trailing_zeros(rest)
                continue
        positions[i] = select_at(words, place, numbers[i], bit)
    return positions
