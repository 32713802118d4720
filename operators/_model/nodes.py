"""This module maps node ids to dense integer codes."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from .._base import UnknownNodeError
from .._runtime import Ranges, Texts, helper, kernel, load_word, prefetch, with_room
from .typos import most_alike, one_slip_away

_GOLDEN = -0x61C8864680B583EB  # 2^64 / phi, as a signed word
_LONG_ID = -1 << 56  # the top byte of a hashed key, which makes that key negative
_LOOK_AHEAD = 16  # how many ids ahead a slot is prefetched
_FALLBACK_IDS = 600_000  # how many ids one process may look up without the kernels


class _IdTable(NamedTuple):
    """The arrays of a `Nodes`, in the form that kernels take."""

    table: np.ndarray  # int64 (slots, 2): an id's key, and its code + 1, which is 0 in an empty slot
    id_bytes: np.ndarray  # uint8: the bytes of all ids, in the order of their codes
    offsets: np.ndarray  # int64: the id with code `c` is `id_bytes[offsets[c]:offsets[c + 1]]`
    node_count: int


class Nodes:
    """A list of distinct ids that only grows: an id's position is its code. Look-ups take O(1)."""

    def __init__(self) -> None:
        self._count = 0
        self._data = np.zeros(64, np.uint8)
        self._offsets = np.zeros(9, np.int64)
        self._table = np.zeros((16, 2), np.int64)  # a hash table with open addressing; see `_IdTable`
        self._fallback: dict[bytes, int] | None = {}  # replaces the table until the kernels are needed

    @classmethod
    def of(cls, ids: Texts) -> Nodes:
        nodes = cls()
        nodes.add(ids)
        return nodes

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, code: int) -> str:
        return self.texts()[code]

    def __iter__(self) -> Iterator[str]:
        return iter(self.texts().tolist())

    def __contains__(self, node: Any) -> bool:
        return bool(self.find(Texts.of([node]))[0] >= 0)

    def __repr__(self) -> str:
        return f"<{self._count:,} node ids>"

    @property
    def nbytes(self) -> int:
        return self._data.nbytes + self._offsets.nbytes + self._table.nbytes

    def texts(self, codes: np.ndarray | slice = slice(None)) -> Texts:
        """Return the ids of some codes, or by default all ids."""
        return Texts(self._data, self._offsets[: self._count][codes], self._offsets[1 : self._count + 1][codes])

    def add(self, ids: Texts) -> np.ndarray:
        """Return the code of each id. New ids are added, and get the next free codes."""
        if (fallback := self._fallback_for(ids)) is not None:
            return self._add_by_fallback(fallback, ids)
        keys = _keys(ids.data, ids.begin, ids.end)
        codes = np.empty(len(ids), np.int32)
        done = 0
        while True:  # the kernel stops whenever an array is full, and goes on once it has grown
            done, self._count = self._probe(ids, keys, codes, done, insert=True)
            if done == len(ids):
                return codes
            self._data = with_room(self._data, self._offsets[self._count] + ids.end[done] - ids.begin[done], 2)
            self._offsets = with_room(self._offsets, self._count + 2, 2)
            if 2 * self._count >= len(self._table):
                self._table = _rehash(self._table, len(self._table) * (2 if self._count > 10_000 else 8))

    def find(self, ids: Texts) -> np.ndarray:
        """Return the code of each id, or -1 for an unknown id."""
        if (fallback := self._fallback_for(ids)) is not None:
            codes = np.array([fallback.get(node, -1) for node in ids.to_bytes()], np.int32)
            return np.where(codes < self._count, codes, np.int32(-1))
        codes = np.empty(len(ids), np.int32)
        self._probe(ids, _keys(ids.data, ids.begin, ids.end), codes, 0, insert=False)
        return codes

    def codes(self, nodes: Any) -> np.ndarray:
        """Return the codes of one id or of several. Raise an `UnknownNodeError` if any is unknown."""
        ids = id_texts(nodes)
        codes = self.find(ids)
        require_known(ids, codes >= 0, self.nearest)
        return codes

    def code(self, node: Any) -> int:
        return int(self.codes([node])[0])

    def nearest(self, typed: str) -> str | None:
        """Return the known id that a mistyped one may have meant, or None."""
        return one_slip_away(typed, lambda ids: self.find(ids) >= 0) or most_alike(typed, self.texts())

    def first(self, count: int) -> Nodes:
        """Return a view, for reading only, of the first `count` ids. It stays valid while the list grows."""
        view = object.__new__(Nodes)
        view.__dict__ = self.__dict__ | {"_count": count}
        return view

    def copy(self) -> Nodes:
        return copy.deepcopy(self)

    def _fallback_for(self, ids: Texts) -> dict[bytes, int] | None:
        """Return the dictionary in which to look up these ids, or None if the kernels and their table are to be used.

        The first time that it returns None, it fills the table. Readers on other threads may do so at the same time, so
        the table is built apart and then swapped in whole.
        """
        fallback = self._fallback
        if fallback is None or _probe.should_fall_back(len(ids) / _FALLBACK_IDS):
            return fallback
        if self._count:
            rebuilt = Nodes()
            rebuilt._fallback = None
            rebuilt.add(self.texts())
            self._table = rebuilt._table
        self._fallback = None
        return None

    def _add_by_fallback(self, fallback: dict[bytes, int], ids: Texts) -> np.ndarray:
        codes = np.array([fallback.setdefault(node, len(fallback)) for node in ids.to_bytes()], np.int32)
        new = list(islice(fallback, self._count, None))
        used = self._offsets[self._count]
        ends = used + np.cumsum([len(node) for node in new], dtype=np.int64)
        self._data = with_room(self._data, ends.max(initial=used), 2)
        self._offsets = with_room(self._offsets, len(fallback) + 1, 2)
        self._data[used : ends.max(initial=used)] = np.frombuffer(b"".join(new), np.uint8)
        self._offsets[self._count + 1 : len(fallback) + 1] = ends
        self._count = len(fallback)
        return codes

    def _probe(self, ids: Texts, keys: np.ndarray, codes: np.ndarray, first: int, insert: bool) -> tuple[int, int]:
        id_table = _IdTable(self._table, self._data, self._offsets, self._count)
        return _probe(id_table, ids.ranges(), keys, codes, first, insert)


