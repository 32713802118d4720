"""This module stores sets of columns in a heap. They serve as the extras of rows, and as what levels add.

A set never changes once it is made, so rows can share it. It is known by its address, and is laid out as follows:

- A header of three int32: its number of references, its number of pairs, and its number of columns.
- Its pairs, sorted. Each is an int32 word number `w` and 64 bits, for the columns from `64 * w` on.
- The word number `END`, which is larger than all others.

A *draft* is a set that is written in a buffer outside the heap. Sets take one of a few capacities, their *size
classes*, and a freed set waits for reuse in the free list of its class.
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

_REFERENCES, _LENGTH, _SIZE, FIRST_PAIR = range(0, 16, 4)  # byte offsets within a set
PAIR_BYTES = 12
END = 2**31 - 1  # the word number that ends a set

# A heap is an int64 array. It holds the addresses at which its free space begins and ends, the bytes in use, and then
# the first freed set of each size class, or 0. A freed set's first word is the address of the next.
FREE_FROM, FREE_TO, IN_USE, _FREED = range(4)
_CLASSES = 256


def new_heap() -> np.ndarray:
    return np.zeros(_FREED + _CLASSES, np.int64)


def max_set_bytes(pairs: Any) -> Any:
    """Return the most bytes that a set of so many pairs takes, with what a kernel may read beyond its end."""
    return 32 + PAIR_BYTES * (pairs + pairs // 8)


@helper
def pair_count(extras: int) -> int:
    return load_int(extras + _LENGTH)


@helper
def column_count(extras: int) -> int:
    return load_int(extras + _SIZE)


@helper
def pairs_of(extras: int) -> range:
    """Return the address of each pair in a set."""
    return range(extras + FIRST_PAIR, extras + FIRST_PAIR + pair_count(extras) * PAIR_BYTES, PAIR_BYTES)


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
    """Finish a draft of `size` columns, whose pairs have been written up to the address `end`."""
    store_int(end, END)
    store_int(draft + _LENGTH, np.int64(np.uint32(end - draft - FIRST_PAIR) // np.uint32(PAIR_BYTES)))
    store_int(draft + _SIZE, size)


@helper
def _class_of(length: int) -> tuple[int, int]:
    """Return the smallest size class that holds `length` pairs, and its bytes. Classes grow by up to an eighth."""
    shift = max(60 - leading_zeros(length | 1), 0)
    steps = length + (1 << shift) - 1 >> shift
    return 8 * shift + steps, 16 + PAIR_BYTES * (steps << shift)


@helper
def store_set(heap: np.ndarray, draft: int) -> Int:
    """Copy a draft into the heap, and return the copy with one reference. The caller must have reserved space."""
    length = pair_count(draft)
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
def retain(extras: int) -> int:
    """Add one reference to a set, and return the set."""
    store_int(extras + _REFERENCES, load_int(extras + _REFERENCES) + 1)
    return extras


@helper
def release(heap: np.ndarray, extras: int) -> None:
    """Drop one reference to a set, and free the set if that was its last."""
    references = load_int(extras + _REFERENCES) - 1
    store_int(extras + _REFERENCES, references)
    if references == 0:
        number, size = _class_of(pair_count(extras))
        store_word(extras, heap[_FREED + number])
        heap[_FREED + number] = extras
        heap[IN_USE] -= size


@helper
def write_union(first: int, second: int, draft: int) -> None:
    """Write the union of two sets to `draft`.

    The merge does not branch on which word number is smaller, because the processor could not predict that.
    """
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
    """Add `amount` to `counts[column]` for each column in a set. `counts` must be int32."""
    for pair in pairs_of(extras):
        add_where(np.int64(counts.ctypes.data) + 256 * word_of(pair), bits_of(pair), amount)


@helper
def contains(extras: int, column: int) -> bool:
    low = 0
    high = pair_count(extras)
    while low < high:
        middle = low + high >> 1
        if word_of(extras + FIRST_PAIR + middle * PAIR_BYTES) < column >> 6:
            low = middle + 1
        else:
            high = middle
    pair = extras + FIRST_PAIR + low * PAIR_BYTES
    return word_of(pair) == column >> 6 and bits_of(pair) >> (column & 63) & 1 != 0


@kernel
def pair_counts(sets: np.ndarray) -> np.ndarray:
    """Return the number of pairs in each set. `sets` holds their addresses."""
    lengths = np.empty(len(sets), np.int32)
    for i in range(len(sets)):
        lengths[i] = pair_count(sets[i])
    return lengths


@kernel
def add_references(heap: np.ndarray, sets: np.ndarray, more: bool) -> None:
    """Add one reference to each set whose address is in `sets`, or drop one if `more` is false."""
    for extras in sets:
        if more:
            retain(extras)
        else:
            release(heap, extras)


@kernel
def pack_sets(sets: np.ndarray, words: np.ndarray, bits: np.ndarray) -> None:
    """Copy the pairs of the sets at the addresses `sets`, one set after another, into `words` and `bits`.

    Both arrays have one entry for each pair.
    """
    at = 0
    for extras in sets:
        for pair in pairs_of(extras):
            words[at] = word_of(pair)
            bits[at] = bits_of(pair)
            at += 1


@kernel
def unpack_sets(heap: np.ndarray, lengths: np.ndarray, words: np.ndarray, bits: np.ndarray, draft: int) -> np.ndarray:
    """Store in the heap the sets that `pack_sets` wrote, and return their addresses.

    `lengths` has each set's number of pairs. Pairs with a negative word number are left out, and a set that is then
    empty gets the address 0. `draft` is the address of a buffer that is large enough for any set.
    """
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
            sets[i] = store_set(heap, draft)
    return sets


@kernel
def compact_sets(heap: np.ndarray, sets: np.ndarray, slabs: np.ndarray) -> int:
    """Move all sets together at the beginning of the slabs, and return the index of the last slab still in use.

    `sets` holds the address of every set in rising order, and is overwritten with the new addresses. `slabs` has shape
    (slabs, 2): the addresses at which each begins and ends, in rising order. A set never moves to a higher address, so
    none is overwritten before it has moved. The free lists are emptied.
    """
    slab = 0
    at = slabs[0, 0]
    for i in range(len(sets)):
        size = _class_of(pair_count(sets[i]))[1]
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
