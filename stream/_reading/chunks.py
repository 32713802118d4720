"""Cut arriving text into chunks of whole records."""

from __future__ import annotations

from ...operators._base import InputError
from .detection import Layout

CHUNK = 1 << 20  # bytes; a chunk and its spans should stay in the processor's cache
LONGEST_LINE = 1 << 24


class Cutter:
    """Holds back a half-written line, and a record whose quotes are still open."""

    def __init__(self, name: str) -> None:
        self._name = name
        self.rest = b""

    def cut(self, data: bytes, layout: Layout | None) -> bytes:
        stop = data.rfind(b"\n") + 1
        if len(self.rest) + (data.find(b"\n") if stop else len(data)) > LONGEST_LINE:
            raise InputError(f"{self._name} has a line of more than 16 MB. Write one event on each line.")
        if not stop:
            self.rest += data
            return b""
        lines = self.rest + memoryview(data)[:stop]
        self.rest = data[stop:]
        if layout and (whole := layout.whole(lines)) < len(lines):
            self.rest = lines[whole:] + self.rest
            lines = lines[:whole]
        return lines

    def whole_lines(self) -> bytes:
        """Give up waiting for a closing quote."""
        stop = self.rest.rfind(b"\n") + 1
        lines = self.rest[:stop]
        self.rest = self.rest[stop:]
        return lines

    def all(self) -> bytes:
        rest = self.rest
        self.rest = b""
        return rest
