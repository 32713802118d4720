"""This module stores a sequence of symbols in a wavelet matrix. A symbol is a track, a source and a target."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._runtime import concatenated_ranges, helper, kernel
from .bitvectors import BitsLocation, BitVector, rank_at, select_at
from .words import CorruptArchive, Words, WordWriter, word

TRACK, SOURCE, TARGET = range(3)
_ANY = np.full(1, -1)  # as a list of allowed values, this allows all


class _WaveletIndex(NamedTuple):
    """What the kernels need to walk a wavelet matrix."""

    location: BitsLocation  # the bits of all levels, one level after another
    stride: int  # the bits from the start of one level to the next
    levels: np.ndarray  # (levels, 2): the field of the symbol that each level stores, and which bit of it
    before: np.ndarray  # (levels + 1,): the number of ones in all earlier levels
    zeros: np.ndarray  # (levels,): the number of zeros in each level


class WaveletMatrix:
    """A sequence of symbols, stored with one level of bits for each bit of a symbol.

    The bits of the track come first. Those of the source and the target are interleaved, from the highest down.
    """

    def __init__(self, words: Words, description: Any) -> None:
        bits, self.count, levels = description
        self._bits = BitVector(words, bits)
        self._levels = np.array(levels, np.int64).reshape(-1, 2)
        self._stride = -(-int(self.count) // 8) * 8
        if not ((self._levels >= 0) & (self._levels < [3, 32])).all():
            raise CorruptArchive

    @staticmethod
    def write(writer: WordWriter, fields: np.ndarray) -> list[Any]:
        """Write the symbols, given with shape (3, symbols), and return their description."""
        widths = [int(field.max(initial=0)).bit_length() for field in fields]
        levels = [(TRACK, bit) for bit in reversed(range(widths[TRACK]))]
        levels += [(f, bit) for bit in reversed(range(max(widths))) for f in (SOURCE, TARGET) if bit < widths[f]]
        order = np.arange(fields.shape[1])
        rows = [np.zeros(0, np.uint8)]
        for field, bit in levels:
            ones = fields[field][order] >> bit & 1 == 1
            rows.append(np.packbits(ones, bitorder="little"))
            order = np.concatenate([order[~ones], order[ones]])
        return [BitVector.write_packed(writer, np.concatenate(rows)), fields.shape[1], levels]

    def read(self, firsts: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the positions in some rising ranges, and their symbols, of shape (3, positions).

        O(levels) for each position.
        """
        positions = concatenated_ranges(firsts, stops)
        return positions, _read(self._bits.words, self._for_kernels(), positions)

    def search(
        self, ranges: np.ndarray, sources: np.ndarray | None, targets: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the positions and the symbols of the changes of some events. O(levels) for each symbol.

        `ranges` has a row (low, first, stop) for each part of the sequence to search. The events are those between the
        given nodes that touch the positions `[first, stop)`. On a track above 0, the occurrences of a symbol since
        `low` alternate between an event's start and its end. An odd count means that an event is under way, and then
        its other change is fetched too.
        """
        allowed = _ANY, _ANY if sources is None else sources, _ANY if targets is None else targets
        found = _search(self._bits.words, self._for_kernels(), ranges, allowed).reshape(-1, 4).T
        return found[3], found[:3]

    def _for_kernels(self) -> _WaveletIndex:
        before = self._bits.rank(np.arange(len(self._levels) + 1) * self._stride)
        return _WaveletIndex(self._bits.location, self._stride, self._levels, before, self.count - np.diff(before))


@helper
def _ones_before(words: Words, wavelet: _WaveletIndex, level: int, position: int) -> int:
    return rank_at(words, wavelet.location, level * wavelet.stride + position) - wavelet.before[level]


@kernel
def _read(words: Words, wavelet: _WaveletIndex, positions: np.ndarray) -> np.ndarray:
    """Return the symbols at `positions`, a rising flat array, with shape (3, positions).

    All positions go down one level at a time. They stay sorted from level to level, so within a run of neighbours the
    rank follows by counting. Their bits gather in one word, which is emptied into the result every 60 levels.
    """
    location, stride, levels, _, zeros = wavelet
    count = len(positions)
    here, there = np.zeros((2, count, 3), np.int64)  # a position in this level, its index in the result, and its bits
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
                ones = _ones_before(words, wavelet, level, at)
            index = level * stride + at
            bit = np.int64(word(words, location.base + (index >> 6)) >> np.uint64(index & 63) & np.uint64(1))
            # The entry is written to both sides and kept by one, because a branch on the bit cannot be predicted.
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
    """OR the bits that each entry has gathered on these `levels` into its symbol in `fields`."""
    for i in range(len(entries)):
        track = source = target = 0
        for level in range(len(levels)):
            value = (entries[i, 2] >> (len(levels) - 1 - level) & 1) << levels[level, 1]
            field = levels[level, 0]
            track = track | value * (field == 0)
            source = source | value * (field == 1)
            target = target | value * (field == 2)
        fields[0, entries[i, 1]] |= track
        fields[1, entries[i, 1]] |= source
        fields[2, entries[i, 1]] |= target


@helper
def _allows(allowed: np.ndarray, prefix: int, free_bits: int) -> bool:
    """Return whether one of the sorted `allowed` values equals `prefix` in all but its lowest `free_bits` bits."""
    low = 0
    high = len(allowed)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if allowed[middle] < prefix else (low, middle)
    return (len(allowed) > 0 and allowed[0] < 0) or (low < len(allowed) and allowed[low] < prefix + (1 << free_bits))


@kernel
def _search(words: Words, wavelet: _WaveletIndex, ranges: np.ndarray, allowed: tuple[np.ndarray, ...]) -> np.ndarray:
    """Return the track, source, target and position of each change that is found, all in one flat array.

    `ranges` has shape (ranges, 3), as in `WaveletMatrix.search`. `allowed` holds the sorted values that each field may
    have, or `_ANY`. An entry of the stack is a level, the range (low, first, stop) on that level, and the bits that all
    symbols in that range have above it. At the bottom, each position is followed back up to the top.
    """
    location, stride, levels, before, zeros = wavelet
    found = [0][:0]
    stack = [(0, ranges[i, 0], ranges[i, 1], ranges[i, 2], 0, 0, 0) for i in range(len(ranges))]
    while stack:
        level, low, first, stop, track, source, target = stack.pop()
        impulses = track == 0 and (level == len(levels) or levels[level, 0] != TRACK)
        if (first if impulses else low) >= stop:
            continue
        if level == len(levels):
            for at in range(first - (first - low & (not impulses)), stop + (stop - low & (not impulses))):
                for up in range(level - 1, -1, -1):
                    bit = (track, source, target)[levels[up, 0]] >> levels[up, 1] & 1
                    number = before[up] + at - zeros[up] if bit else up * stride - before[up] + at
                    at = select_at(words, location, number, bit) - up * stride
                found.extend([track, source, target, at])
            continue
        field = levels[level, 0]
        bit = levels[level, 1]
        a, b, c = [_ones_before(words, wavelet, level, at) for at in (low, first, stop)]
        if _allows(allowed[field], (track, source, target)[field], bit):
            stack.append((level + 1, low - a, first - b, stop - c, track, source, target))
        one = 1 << bit
        shift = zeros[level]
        symbol = track + one * (field == TRACK), source + one * (field == SOURCE), target + one * (field == TARGET)
        if _allows(allowed[field], symbol[field], bit):
            stack.append((level + 1, shift + a, shift + b, shift + c, symbol[0], symbol[1], symbol[2]))
    return np.array(found)
