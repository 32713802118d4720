"""Sets of columns that never change once made, in a heap of their own. A set is known by its address.

It is three int32: its references, its number of pairs, and its size. Then come sorted pairs of an int32 word number
and that word's 64 bits, and a last word number that is larger than all. Freed sets wait in a list for each capacity.
"""

from typing import Any

import numpy as np

from ..._runtime import (
    Int,
    add_where,
    count_ones,
    helper,
    kernel,
    leading_zeros,
    load_int,
    load_word,
    move_bytes,
    store_int,
    store_word,
)

_REFERENCES, _LENGTH, _SIZE, FIRST_PAIR = range(0, 16, 4)
PAIR_BYTES = 12
END = 2**31 - 1  # the last word number

# A heap is int64: where its free stretch begins and ends, the bytes in use, and the first freed set of each class.
FREE_FROM, FREE_TO, IN_USE, _FREED = range(4)
_CLASSES = 256


def new_heap() -> np.ndarray:
    return np.zeros(_FREED + _CLASSES, np.int64)


def most_bytes(pairs: Any) -> Any:
    """Of a set with so many pairs, and of what a kernel may read beyond it."""
    return 32 + PAIR_BYTES * (pairs + pairs // 8)


@helper
def length_of(extras: int) -> int:
    return load_int(extras + _LENGTH)


@helper
def size_of(extras: int) -> int:
    return load_int(extras + _SIZE)


@helper
def pairs_of(extras: int) -> range:
    """The address of each."""
    return range(extras + FIRST_PAIR, extras + FIRST_PAIR + length_of(extras) * PAIR_BYTES, PAIR_BYTES)


@helper
def word_of(pair: int) -> int:
    return load_int(pair)


@helper
def bits_of(pair: int) -> int:
    return load_word(pair + 4)


@helper
def put_pair(pair: int, word: int, bits: int) -> None:
    store_int(pair, word)
    store_word(pair + 4, bits)


@helper
def close_draft(draft: int, end: int, size: int) -> None:
    """Finish a set that was written up to the pair at `end`, outside the heap."""
    store_int(end, END)
    store_int(draft + _LENGTH, np.int64(np.uint32(end - draft - FIRST_PAIR) // np.uint32(PAIR_BYTES)))
    store_int(draft + _SIZE, size)


@helper
def _class_of(length: int) -> tuple[int, int]:
    """Capacities grow by an eighth. Gives the number of the least that will do, and its bytes."""
    shift = max(60 - leading_zeros(length | 1), 0)
    steps = length + (1 << shift) - 1 >> shift
    return 8 * shift + steps, 16 + PAIR_BYTES * (steps << shift)


@helper
def keep(heap: np.ndarray, draft: int) -> Int:
    """A copy in the heap, with one reference. The caller has seen to room."""
    length = length_of(draft)
    number, size = _class_of(length)
    extras = heap[_FREED + number]
    if extras:
        heap[_FREED + number] = load_word(extras)
    else:
        extras = heap[FREE_FROM]
        heap[FREE_FROM] += size
    heap[IN_USE] += size
    move_bytes(extras, draft, 16 + PAIR_BYTES * length)
    store_int(extras + _REFERENCES, 1)
    return extras


@helper
def share(extras: int) -> int:
    store_int(extras + _REFERENCES, load_int(extras + _REFERENCES) + 1)
    return extras


@helper
def release(heap: np.ndarray, extras: int) -> None:
    references = load_int(extras + _REFERENCES) - 1
    store_int(extras + _REFERENCES, references)
    if references == 0:
        number, size = _class_of(length_of(extras))
        store_word(extras, heap[_FREED + number])
        heap[_FREED + number] = extras
        heap[IN_USE] -= size


@helper
def unite(first: int, second: int, draft: int) -> None:
    """Without a branch on the word numbers, which could not be predicted."""
    a = first + FIRST_PAIR
    b = second + FIRST_PAIR
    out = draft + FIRST_PAIR
    size = 0
    while True:
        word = min(word_of(a), word_of(b))
        if word == END:
            break
        in_a = np.int64(word_of(a) == word)
        in_b = np.int64(word_of(b) == word)
        bits = bits_of(a) & -in_a | bits_of(b) & -in_b
        put_pair(out, word, bits)
        size += count_ones(bits)
        a += PAIR_BYTES * in_a
        b += PAIR_BYTES * in_b
        out += PAIR_BYTES
    close_draft(draft, out, size)


@helper
def add_to_columns(counts: np.ndarray, extras: int, amount: int) -> None:
    for pair in pairs_of(extras):
        add_where(np.int64(counts.ctypes.data) + 256 * word_of(pair), bits_of(pair), amount)


@helper
def contains(extras: int, column: int) -> bool:
    low = 0
    high = length_of(extras)
    while low < high:
        middle = low + high >> 1
        if word_of(extras + FIRST_PAIR + middle * PAIR_BYTES) < column >> 6:
            low = middle + 1
        else:
            high = middle
    pair = extras + FIRST_PAIR + low * PAIR_BYTES
    return word_of(pair) == column >> 6 and bits_of(pair) >> (column & 63) & 1 != 0


@kernel
def lengths_of(sets: np.ndarray) -> np.ndarray:
    lengths = np.empty(len(sets), np.int32)
    for i in range(len(sets)):
        lengths[i] = length_of(sets[i])
    return lengths


@kernel
def add_references(heap: np.ndarray, sets: np.ndarray, more: bool) -> None:
    """One more to each, or one fewer."""
    for extras in sets:
        if more:
            share(extras)
        else:
            release(heap, extras)


@kernel
def pack_sets(sets: np.ndarray, words: np.ndarray, bits: np.ndarray) -> None:
    """Write all their pairs, one set after another."""
    at = 0
    for extras in sets:
        for pair in pairs_of(extras):
            words[at] = word_of(pair)
            bits[at] = bits_of(pair)
            at += 1


@kernel
def unpack_sets(heap: np.ndarray, lengths: np.ndarray, words: np.ndarray, bits: np.ndarray, draft: int) -> np.ndarray:
    """The opposite of `pack_sets`, without the pairs whose word is -1. Gives 0 for a set that is then empty."""
    sets = np.zeros(len(lengths), np.int64)
    first = 0
    for i in range(len(lengths)):
        out = draft + FIRST_PAIR
        size = 0
        for at in range(first, first + lengths[i]):
            if words[at] >= 0:
                put_pair(out, words[at], bits[at])
                size += count_ones(bits[at])
                out += PAIR_BYTES
        first += lengths[i]
        if size:
            close_draft(draft, out, size)
            sets[i] = keep(heap, draft)
    return sets


@kernel
def slide_together(heap: np.ndarray, sets: np.ndarray, slabs: np.ndarray) -> int:
    """Move all sets, which are sorted by address, to the beginning of the slabs, and write their new addresses.

    `slabs` has where each begins and ends, sorted. Returns the last slab that is still used.
    """
    slab = 0
    at = slabs[0, 0]
    for i in range(len(sets)):
        size = _class_of(length_of(sets[i]))[1]
        while at + size > slabs[slab, 1]:
            slab += 1
            at = slabs[slab, 0]
        move_bytes(at, sets[i], size)
        sets[i] = at
        at += size
    for number in range(_CLASSES):
        heap[_FREED + number] = 0
    heap[FREE_FROM] = at
    heap[FREE_TO] = slabs[slab, 1]
    return slab
