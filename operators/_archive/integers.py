"""Integers packed to one width, coded by size, and gap-coded.

Here and in the other primitives, `write` adds a structure to an archive and returns a JSON description of it, from
which the constructor opens it.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._runtime import Int, helper, kernel, leading_zeros, subroutine, trailing_zeros
from .._time import NEVER
from .words import Corrupt, Words, Writer, low_bits, read_bits, write_bits

_BLOCK = 128


def _unsigned(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(values, values.dtype if values.dtype == np.uint64 else np.int64).view(np.uint64)


class PackedPlace(NamedTuple):
    base: int  # the first word
    width: int  # bits of a value
    length: int


class _CodedPlace(NamedTuple):
    base: int
    length: int
    blocks: PackedPlace  # the bit at which each begins
    sums: PackedPlace  # of the gaps before each; empty without gaps


class Packed:
    """Any value in O(1)."""

    def __init__(self, words: Words, described: Any) -> None:
        self.words = words
        self.place = PackedPlace(int(described[0]), int(described[1]), int(described[2]))

    @staticmethod
    def write(writer: Writer, values: np.ndarray) -> list[int]:
        values = _unsigned(values)
        width = int(values.max(initial=0)).bit_length()
        return [writer.add(_pack(values, width)), width, len(values)]

    def __getitem__(self, positions: np.ndarray) -> np.ndarray:
        return _unpack(self.words, self.place, positions.astype(np.int64))


@helper
def packed_at(words: Words, place: PackedPlace, position: int) -> Int:
    if not 0 <= position < place.length:
        raise Corrupt
    return np.int64(read_bits(words, 64 * place.base + position * place.width, place.width))


@kernel
def _pack(values: np.ndarray, width: int) -> np.ndarray:
    out = np.zeros(len(values) * width // 64 + 2, np.uint64)
    for i in range(len(values)):
        write_bits(out, i * width, values[i])
    return out[:-1]


@kernel
def _unpack(words: Words, place: PackedPlace, positions: np.ndarray) -> np.ndarray:
    values = np.empty(len(positions), np.int64)
    for i in range(len(positions)):
        values[i] = packed_at(words, place, positions[i])
    return values


class Coded:
    """Small values in few bits: Exp-Golomb codes, of the best order for each block of 128. Any value in O(128).

    With `gaps`, the values never fall (as unsigned 64-bit numbers), and their differences are coded.
    """

    def __init__(self, words: Words, described: Any) -> None:
        base, self.count, blocks, sums = described
        self.words = words
        self.place = _CodedPlace(
            int(base), int(self.count), Packed(words, blocks).place, Packed(words, sums or [0, 0, 0]).place
        )

    @staticmethod
    def write(writer: Writer, values: np.ndarray, gaps: bool = False) -> list[Any]:
        values = _unsigned(values)
        coded = np.diff(values, prepend=np.uint64(0)) if gaps else values
        out, blocks = _encode(coded)
        sums = Packed.write(writer, (values - coded)[::_BLOCK]) if gaps else None
        return [writer.add(out), len(values), Packed.write(writer, blocks), sums]

    def __getitem__(self, positions: np.ndarray) -> np.ndarray:
        """Quickest in rising order. Many out of order are served by decoding all."""
        positions = positions.astype(np.int64)
        if len(positions) > 8 and np.count_nonzero(np.abs(np.diff(positions)) > _BLOCK) * _BLOCK > self.count:
            return _decode(self.words, self.place, np.arange(self.count))[positions]
        return _decode(self.words, self.place, positions)

    def count_below(self, values: Any) -> np.ndarray:
        """For gap-coded values: how many are less than each of these. O(log n + 128) each."""
        return _count_below(self.words, self.place, _unsigned(np.asarray(values)))


@helper
def _length(value: Int) -> Int:
    return 64 - leading_zeros(value)


@kernel
def _encode(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A block is its order k in 6 bits; then for each value, as many zeros as it has bits above the lowest k, a one,
    and its bits, without the top one where that is implied."""
    out = np.zeros(len(values) * 9 // 8 + 4, np.uint64)
    blocks = [0]
    bit = 0
    for first in range(0, len(values), _BLOCK):
        block = values[first : first + _BLOCK]
        costs = np.zeros(64, np.int64)
        longest = min(_length(block.max()), 63)
        for value in block:
            for order in range(longest + 1):
                costs[order] += order + max(2 * (_length(value) - order), 1)
        order = costs[: longest + 1].argmin()
        write_bits(out, bit, np.uint64(order))
        bit += 6
        for value in block:
            extra = max(_length(value) - order, 0)
            width = order + max(extra - 1, 0)
            write_bits(out, bit + extra, np.uint64(1))
            write_bits(out, bit + extra + 1, low_bits(value, width))
            bit += extra + 1 + width
        blocks.append(bit)
    return out[: bit // 64 + 1], np.array(blocks[:-1])


@subroutine
def _decode_block(words: Words, place: _CodedPlace, block: int, values: np.ndarray) -> int:
    base, count, blocks, sums = place
    bit = 64 * base + packed_at(words, blocks, block)
    size = min(_BLOCK, count - block * _BLOCK)
    order = np.int64(read_bits(words, bit, 6))
    bit = bit + 6
    total = np.uint64(packed_at(words, sums, block) if sums.length else 0)
    for i in range(size):
        ahead = read_bits(words, bit, 64)
        extra = trailing_zeros(ahead)
        width = order + max(extra - 1, 0)
        value = low_bits(ahead >> np.uint64(extra + 1 & 63), width)
        if extra + 1 + width > 63:
            value = read_bits(words, bit + extra + 1, width)
        value |= np.uint64(extra > 0) << np.uint64(width & 63)
        bit = bit + extra + 1 + width
        total = total + value
        values[i] = total if sums.length else value
    return size


@kernel
def _decode(words: Words, place: _CodedPlace, positions: np.ndarray) -> np.ndarray:
    found = np.empty(len(positions), np.int64)
    values = np.empty(_BLOCK, np.uint64)
    block = -1
    for i in range(len(positions)):
        if not 0 <= positions[i] < place.length:
            raise Corrupt
        if positions[i] // _BLOCK != block:
            block = positions[i] // _BLOCK
            _decode_block(words, place, block, values)
        found[i] = values[positions[i] % _BLOCK]
    return found


@kernel
def _count_below(words: Words, place: _CodedPlace, limits: np.ndarray) -> np.ndarray:
    counts = np.zeros(len(limits), np.int64)
    values = np.empty(_BLOCK, np.uint64)
    for i in range(len(limits) if place.length else 0):
        low = 0  # becomes the last block before which all values are less
        high = place.sums.length
        while high - low > 1:
            middle = (low + high) >> 1
            low, high = (middle, high) if np.uint64(packed_at(words, place.sums, middle)) < limits[i] else (low, middle)
        counts[i] = low * _BLOCK
        for at in range(_decode_block(words, place, low, values)):
            counts[i] += values[at] < limits[i]
    return counts


class Lists:
    """Sorted lists, each gap-coded. An entry's position is its place among the entries of all lists."""

    def __init__(self, words: Words, described: Any) -> None:
        self._bounds, self._gaps = (Coded(words, part) for part in described)

    @staticmethod
    def write(writer: Writer, owners: np.ndarray, values: np.ndarray, count: int) -> list[Any]:
        """Entries are sorted by owner, which is below `count`, and then by value."""
        gaps = np.where(np.diff(owners, prepend=-1) > 0, values, np.diff(values, prepend=0))
        return [Coded.write(writer, owners.searchsorted(np.arange(count + 1)), gaps=True), Coded.write(writer, gaps)]

    def read(self, lists: np.ndarray | None, low: int = 0, stop: int = NEVER) -> np.ndarray:
        """The entries with values in `[low, stop)` of some rising lists, or of all. Three rows: which of `lists` each
        is in, its position, and its value."""
        lists = np.arange(self._bounds.count - 1) if lists is None else lists
        firsts = self._bounds[lists]
        stops = self._bounds[lists + 1]
        if (stops < firsts).any() or (size := int((stops - firsts).sum())) > self._gaps.count:
            raise Corrupt
        return _read_lists(
            self._gaps.words, self._gaps.place, firsts, stops, (low, stop), np.empty((3, size), np.int64)
        )


@kernel
def _read_lists(
    words: Words, place: _CodedPlace, firsts: np.ndarray, stops: np.ndarray, bounds: tuple[int, int], out: np.ndarray
) -> np.ndarray:
    gaps = np.empty(_BLOCK, np.uint64)
    block = -1
    found = 0
    for which in range(len(firsts)):
        if firsts[which] < 0 or stops[which] > place.length:
            raise Corrupt
        value = 0
        for position in range(firsts[which], stops[which]):
            if position // _BLOCK != block:
                block = position // _BLOCK
                _decode_block(words, place, block, gaps)
            value += np.int64(gaps[position % _BLOCK])
            if value >= bounds[1]:
                break
            if value >= bounds[0]:
                out[0, found] = which
                out[1, found] = position
                out[2, found] = value
                found = found + 1
    return out[:, :found]
