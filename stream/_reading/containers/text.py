"""This module converts a stream's text to UTF-8 with line feeds, whatever it was saved as."""

from __future__ import annotations

import codecs
import re
import warnings

from ....operators._base import InputError, TimereachWarning, phrase, setting
from .streams import DecompressedStream

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    b"\xff\xfe": "utf-16",
    b"\xfe\xff": "utf-16",
}
_ESCAPES_TO_CP1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}
_LONE_RETURN = re.compile(rb"\r(?!\r*\n)")
_BINARY = re.compile(rb"[\x00-\x08\x0e-\x19]")


def encoding_of(head: bytes) -> str:
    """Guess UTF-8, UTF-16 or UTF-32 from a byte-order mark, or else from where the zero bytes are."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    even = head[0:400:2]
    odd = head[1:400:2]
    if 3 * odd.count(0) > len(odd) and odd.count(0) > 4 * even.count(0):
        return "utf-16-le"
    return "utf-16-be" if 3 * even.count(0) > len(even) > 1 and even.count(0) > 4 * odd.count(0) else "utf-8"


def is_binary(head: bytes) -> bool:
    """Return whether a stream begins with too many control characters to be text."""
    return encoding_of(head) == "utf-8" and len(_BINARY.findall(head[:1024])) > max(3, len(head[:1024]) // 50)


class TextInput:
    """The text of a stream as UTF-8, with each lone carriage return turned into a line feed.

    Unless an encoding is given, it is guessed, and bytes that are not valid UTF-8 are read as Windows-1252.
    """

    def __init__(self, stream: DecompressedStream, encoding: str | None) -> None:
        self.stream = stream
        self.name = stream.name
        self.raw = stream.raw
        self._given = encoding
        self._encoding = "utf-8"
        self._decoder: codecs.IncrementalDecoder | None = None
        self._held = b""  # a beginning too short to judge, or a carriage return that a line feed may follow
        self._warned_of_cp1252 = False

    def describe(self) -> list[str]:
        """Return the stream's layers, and its encoding unless that is UTF-8."""
        return [*self.stream.layers, *[self._encoding.upper()] * (self._encoding != "utf-8")]

    def read(self, size: int, wait: float | None = None) -> bytes | None:
        """Return the text of up to `size` bytes, None if none is ready within `wait` seconds, or b"" at the end."""
        data = self.stream.read(size, wait)
        if not data:
            return data
        if self._decoder is None:
            data = self._held + data
            self._held = b""
            if data in (b"\xff", b"\xfe"):
                self._held = data
                return None
            self._choose_encoding(data)
        data = self._held + self._to_utf8(data)
        self._held = b""
        if b"\r" in data:
            if data.endswith(b"\r"):
                data = data[:-1]
                self._held = b"\r"
            if data.count(b"\r") != data.count(b"\r\n"):
                data = _LONE_RETURN.sub(b"\n", data)
        return data or None

    def finish(self) -> bytes:
        """Say that no more will come, and return the text that was held back."""
        self.stream.finish()
        return self._to_utf8(b"", final=True) if self._decoder else self._held

    def _choose_encoding(self, head: bytes) -> None:
        self._encoding = codecs.lookup(self._given or encoding_of(head)).name
        if not self._given and is_binary(head):
            raise InputError(
                f"{self.name} is not text, nor any format that can be read. "
                + phrase(
                    "Save it as delimited text, JSON, Parquet, Arrow or xlsx; or name its {}.", setting("encoding")
                )
            )
        guessing = self._encoding == "utf-8" and not self._given
        self._decoder = codecs.getincrementaldecoder(self._encoding)("surrogateescape" if guessing else "strict")

    def _to_utf8(self, data: bytes, final: bool = False) -> bytes:
        assert self._decoder is not None
        if self._encoding == "utf-8" and data.isascii() and not self._decoder.getstate()[0]:
            return data
        try:
            text = self._decoder.decode(data, final)
        except UnicodeError as error:
            raise InputError(
                f"{self.name} is cut off, or is not {self._encoding} ({error}). "
                + phrase("Check {}.", setting("encoding"))
            ) from None
        try:
            return text.encode()
        except UnicodeEncodeError as error:
            if not self._warned_of_cp1252:
                example = text[max(error.start - 15, 0) : error.start + 15].translate(_ESCAPES_TO_CP1252)
                warnings.warn(
                    f"{self.name} is not all UTF-8. Other bytes are read as Windows-1252, as in {example!r}. "
                    + phrase("If that looks wrong, name the {}.", setting("encoding")),
                    TimereachWarning,
                    stacklevel=2,
                )
            self._warned_of_cp1252 = True
            return text.translate(_ESCAPES_TO_CP1252).encode()
