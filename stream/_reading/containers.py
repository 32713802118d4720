"""From a path or standard input to UTF-8 text: the container first, then the encoding."""

from __future__ import annotations

import codecs
import os
import select
import stat
import sys
import zlib

from ...operators._core.errors import InputError

_GZIP = b"\x1f\x8b"
_UTF16 = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_OTHER_CONTAINERS = {
    b"PK\x03\x04": "a zip archive or a spreadsheet",
    b"BZh91AY": "compressed with bzip2",
    b"\xfd7zXZ\x00": "compressed with xz",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
    b"PAR1\x15": "a Parquet file",
    b"ARROW1\x00": "an Arrow file",
}
_REMEMBERED = 1024  # bytes, by which a file that was truncated and has grown again is known


def input_name(path: str) -> str:
    return "standard input" if path == "-" else path


class RawInput:
    """The bytes of a file or a pipe. `read` gives None if there are none within `wait` seconds, and b"" at the end."""

    def __init__(self, path: str) -> None:
        self.name, self.offset, self._last = input_name(path), 0, b""
        try:
            # Without O_NONBLOCK, opening a FIFO would wait for a writer, and could not be cancelled.
            self._fd = os.dup(sys.stdin.fileno()) if path == "-" else os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        except OSError as error:
            raise InputError(f"Cannot read {self.name}: {error.strerror or error}. Check the path.") from None
        except (AttributeError, ValueError) as error:
            raise InputError(f"Cannot read {self.name}: {error}. Give the path of a log.") from None
        self.status = os.fstat(self._fd)
        self.is_file = stat.S_ISREG(self.status.st_mode) and path != "-"
        if stat.S_ISDIR(self.status.st_mode):
            self.close()
            raise InputError(f"{self.name} is a folder. Name the logs in it.")

    def read(self, size: int, wait: float | None) -> bytes | None:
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
        self.offset, self._last = self.offset + len(data), (self._last + data[-_REMEMBERED:])[-_REMEMBERED:]
        return data if parts else None

    def was_rewritten(self) -> bool:
        return os.pread(self._fd, len(self._last), self.offset - len(self._last)) != self._last

    def close(self) -> None:
        if self._fd >= 0:
            os.close(self._fd)
            self._fd = -1


class TextInput:
    """A log's text as UTF-8 with line feeds, whatever it was stored as. `read` is like that of `RawInput`."""

    def __init__(self, path: str) -> None:
        self.raw = RawInput(path)
        self.name = self.raw.name
        self.gzip: bool | None = None
        self._stored = b""  # read, but not yet unpacked
        self._member = None  # the gzip member that is under way
        self._begun = self._carriage_returns = False
        self._utf16: codecs.IncrementalDecoder | None = None

    def read(self, size: int, wait: float | None = None) -> bytes | None:
        data = self._unpack(size, wait)
        if not data:
            return data
        if not self._begun and data.startswith(_UTF16):
            self._utf16 = codecs.getincrementaldecoder("utf-16")()
        if self._utf16:
            try:
                data = self._utf16.decode(data).encode()
            except UnicodeError:
                raise InputError(f"{self.name} begins as UTF-16, but is not. Save it as UTF-8.") from None
        if not self._begun:
            self._check_is_text(data)
            self._begun, self._carriage_returns = True, b"\n" not in data and b"\r" in data[:-1]
        return (data.replace(b"\r", b"\n") if self._carriage_returns else data) or None

    def finish(self) -> None:
        """Say that no more will come."""
        if self._member or self._stored or (self._utf16 and self._utf16.getstate()[0]):
            raise InputError(f"{self.name} is cut off before its end. Copy or download it again.")

    def close(self) -> None:
        self.raw.close()

    def _unpack(self, size: int, wait: float | None) -> bytes | None:
        while True:
            if self.gzip and (data := self._inflate(size)):
                return data
            if self.gzip and self._stored:
                continue
            data = self.raw.read(size // 4 + 1 if self.gzip else size, wait)
            if not data or self.gzip is False:
                return data
            self._stored += data
            if self.gzip is None and self._stored not in (b"\x1f", b"\xfe", b"\xff"):  # else too short to tell
                self.gzip = self._stored.startswith(_GZIP)
                if not self.gzip:
                    data, self._stored = self._stored, b""
                    return data

    def _inflate(self, size: int) -> bytes:
        if self._member is None:
            self._stored = self._stored.lstrip(b"\0")  # tapes and some tools pad a member
            if not self._stored:
                return b""
            self._member = zlib.decompressobj(31)
        try:
            data = self._member.decompress(self._stored, size)
        except zlib.error as error:
            raise InputError(f"{self.name} is damaged gzip ({error}). Copy or download it again.") from None
        self._stored = self._member.unconsumed_tail
        if self._member.eof:
            self._stored, self._member = self._member.unused_data, None
        return data

    def _check_is_text(self, head: bytes) -> None:
        kind = next((kind for magic, kind in _OTHER_CONTAINERS.items() if head.startswith(magic)), None)
        if kind or head.count(b"\0", 0, 1024) > 3:
            raise InputError(
                f"{self.name} is {kind or 'not UTF-8 text'}, which cannot be read. "
                "Unpack it, or save it as delimited text or JSON Lines in UTF-8; gzip is fine."
            )