def require_known(ids: Texts, known: np.ndarray, nearest: Callable[[str], str | None]) -> None:
    """Raise an `UnknownNodeError` for the first id that the mask `known` lacks. `nearest` suggests another id."""
    if not known.all():
        unknown = ids[int(known.argmin())]
        raise UnknownNodeError(
            f"None of the events covered has the node {unknown!r}. Check the id, which is text as written, and any "
            "window, interval or retention.",
            lambda: nearest(unknown),
        )


def id_texts(nodes: Any) -> Texts:
    """Return one id, or a collection of ids, as a column of text."""
    return Texts.of([nodes] if isinstance(nodes, str) or not hasattr(nodes, "__iter__") else nodes)


@kernel
def _keys(data: np.ndarray, begin: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Return an int64 key for each id `data[begin[i]:end[i]]`.

    An id of up to 7 bytes is its own key, with its length in the top byte, so finding it touches only the hash table. A
    longer id is hashed, and its key is negative.
    """
    keys = np.empty(len(begin), np.int64)
    address = np.int64(data.ctypes.data)
    for i in range(len(begin)):
        at = begin[i]
        length = end[i] - begin[i]
        key = 0
        if length >= 8:
            for word in range(at, end[i], 8):
                key = (key ^ load_word(address + min(word, end[i] - 8))) * _GOLDEN
                key ^= (key >> 29) & 0x7FFFFFFFF
            keys[i] = (key + length) | _LONG_ID
            continue
        if at + 8 <= len(data):
            key = load_word(address + at) & ((1 << 8 * length) - 1)
        else:
            for k in range(length):
                key |= np.int64(data[at + k]) << 8 * k
        keys[i] = key | length << 56
    return keys


@helper
def _first_slot(key: int, mask: int) -> int:
    """Return the slot at which the search for a key begins, in a table of `mask + 1` slots."""
    mixed = key * _GOLDEN
    return ((mixed ^ ((mixed >> 32) & 0xFFFFFFFF)) * _GOLDEN >> 32) & mask


@helper
def _same_bytes(a: np.ndarray, a_at: int, b: np.ndarray, b_at: int, length: int) -> bool:
    differ = 0
    for k in range(length):
        differ |= a[a_at + k] ^ b[b_at + k]
    return differ == 0


@kernel
def _probe(
    id_table: _IdTable, ids: Ranges, keys: np.ndarray, codes: np.ndarray, first: int, insert: bool
) -> tuple[int, int]:
    """Look up the ids from position `first` on by linear probing, and write their codes to `codes`.

    `keys` and `codes` have shape (ids,). An unknown id is added if `insert`, and otherwise gets -1. The table is never
    more than half full, so each search ends at an empty slot. Entries with codes from `node_count` on are passed over,
    as they are newer than the view that is asking.

    Returns the position of the first new id for which an array has no room, or `len(keys)`; and the new node count.
    """
    table, id_bytes, offsets, count = id_table
    data, begin, end = ids
    mask = len(table) - 1
    address = np.int64(table.ctypes.data)
    for i in range(first, len(keys)):
        if i + _LOOK_AHEAD < len(keys):
            prefetch(address + 16 * _first_slot(keys[i + _LOOK_AHEAD], mask))
        key = keys[i]
        length = end[i] - begin[i]
        slot = _first_slot(key, mask)
        code = table[slot, 1] - 1
        while code >= 0:
            if table[slot, 0] == key and code < count:
                if key >= 0:  # a short id is its own key
                    break
                at = offsets[code]
                if offsets[code + 1] - at == length and _same_bytes(id_bytes, at, data, begin[i], length):
                    break
            slot = (slot + 1) & mask
            code = table[slot, 1] - 1
        if code < 0 and insert:
            at = offsets[count]
            if 2 * count >= len(table) or count + 2 > len(offsets) or at + length > len(id_bytes):
                return i, count
            for k in range(length):
                id_bytes[at + k] = data[begin[i] + k]
            code = count
            count = count + 1
            offsets[count] = at + length
            table[slot, 0] = key
            table[slot, 1] = count
        codes[i] = code
    return len(keys), count


@kernel
def _rehash(table: np.ndarray, size: int) -> np.ndarray:
    """Return a hash table of `size` slots, a power of two, with all entries of `table`. Both are as in `_IdTable`."""
    larger = np.zeros((size, 2), np.int64)
    for old in range(len(table)):
        if table[old, 1]:
            slot = _first_slot(table[old, 0], size - 1)
            while larger[slot, 1]:
                slot = (slot + 1) & (size - 1)
            larger[slot, 0] = table[old, 0]
            larger[slot, 1] = table[old, 1]
    return larger
