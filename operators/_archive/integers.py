"""This module stores arrays of integers: packed to one width, coded by their size, or as the gaps between them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._runtime import Int, helper, kernel, leading_zeros, subroutine, trailing_zeros
from .._time import NEVER
from .words import CorruptArchive, Words, WordWriter, low_bits, read_bits, write_bits

_BLOCK = 128  # how many values are coded, and decoded, together


def _unsigned(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(values, values.dtype if values.dtype == np.uint64 else np.int64).view(np.uint64)


class PackedLocation(NamedTuple):
    """Where a packed array lies among the words."""

    base: int  # its first word
    width: int  # how many bits each value takes
    length: int


class _CodedLocation(NamedTuple):
    """Where a coded array lies among the words."""

    base: int  # its first word
    length: int  # the number of values
    blocks: PackedLocation  # for each block: the bit at which it begins
    sums: PackedLocation  # for each block: the sum of all gaps before it; empty if the values are not gap-coded


class PackedIntegers:
    """An array of integers that all take the same number of bits. Any value is read in O(1)."""

    def __init__(self, words: Words, description: Any) -> None:
        self.words = words
        self.location = PackedLocation(int(description[0]), int(description[1]), int(description[2]))

    @staticmethod
    def write(writer: WordWriter, values: np.ndarray) -> list[int]:
        values = _unsigned(values)
        width = int(values.max(initial=0)).bit_length()
        return [writer.add(_pack(values, width)), width, len(values)]

    def __getitem__(self, positions: np.ndarray) -> np.ndarray:
        return _unpack(self.words, self.location, positions.astype(np.int64))


@helper
def packed_at(words: Words, location: PackedLocation, position: int) -> Int:
    if not 0 <= position < location.length:
        raise CorruptArchive
    return np.int64(read_bits(words, 64 * location.base + position * location.width, location.width))


@kernel
def _pack(values: np.ndarray, width: int) -> np.ndarray:
    """Return words in which entry `i` of the flat uint64 `values` takes the `width` bits from `i * width` on."""
    out = np.zeros(len(values) * width // 64 + 2, np.uint64)
    for i in range(len(values)):
        write_bits(out, i * width, values[i])
    return out[:-1]


@kernel
def _unpack(words: Words, location: PackedLocation, positions: np.ndarray) -> np.ndarray:
    """Return the packed value at each of `positions`, a flat int64 array."""
    values = np.empty(len(positions), np.int64)
    for i in range(len(positions)):
        values[i] = packed_at(words, location, positions[i])
    return values


class CodedIntegers:
    """An array of integers in which small values take few bits. Any value is read in O(128).

    It uses Exp-Golomb codes, of the best order for each block of 128 values. With `gaps`, the values must never fall
    (as unsigned 64-bit numbers), and their differences are coded.
    """

    def __init__(self, words: Words, description: Any) -> None:
        base, self.count, blocks, sums = description
        self.words = words
        self.location = _CodedLocation(
            int(base),
            int(self.count),
            PackedIntegers(words, blocks).location,
            PackedIntegers(words, sums or [0, 0, 0]).location,
        )

    @staticmethod
    def write(writer: WordWriter, values: np.ndarray, gaps: bool = False) -> list[Any]:
        values = _unsigned(values)
        coded = np.diff(values, prepend=np.uint64(0)) if gaps else values
        out, blocks = _encode(coded)
        sums = PackedIntegers.write(writer, (values - coded)[::_BLOCK]) if gaps else None
        return [writer.add(out), len(values), PackedIntegers.write(writer, blocks), sums]

    def __getitem__(self, positions: np.ndarray) -> np.ndarray:
        """Return the values at some positions.

        Rising positions are the quickest. If many are out of order, the whole array is decoded once.
        """
        positions = positions.astype(np.int64)
        if len(positions) > 8 and np.count_nonzero(np.abs(np.diff(positions)) > _BLOCK) * _BLOCK > self.count:
            return _decode(self.words, self.location, np.arange(self.count))[positions]
        return _decode(self.words, self.location, positions)

    def count_below(self, values: Any) -> np.ndarray:
        """Return how many stored values are less than each of `values`. O(log n + 128) each.

        The array must be gap-coded.
        """
        return _count_below(self.words, self.location, _unsigned(np.asarray(values)))


@helper
def _bit_length(value: Int) -> Int:
    return 64 - leading_zeros(value)


@kernel
def _encode(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the words that encode `values`, a flat uint64 array, and the bit at which each block begins.

    A block begins with its order k, in 6 bits. Each value is then as many zeros as it has bits above the lowest k, a
    one, and its own bits. The top bit is left out where the zeros imply it. `bit` is always the next one to write.
    """
    out = np.zeros(len(values) * 9 // 8 + 4, np.uint64)
    blocks = [0]
    bit = 0
    for first in range(0, len(values), _BLOCK):
        block = values[first : first + _BLOCK]
        costs = np.zeros(64, np.int64)
        longest = min(_bit_length(block.max()), 63)
        for value in block:
            for order in range(longest + 1):
                costs[order] += order + max(2 * (_bit_length(value) - order), 1)
        order = costs[: longest + 1].argmin()
        write_bits(out, bit, np.uint64(order))
        bit += 6
        for value in block:
            extra = max(_bit_length(value) - order, 0)
            width = order + max(extra - 1, 0)
            write_bits(out, bit + extra, np.uint64(1))
            write_bits(out, bit + extra + 1, low_bits(value, width))
            bit += extra + 1 + width
        blocks.append(bit)
    return out[: bit // 64 + 1], np.array(blocks[:-1])


@subroutine
def _decode_block(words: Words, location: _CodedLocation, block: int, values: np.ndarray) -> int:
    """Decode one block into `values`, which has 128 entries, and return how many values the block has."""
    base, count, blocks, sums = location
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
def _decode(words: Words, location: _CodedLocation, positions: np.ndarray) -> np.ndarray:
    """Return the value at each of `positions`, a flat int64 array. `values` holds the block that was decoded last."""
    found = np.empty(len(positions), np.int64)
    values = np.empty(_BLOCK, np.uint64)
    block = -1
    for i in range(len(positions)):
        if not 0 <= positions[i] < location.length:
            raise CorruptArchive
        if positions[i] // _BLOCK != block:
            block = positions[i] // _BLOCK
            _decode_block(words, location, block, values)
        found[i] = values[positions[i] % _BLOCK]
    return found


@kernel
def _count_below(words: Words, location: _CodedLocation, limits: np.ndarray) -> np.ndarray:
    """Return how many values of a gap-coded array are less than each of `limits`, a flat uint64 array.

    A binary search over the blocks' sums finds the one block that must be decoded.
    """
    counts = np.zeros(len(limits), np.int64)
    values = np.empty(_BLOCK, np.uint64)
    for i in range(len(limits) if location.length else 0):
        low = 0  # becomes the last block before which all values are below the limit
        high = location.sums.length
        while high - low > 1:
            middle = (low + high) >> 1
            low, high = (
                (middle, high) if np.uint64(packed_at(words, location.sums, middle)) < limits[i] else (low, middle)
            )
        counts[i] = low * _BLOCK
        for at in range(_decode_block(words, location, low, values)):
            counts[i] += values[at] < limits[i]
    return counts


class SortedLists:
    """Many sorted lists of integers, each gap-coded. An entry's *position* is its index among those of all lists."""

    def __init__(self, words: Words, description: Any) -> None:
        self._bounds, self._gaps = (CodedIntegers(words, part) for part in description)

    @staticmethod
    def write(writer: WordWriter, owners: np.ndarray, values: np.ndarray, count: int) -> list[Any]:
        """Write `count` lists, in which `values[i]` belongs to list `owners[i]`.

        The entries must be sorted by owner, and then by value.
        """
        gaps = np.where(np.diff(owners, prepend=-1) > 0, values, np.diff(values, prepend=0))
        return [
            CodedIntegers.write(writer, owners.searchsorted(np.arange(count + 1)), gaps=True),
            CodedIntegers.write(writer, gaps),
        ]

    def read(self, lists: np.ndarray | None, low: int = 0, stop: int = NEVER) -> np.ndarray:
        """Return the entries with values in `[low, stop)` of some lists, given in rising order, or of all.

        The result has shape (3, entries): the index in `lists` of each entry's list, its position, and its value.
        """
        lists = np.arange(self._bounds.count - 1) if lists is None else lists
        firsts = self._bounds[lists]
        stops = self._bounds[lists + 1]
        if (stops < firsts).any() or (size := int((stops - firsts).sum())) > self._gaps.count:
            raise CorruptArchive
        return _read_lists(
            self._gaps.words, self._gaps.location, firsts, stops, (low, stop), np.empty((3, size), np.int64)
        )


@kernel
def _read_lists(
    words: Words,
    location: _CodedLocation,
    firsts: np.ndarray,
    stops: np.ndarray,
    bounds: tuple[int, int],
    out: np.ndarray,
) -> np.ndarray:
    """Fill `out`, of shape (3, capacity), as `SortedLists.read` describes, and return the part that is filled.

    List `k` has the positions `[firsts[k], stops[k])`. `bounds` is the half-open range of values to keep. `value` is
    the sum of the list's gaps so far, and `gaps` holds the block that was decoded last.
    """
    gaps = np.empty(_BLOCK, np.uint64)
    block = -1
    found = 0
    for which in range(len(firsts)):
        if firsts[which] < 0 or stops[which] > location.length:
            raise CorruptArchive
        value = 0
        for position in range(firsts[which], stops[which]):
            if position // _BLOCK != block:
                block = position // _BLOCK
                _decode_block(words, location, block, gaps)
            value += np.int64(gaps[position % _BLOCK])
            if value >= bounds[1]:
                break
            if value >= bounds[0]:
                out[0, found] = which
                out[1, found] = position
                out[2, found] = value
                found = found + 1
    return out[:, :found]
