"""A wavelet matrix over symbols of three fields: a lane, a source and a target. Its levels may interleave them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._runtime import helper, kernel, spread
from .bitvectors import Bits, BitsPlace, rank_at, select_at
from .words import Corrupt, Words, Writer, word

LANE, SOURCE, TARGET = range(3)
_ANY = np.full(1, -1)


class _Shape(NamedTuple):
    place: BitsPlace
    stride: int  # bits of a level
    levels: np.ndarray
    before: np.ndarray  # the ones above each level
    zeros: np.ndarray  # in each level


class Wavelet:
    """`levels` lists (field, bit) from the top. The lane's bits come first."""

    def __init__(self, words: Words, described: Any) -> None:
        bits, self.count, levels = described
        self._bits = Bits(words, bits)
        self._levels = np.array(levels, np.int64).reshape(-1, 2)
        self._stride = -(-int(self.count) // 8) * 8
        if not ((self._levels >= 0) & (self._levels < [3, 32])).all():
            raise Corrupt

    @staticmethod
    def write(writer: Writer, fields: np.ndarray) -> list[Any]:
        """`fields` has shape (3, symbols)."""
        widths = [int(field.max(initial=0)).bit_length() for field in fields]
        levels = [(LANE, bit) for bit in reversed(range(widths[LANE]))]
        levels += [(f, bit) for bit in reversed(range(max(widths))) for f in (SOURCE, TARGET) if bit < widths[f]]
        order = np.arange(fields.shape[1])
        rows = [np.zeros(0, np.uint8)]
        for field, bit in levels:
            ones = fields[field][order] >> bit & 1 == 1
            rows.append(np.packbits(ones, bitorder="little"))
            order = np.concatenate([order[~ones], order[ones]])
        return [Bits.write_packed(writer, np.concatenate(rows)), fields.shape[1], levels]

    def read(self, firsts: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The positions in some rising ranges, and their symbols, of shape (3, positions). O(levels) each."""
        positions = spread(firsts, stops)
        return positions, _read(self._bits.words, self._shape(), positions)

    def search(
        self, stretches: np.ndarray, sources: np.ndarray | None, targets: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Positions and symbols for the events that touch `[first, stop)`, for each (low, first, stop).

        Above lane 0, occurrences of a symbol since `low` alternate between an event's start and its end. An odd
        count means that one is under way, and then its other half is fetched too. O(levels) for each symbol.
        """
        allowed = _ANY, _ANY if sources is None else sources, _ANY if targets is None else targets
        found = _search(self._bits.words, self._shape(), stretches, allowed).reshape(-1, 4).T
        return found[3], found[:3]

    def _shape(self) -> _Shape:
        before = self._bits.rank(np.arange(len(self._levels) + 1) * self._stride)
        return _Shape(self._bits.place, self._stride, self._levels, before, self.count - np.diff(before))


@helper
def _ones_before(words: Words, shape: _Shape, level: int, position: int) -> int:
    return rank_at(words, shape.place, level * shape.stride + position) - shape.before[level]


@kernel
def _read(words: Words, shape: _Shape, positions: np.ndarray) -> np.ndarray:
    """Positions stay sorted from level to level, so that along a run the rank follows by counting."""
    place, stride, levels, _, zeros = shape
    count = len(positions)
    here, there = np.zeros((2, count, 3), np.int64)  # a position, where it came from, and the bits so far
    here[:, 0], here[:, 1] = positions, np.arange(count)
    fields = np.zeros((3, count), np.int64)
    for level in range(len(levels)):
        if level and level % 60 == 0:
            _take_bits(here, levels[level - 60 : level], fields)
        kept = np.uint64(0)
        moved = np.uint64(0)
        ones = 0
        expected = -1
        for i in range(count):
            at = here[i, 0]
            origin = here[i, 1]
            bits = here[i, 2]
            if at != expected:
                ones = _ones_before(words, shape, level, at)
            index = level * stride + at
            bit = np.int64(word(words, place.base + (index >> 6)) >> np.uint64(index & 63) & np.uint64(1))
            # Written to both sides and kept by one, because a branch on the bit cannot be predicted.
            here[kept, 0] = at - ones
            here[kept, 1] = origin
            here[kept, 2] = 2 * bits
            there[moved, 0] = zeros[level] + ones
            there[moved, 1] = origin
            there[moved, 2] = 2 * bits + 1
            kept = kept + np.uint64(1 - bit)
            moved = moved + np.uint64(bit)
            ones = ones + bit
            expected = at + 1
        for i in range(moved):
            for column in range(3):
                here[kept + np.uint64(i), column] = there[i, column]
    _take_bits(here, levels[max(len(levels) - 1, 0) // 60 * 60 :], fields)
    return fields


@helper
def _take_bits(entries: np.ndarray, levels: np.ndarray, fields: np.ndarray) -> None:
    for i in range(len(entries)):
        lane = source = target = 0
        for level in range(len(levels)):
            value = (entries[i, 2] >> (len(levels) - 1 - level) & 1) << levels[level, 1]
            field = levels[level, 0]
            lane = lane | value * (field == 0)
            source = source | value * (field == 1)
            target = target | value * (field == 2)
        fields[0, entries[i, 1]] |= lane
        fields[1, entries[i, 1]] |= source
        fields[2, entries[i, 1]] |= target


@helper
def _allows(allowed: np.ndarray, prefix: int, free_bits: int) -> bool:
    """Whether some allowed value begins with the prefix."""
    low = 0
    high = len(allowed)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if allowed[middle] < prefix else (low, middle)
    return (len(allowed) > 0 and allowed[0] < 0) or (low < len(allowed) and allowed[low] < prefix + (1 << free_bits))


@kernel
def _search(words: Words, shape: _Shape, stretches: np.ndarray, allowed: tuple[np.ndarray, ...]) -> np.ndarray:
    place, stride, levels, before, zeros = shape
    found = [0][:0]
    stack = [(0, stretches[i, 0], stretches[i, 1], stretches[i, 2], 0, 0, 0) for i in range(len(stretches))]
    while stack:
        level, low, first, stop, lane, source, target = stack.pop()
        impulses = lane == 0 and (level == len(levels) or levels[level, 0] != LANE)
        if (first if impulses else low) >= stop:
            continue
        if level == len(levels):
            for at in range(first - (first - low & (not impulses)), stop + (stop - low & (not impulses))):
                for up in range(level - 1, -1, -1):
                    bit = (lane, source, target)[levels[up, 0]] >> levels[up, 1] & 1
                    number = before[up] + at - zeros[up] if bit else up * stride - before[up] + at
                    at = select_at(words, place, number, bit) - up * stride
                found.extend([lane, source, target, at])
            continue
        field = levels[level, 0]
        bit = levels[level, 1]
        a, b, c = [_ones_before(words, shape, level, at) for at in (low, first, stop)]
        if _allows(allowed[field], (lane, source, target)[field], bit):
            stack.append((level + 1, low - a, first - b, stop - c, lane, source, target))
        one = 1 << bit
        shift = zeros[level]
        symbol = lane + one * (field == LANE), source + one * (field == SOURCE), target + one * (field == TARGET)
        if _allows(allowed[field], symbol[field], bit):
            stack.append((level + 1, shift + a, shift + b, shift + c, symbol[0], symbol[1], symbol[2]))
    return np.array(found)
