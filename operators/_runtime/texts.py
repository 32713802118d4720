"""A column of text, held as ranges of one UTF-8 buffer so that fields need no copying out of a file's bytes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .arrays import spread
from .compile import kernel

_FEW = 2_000_000  # values
_WORTH_SPLITTING = 500


class Ranges(NamedTuple):
    """Texts as kernels take them."""

    data: np.ndarray
    begin: np.ndarray
    end: np.ndarray


class Texts:
    """Value `i` is `data[begin[i]:end[i]]`. A missing value is empty."""

    __slots__ = ("begin", "data", "end")

    def __init__(self, data: np.ndarray, begin: np.ndarray, end: np.ndarray) -> None:
        self.data = data.view()
        self.data.flags.writeable = False  # so that kernels are compiled for one array type only
        self.begin = begin
        self.end = end

    @classmethod
    def of(cls, values: Iterable[Any]) -> Texts:
        """From Python values, each as `str` writes it, trimmed. None and NaN are missing."""
        values = list(values)
        if set(map(type, values)) == {str} and (texts := cls._of_strings(values)):
            return texts
        encoded = [b"" if _is_missing(value) else str(value).strip().encode(errors="replace") for value in values]
        offsets = np.zeros(len(encoded) + 1, np.int64)
        np.cumsum(np.fromiter(map(len, encoded), np.int64, len(encoded)), out=offsets[1:])
        return cls(np.frombuffer(b"".join(encoded), np.uint8), offsets[:-1], offsets[1:])

    @classmethod
    def _of_strings(cls, values: list[str]) -> Texts | None:
        """With one encoding for all, unless one of them holds a NUL."""
        joined = "\0".join(["", *values, ""])
        if len(joined.split(maxsplit=1)) > 1:
            joined = "\0".join(["", *map(str.strip, values), ""])
        data = np.frombuffer(joined.encode(errors="replace"), np.uint8)
        (marks,) = (data == 0).nonzero()
        return cls(data, marks[:-1] + 1, marks[1:]) if len(marks) == len(values) + 1 else None

    @classmethod
    def from_arrow(cls, strings: Any) -> Texts:
        """From an Arrow `large_string` array without nulls."""
        _, offsets, data = strings.buffers()
        bounds = np.frombuffer(offsets, np.int64, len(strings) + 1, 8 * strings.offset).copy()
        return cls(np.frombuffer(data or b"", np.uint8), bounds[:-1], bounds[1:])

    def __len__(self) -> int:
        return len(self.begin)

    def __getitem__(self, index: int) -> str:
        return self.data[self.begin[index] : self.end[index]].tobytes().decode(errors="replace")

    def take(self, selection: np.ndarray | slice) -> Texts:
        return Texts(self.data, self.begin[selection], self.end[selection])

    def prefixed(self, prefix: bytes) -> Texts:
        data, offsets = self.packed()
        longer = np.insert(
            data, np.repeat(offsets[:-1], len(prefix)), np.tile(np.frombuffer(prefix, np.uint8), len(self))
        )
        offsets += len(prefix) * np.arange(len(offsets))
        return Texts(longer, offsets[:-1], offsets[1:])

    def then(self, later: Texts) -> Texts:
        begin, end = (
            np.append(own, other + len(self.data))
            for own, other in zip(self.ranges()[1:], later.ranges()[1:], strict=True)
        )
        return Texts(np.append(self.data, later.data), begin, end)

    def ranges(self) -> Ranges:
        return Ranges(self.data, self.begin, self.end)

    def lengths(self) -> np.ndarray:
        return self.end - self.begin

    def packed(self) -> tuple[np.ndarray, np.ndarray]:
        """The values' bytes one after another, and the offsets between them."""
        if _pack.should_fall_back(len(self) / _FEW) and _pack.should_fall_back(int(self.lengths().sum()) / (20 * _FEW)):
            return self.data[spread(self.begin, self.end)], np.append(0, np.cumsum(self.lengths()))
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
    offsets = np.zeros(len(begin) + 1, np.int64)
    for i in range(len(begin)):
        offsets[i + 1] = offsets[i] + end[i] - begin[i]
    packed = np.empty(offsets[-1], np.uint8)
    for i in range(len(begin)):
        for k in range(end[i] - begin[i]):
            packed[offsets[i] + k] = data[begin[i] + k]
    return packed, offsets
