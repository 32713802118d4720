"""This module holds a column of text as ranges of one UTF-8 buffer, so that fields need not be copied out of it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .arrays import concatenated_ranges
from .compile import kernel

_FALLBACK_VALUES = 2_000_000  # how many values one process may pack without the kernel
_FALLBACK_BYTES = 20 * _FALLBACK_VALUES
_WORTH_SPLITTING = 500  # with more values than this, one `bytes.split` is quicker than a slice for each


class Ranges(NamedTuple):
    """A `Texts` in the form that kernels take. Value `i` is `data[begin[i]:end[i]]`."""

    data: np.ndarray  # uint8, read-only
    begin: np.ndarray  # int64 (values,)
    end: np.ndarray  # int64 (values,)


class Texts:
    """A column of text. Value `i` is `data[begin[i]:end[i]]`, and a missing value is empty."""

    __slots__ = ("begin", "data", "end")

    def __init__(self, data: np.ndarray, begin: np.ndarray, end: np.ndarray) -> None:
        self.data = data.view()
        self.data.flags.writeable = False  # so that kernels are compiled for one array type only
        self.begin = begin
        self.end = end

    @classmethod
    def of(cls, values: Iterable[Any]) -> Texts:
        """Make a column of Python values, each as `str` writes it, trimmed. None and NaN count as missing."""
        values = list(values)
        if set(map(type, values)) == {str} and (texts := cls._of_strings(values)):
            return texts
        encoded = [b"" if _is_missing(value) else str(value).strip().encode(errors="replace") for value in values]
        offsets = np.zeros(len(encoded) + 1, np.int64)
        np.cumsum(np.fromiter(map(len, encoded), np.int64, len(encoded)), out=offsets[1:])
        return cls(np.frombuffer(b"".join(encoded), np.uint8), offsets[:-1], offsets[1:])

    @classmethod
    def _of_strings(cls, values: list[str]) -> Texts | None:
        """Make a column by encoding all strings in one call. Return None if one holds a NUL, which separates them."""
        joined = "\0".join(["", *values, ""])
        if len(joined.split(maxsplit=1)) > 1:
            joined = "\0".join(["", *map(str.strip, values), ""])
        data = np.frombuffer(joined.encode(errors="replace"), np.uint8)
        (marks,) = (data == 0).nonzero()
        return cls(data, marks[:-1] + 1, marks[1:]) if len(marks) == len(values) + 1 else None

    @classmethod
    def from_arrow(cls, strings: Any) -> Texts:
        """Make a column that shares the bytes of an Arrow `large_string` array without nulls."""
        _, offsets, data = strings.buffers()
        bounds = np.frombuffer(offsets, np.int64, len(strings) + 1, 8 * strings.offset).copy()
        return cls(np.frombuffer(data or b"", np.uint8), bounds[:-1], bounds[1:])

    def __len__(self) -> int:
        return len(self.begin)

    def __getitem__(self, index: int) -> str:
        return self.data[self.begin[index] : self.end[index]].tobytes().decode(errors="replace")

    def take(self, selection: np.ndarray | slice) -> Texts:
        """Return the values that a slice, a mask or some positions select. They share this column's bytes."""
        return Texts(self.data, self.begin[selection], self.end[selection])

    def prefixed(self, prefix: bytes) -> Texts:
        """Return a column with `prefix` before each value."""
        data, offsets = self.packed()
        longer = np.insert(
            data, np.repeat(offsets[:-1], len(prefix)), np.tile(np.frombuffer(prefix, np.uint8), len(self))
        )
        offsets += len(prefix) * np.arange(len(offsets))
        return Texts(longer, offsets[:-1], offsets[1:])

    def followed_by(self, later: Texts) -> Texts:
        """Return a column of these values, followed by those of `later`."""
        begin = np.append(self.begin, later.begin + len(self.data))
        end = np.append(self.end, later.end + len(self.data))
        return Texts(np.append(self.data, later.data), begin, end)

    def ranges(self) -> Ranges:
        return Ranges(self.data, self.begin, self.end)

    def lengths(self) -> np.ndarray:
        """Return the length of each value, in bytes."""
        return self.end - self.begin

    def packed(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the values' bytes one after another, and the `len(self) + 1` offsets that bound the values."""
        are_few = _pack.should_fall_back(len(self) / _FALLBACK_VALUES)
        if are_few and _pack.should_fall_back(int(self.lengths().sum()) / _FALLBACK_BYTES):
            return self.data[concatenated_ranges(self.begin, self.end)], np.append(0, np.cumsum(self.lengths()))
        return _pack(self.data, self.begin, self.end)

    def to_bytes(self) -> list[bytes]:
        data, offsets = self.packed()
        if len(self) > _WORTH_SPLITTING and data.all():
            return np.insert(data, offsets[1:-1], 0).tobytes().split(b"\0")
        whole = data.tobytes()
        bounds = offsets.tolist()
        return [whole[a:b] for a, b in zip(bounds, bounds[1:], strict=False)]

    def tolist(self) -> list[str]:
        return [value.decode(errors="replace") for value in self.to_bytes()]

    def to_arrow(self) -> Any:
        import pyarrow as pa

        data, offsets = self.packed()
        return pa.Array.from_buffers(pa.large_string(), len(self), [None, pa.py_buffer(offsets), pa.py_buffer(data)])


def _is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and value != value)


@kernel
def _pack(data: np.ndarray, begin: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Copy the ranges `data[begin[i]:end[i]]` into one new uint8 array, without gaps.

    Returns that array and its offsets, of shape (values + 1,). Value `i` lies from `offsets[i]` to `offsets[i + 1]`.
    """
    offsets = np.zeros(len(begin) + 1, np.int64)
    for i in range(len(begin)):
        offsets[i + 1] = offsets[i] + end[i] - begin[i]
    packed = np.empty(offsets[-1], np.uint8)
    for i in range(len(begin)):
        for k in range(end[i] - begin[i]):
            packed[offsets[i] + k] = data[begin[i] + k]
    return packed, offsets
