"""This module cuts arriving text into chunks of whole records."""

from __future__ import annotations

from ...operators._base import InputError
from .detection import TextLayout

CHUNK_BYTES = 1 << 20  # bytes; a chunk and the ranges of its fields should fit the processor's cache
LONGEST_LINE = 1 << 24


class RecordChunker:
    """A buffer that holds back a half-written line, and a record whose quotes are still open."""

    def __init__(self, name: str) -> None:
        self._name = name
        self.pending = b""

    def cut(self, data: bytes, layout: TextLayout | None) -> bytes:
        """Add `data`, and return the records that are now complete. Without a layout, each line is a record."""
        stop = data.rfind(b"\n") + 1
        if len(self.pending) + (data.find(b"\n") if stop else len(data)) > LONGEST_LINE:
            raise InputError(f"{self._name} has a line of more than 16 MB. Write one event on each line.")
        if not stop:
            self.pending += data
            return b""
        lines = self.pending + memoryview(data)[:stop]
        self.pending = data[stop:]
        if layout and (complete := layout.complete_length(lines)) < len(lines):
            self.pending = lines[complete:] + self.pending
            lines = lines[:complete]
        return lines

    def flush_lines(self) -> bytes:
        """Stop waiting for a closing quote, and return the complete lines that were held back."""
        stop = self.pending.rfind(b"\n") + 1
        lines = self.pending[:stop]
        self.pending = self.pending[stop:]
        return lines

    def flush(self) -> bytes:
        """Return all that was held back, including a last line without a line end."""
        pending = self.pending
        self.pending = b""
        return pending
