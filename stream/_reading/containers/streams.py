"""This module reads bytes from a file or a pipe, and decompresses them."""

from __future__ import annotations

import bz2
import importlib
import io
import lzma
import os
import re
import select
import stat
import sys
import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from ....operators._base import InputError

_REMEMBERED = 1024  # the last bytes read are kept, to notice a file that was truncated and has grown again
# Against decompression bombs, an input may unpack to this many bytes plus so many times its own size.
_FREE_EXPANSION = 256 * 2**20
_MOST_EXPANSION = 250


def input_name(path: str) -> str:
    return "standard input" if path == "-" else path


def damage_error(name: str, cause: object = None) -> InputError:
    """Return the error for an input that is cut off or damaged."""
    return InputError(f"{name} is cut off or damaged{f' ({cause})' if cause else ''}. Copy or download it again.")


class ByteStream(ABC):
    name: str
    raw: RawInput  # the file or pipe that the bytes come from
    layers: tuple[str, ...] = ()  # what the bytes were packed in, from the outermost layer inwards

    @abstractmethod
    def read(self, size: int, wait: float | None = None) -> bytes | None:
        """Return up to `size` bytes, None if nothing came within `wait` seconds, or b"" at the present end."""

    def finish(self) -> None:  # noqa: B027 - optional
        """Say that no more will come. Raise an error if the stream is incomplete."""


class RawInput(ByteStream):
    """The bytes of a file, a pipe or standard input ("-"), as they are stored."""

    def __init__(self, path: str) -> None:
        self.raw = self
        self.name = input_name(path)
        self.path = path
        self.offset = 0
        self._last = b""
        self._unpacked = 0
        try:
            # Without O_NONBLOCK, opening a FIFO would wait for a writer, and could not be cancelled.
            self._fd = os.dup(sys.stdin.fileno()) if path == "-" else os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        except OSError as error:
            hint = f"For a topic, write kafka://{path}" if re.match(r"[\w.-]+:\d+/", path) else "Check the path"
            raise InputError(f"Cannot read {self.name}: {error.strerror or error}. {hint}.") from None
        except (AttributeError, ValueError) as error:
            raise InputError(f"Cannot read {self.name}: {error}. Give the path of a log.") from None
        self.status = os.fstat(self._fd)
        self.is_file = stat.S_ISREG(self.status.st_mode) and path != "-"

    def read(self, size: int, wait: float | None = None) -> bytes | None:
        parts: list[bytes] = []
        try:
            while size and (self.is_file or select.select([self._fd], [], [], 0 if parts else wait)[0]):
                parts.append(os.read(self._fd, size))
                size = size - len(parts[-1]) if parts[-1] and not self.is_file else 0
        except BlockingIOError:
            pass
        except OSError as error:
            raise InputError(f"Cannot read {self.name}: {error.strerror}.") from None
        data = b"".join(parts)
        self.offset = self.offset + len(data)
        self._last = (self._last + data[-_REMEMBERED:])[-_REMEMBERED:]
        return data if parts else None

    def count_unpacked(self, size: int) -> None:
        """Count bytes that were unpacked from this input, and refuse it if it expands like a decompression bomb."""
        self._unpacked += size
        if self._unpacked > _FREE_EXPANSION + _MOST_EXPANSION * max(self.offset, self.status.st_size):
            raise InputError(
                f"{self.name} unpacks to more than 256 MiB plus {_MOST_EXPANSION} times its size, as no real log does. "
                "If you trust it, unpack it yourself."
            )

    def was_rewritten(self) -> bool:
        """Return whether the file no longer holds the bytes that were read last."""
        return os.pread(self._fd, len(self._last), self.offset - len(self._last)) != self._last

    def close(self) -> None:
        if self._fd >= 0:
            os.close(self._fd)
            self._fd = -1


class MemberStream(ByteStream):
    """A file inside an archive, or text made from a document."""

    def __init__(self, name: str, file: Any, within: ByteStream, layer: str) -> None:
        self.name = name
        self.raw = within.raw
        self.layers = (*within.layers, layer)
        self._file = file

    def read(self, size: int, wait: float | None = None) -> bytes | None:
        data = self._file.read(size)
        self.raw.count_unpacked(len(data))
        return data


class _Gzip:
    """A zlib decompressor with the interface of the bzip2, xz and zstd ones."""

    def __init__(self) -> None:
        self._inner = zlib.decompressobj(31)
        self.needs_input = True
        self.eof = False
        self.unused_data = b""

    def decompress(self, data: bytes, most: int) -> bytes:
        inner = self._inner
        decompressed = inner.decompress(inner.unconsumed_tail + data, most)
        self.needs_input = len(decompressed) < most
        self.eof = inner.eof
        self.unused_data = inner.unused_data
        return decompressed


def _zstd() -> Any:
    return importlib.import_module(
        "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
    ).ZstdDecompressor()


# For each compression, these are the bytes with which it may begin, and a function that makes a decompressor.
_CODECS: dict[str, tuple[tuple[bytes, ...], Callable[[], Any]]] = {
    "gzip": ((b"\x1f\x8b",), _Gzip),
    "bzip2": (
        tuple(b"BZh%d%s" % (level, mark) for level in range(1, 10) for mark in (b"1AY", b"\x17rE")),
        bz2.BZ2Decompressor,
    ),
    "xz": ((b"\xfd7zXZ\x00",), lzma.LZMADecompressor),
    "zstd": ((b"\x28\xb5\x2f\xfd", b"\x50\x2a\x4d\x18"), _zstd),
}


class DecompressedStream(ByteStream):
    """A stream that is decompressed if it begins as a known compression does, and otherwise passed on as it is."""

    def __init__(self, inner: ByteStream) -> None:
        self.name = inner.name
        self.raw = inner.raw
        self.layers = inner.layers
        self._inner = inner
        self._new_decompressor: Callable[[], Any] | None = None
        self._detected = False
        self._compressed = b""  # read, but not yet decompressed
        self._put_back = b""  # given back by `unread`
        self._frame: Any = None  # the decompressor of the frame that is under way

    def read(self, size: int, wait: float | None = None) -> bytes | None:
        if self._put_back:
            data = self._put_back[:size]
            self._put_back = self._put_back[size:]
            return data
        while True:
            if self._new_decompressor and (data := self._decompress(size)):
                return data
            if self._new_decompressor and self._compressed:
                continue
            data = self._inner.read(size // 4 + 1 if self._new_decompressor else size, wait)
            if data is None or (self._detected and not (data and self._new_decompressor)):
                return data
            self._compressed += data
            if not self._detected and self._detect_compression(more_to_come=bool(data)) and not self._new_decompressor:
                data = self._compressed
                self._compressed = b""
                return data

    def unread(self, data: bytes) -> None:
        """Put bytes back, so that the next `read` returns them first."""
        self._put_back = data + self._put_back

    def peek(self, size: int) -> bytes:
        """Return at least `size` bytes, unless the stream is shorter, and leave them to be read again."""
        head = b""
        while len(head) < size and (data := self.read(size)) != b"":
            head += data or b""
        self.unread(head)
        return head

    def finish(self) -> None:
        if self._frame or self._compressed:
            raise damage_error(self.name)
        self._inner.finish()

    def _detect_compression(self, more_to_come: bool) -> bool:
        """Detect the compression from the first bytes. Return False if more bytes are needed to tell."""
        for name, (magics, new) in _CODECS.items():
            if self._compressed.startswith(magics):
                self._new_decompressor = new
                self.layers = (*self.layers, name)
            elif more_to_come and any(magic.startswith(self._compressed) for magic in magics):
                return False
        self._detected = True
        return True

    def _decompress(self, size: int) -> bytes:
        """Return up to `size` decompressed bytes, or none if more input is needed or a frame has just ended."""
        if self._frame is None:
            self._compressed = self._compressed.lstrip(b"\0")  # tapes and some tools pad a frame
            if not self._compressed or self._new_decompressor is None:
                return b""
            self._frame = self._new_decompressor()
        elif self._frame.needs_input and not self._compressed:
            return b""
        try:
            data = self._frame.decompress(self._compressed, size)
            self._compressed = b""
        except Exception as error:  # each codec has its own kind of error
            raise damage_error(self.name, error) from None
        if self._frame.eof:
            self._compressed = self._frame.unused_data
            self._frame = None
        self.raw.count_unpacked(len(data))
        return data


class StreamAsFile(io.RawIOBase):
    """A stream with the interface of a blocking file, for libraries that need one."""

    def __init__(self, stream: ByteStream) -> None:
        self._stream = stream

    def read(self, size: int = -1) -> bytes:
        while (data := self._stream.read(size if size > 0 else 2**20)) is None:
            pass
        if not data:
            self._stream.finish()
        return data
