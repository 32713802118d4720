"""This module reads a file or a pipe in chunks of whole records, through growth and rotation.

Its calls may block briefly, so an event loop makes them in a thread.
"""

from __future__ import annotations

import logging
import os
import threading
import zlib
from typing import Any

from ...operators._base import InputError, phrase, setting
from .._base import LinesPosition
from .._reading import (
    CHUNK_BYTES,
    DecodedChunk,
    Decoder,
    DecompressedStream,
    RawInput,
    ReadOptions,
    RecordChunker,
    TextInput,
    container_of,
    detect,
    input_name,
    is_binary,
    is_document,
)
from .rotation import has_moved, rotated_files

log = logging.getLogger("timereach")
POLL_SECONDS = 0.05  # this is also the longest that a read can hold up a cancellation
_MOST_FAILED_RECORDS = 100  # after so many records without one event, the layout or the options must be wrong


class NotLines(Exception):
    """The signal that the input is an archive, a table or a document, which has to be read whole.

    Whoever catches it must close its `stream`.
    """

    def __init__(self, stream: DecompressedStream) -> None:
        self.stream = stream


class FileTail:
    """A reader of one path, which can resume from a position and follow the file as it grows.

    `step` decodes what has arrived, and `advance` moves the position over as much of it as was handed on. A position
    holds the length and the checksum of the text so far, so resuming reads that text again to check it.
    """

    def __init__(self, path: str, options: ReadOptions, follow: bool, position: Any, may_skip: bool) -> None:
        self.decoder = Decoder(options, input_name(path))
        self.ended = False
        self.got_bytes = False  # whether the last step found any bytes
        self._path = path
        self._follow = follow
        self._resume: Any = position or {}
        self._may_skip = may_skip
        self._rotated_files: list[str] = []  # rotated files to finish first; the one that is open comes first
        self._cutter = RecordChunker(self.decoder.name)
        self._text: TextInput | None = None
        self._offset = 0
        self._crc = 0
        self._line = 1
        self._to_skip = 0  # bytes that were read before the restart, and are still to be checked
        self._needs_next_file = False  # the next read begins a new file
        self._failures = 0
        self._lock = threading.Lock()
        self._closed = False
        self._sniffed = False  # the first bytes have shown that the input is lines of text

    @property
    def is_pipe(self) -> bool:
        """Return whether the input is a pipe. A read of a pipe waits for data, whereas a file has to be polled."""
        return self._text is not None and not self._text.raw.is_file

    def step(self, flush: bool) -> tuple[bytes, DecodedChunk] | None:
        """Return the next chunk and its events, if there is one. `flush` stops the wait for a closing quote."""
        with self._lock:
            try:
                chunk = b"" if self._closed else self._read() or (self._cutter.flush_lines() if flush else b"")
                decoded = self.decoder.decode_lines(chunk) if chunk else None
            finally:
                if self._closed and self._text:
                    self._text.raw.close()
        if self.decoder.layout is None and self.decoder.problem:
            self._failures += len(decoded.rejects) if decoded else 0
            if self.ended or self._failures >= _MOST_FAILED_RECORDS:
                raise InputError(f"{self.decoder.name}: " + self.decoder.problem)
        return decoded and (chunk, decoded)

    def advance(self, text: bytes) -> LinesPosition | None:
        """Move the position over `text`, and return it. A pipe cannot be resumed, so its position is None."""
        if self.is_pipe:
            return None
        self._offset = self._offset + len(text)
        self._crc = zlib.crc32(text, self._crc)
        self._line += text.count(b"\n")
        decoder = self.decoder.state()
        decoder["line"] = self._line
        position = LinesPosition(offset=self._offset, crc32=self._crc, decoder=decoder)
        if self._follow and self._text:
            position["inode"] = self._text.raw.status.st_ino
        return position

    def close(self) -> None:
        """Close the file without blocking. A step that is under way closes it when that step is done."""
        self._closed = True
        if self._lock.acquire(blocking=False):
            if self._text:
                self._text.raw.close()
            self._lock.release()

    def _read(self) -> bytes:
        """Return the next whole records, or b"" if none are ready. At a file's end, go on to the next or finish."""
        if self._text is None and not self._needs_next_file:
            self._open()
        if self._needs_next_file:
            if not self._rotated_files and not os.path.exists(self._path):
                self.got_bytes = False
                return b""
            self._begin_next_file()
        text = self._text
        assert text is not None
        if not self._sniffed:
            if (head := text.stream.read(CHUNK_BYTES, POLL_SECONDS)) is None:
                return b""
            text.stream.unread(head)
            self._sniffed = bool(head)
            if container_of(head) or is_document(head) or (text.stream.layers and is_binary(head)):
                self._text = None
                raise NotLines(text.stream)
        is_followed = self._follow and text.raw.is_file and not self._rotated_files
        # Look before reading: the writer has let go of the old file only if the new one had text by then.
        replaced = is_followed and self._was_replaced(text)
        truncated = is_followed and text.raw.was_rewritten()
        data = b"" if truncated else text.read(min(self._to_skip, CHUNK_BYTES) or CHUNK_BYTES, POLL_SECONDS)
        self.got_bytes = bool(data)
        if self._to_skip and data is not None:
            return self._skip(data)
        if data:
            return self._cut(data)
        if data is None or (is_followed and not replaced and not truncated):
            return b""
        last = b"" if truncated else text.finish()
        self._needs_next_file = is_followed or bool(self._rotated_files)
        self._rotated_files = self._rotated_files[1:]
        self.ended = not self._needs_next_file
        self.got_bytes = True
        return self._cutter.flush() + last

    def _cut(self, data: bytes) -> bytes:
        """Return the records that `data` completes."""
        layout = self.decoder.layout
        if layout is None and b'"' in data:  # the first chunk, too, must not end inside quotes
            try:
                layout = detect(self._cutter.pending + data[: data.rfind(b"\n") + 1], self.decoder.options)
            except InputError:
                layout = None
        return self._cutter.cut(data, layout)

    def _open(self) -> None:
        """Open the input for the first time, and prepare to resume from the saved position if there is one."""
        resuming = "decoder" in self._resume
        if resuming and self._follow and (not os.path.exists(self._path) or has_moved(self._path, self._resume)):
            self.decoder.restore(self._resume["decoder"])
            self._find_rotated()
        elif self._switch_to(self._path).raw.is_file and resuming:
            self.decoder.restore(self._resume["decoder"])
            self._to_skip = self._resume["offset"]
            self._line = self.decoder.line

    def _switch_to(self, path: str) -> TextInput:
        """Close the current file, and open `path` at its beginning."""
        if self._text:
            self._text.raw.close()
        self._text = TextInput(DecompressedStream(RawInput(path)), self.decoder.options.encoding)
        self._offset = 0
        self._crc = 0
        return self._text

    def _begin_next_file(self) -> None:
        self._switch_to(self._rotated_files[0] if self._rotated_files else self._path)
        self._line = 1
        self._needs_next_file = False
        self.decoder.begin_file()

    def _skip(self, data: bytes) -> bytes:
        """Pass over what was read before the restart, checking that it is the same. Return any records after it."""
        old = data[: self._to_skip]
        new = data[self._to_skip :]
        self._offset = self._offset + len(old)
        self._crc = zlib.crc32(old, self._crc)
        self._to_skip -= len(old)
        if data and (self._to_skip or self._crc == self._resume["crc32"]):
            return self._cut(new) if new else b""
        self.got_bytes = True
        self._to_skip = 0
        changed = f"{self._path} has changed in the {self._resume['offset']:,} bytes that were already read"
        if self._follow and not self._rotated_files:
            self._find_rotated()
        elif self._may_skip:
            log.warning("%s, so it is read from its beginning.", changed)
            self.decoder = Decoder(self.decoder.options, self.decoder.name)
            self._needs_next_file = True
        else:
            raise InputError(
                phrase(
                    "{}, so the run cannot go on from there. Put the file back; or give {} if it was rotated; "
                    "or give {}, which keeps the history and reads the file from its beginning.",
                    changed,
                    setting("follow", True),
                    setting("rebuild", True),
                )
            )
        return b""

    def _find_rotated(self) -> None:
        """Go on in the rotated file that holds the saved position. If it is gone, warn and begin the new file."""
        self._rotated_files = rotated_files(self._path, self._resume, self.decoder.options.encoding)
        if self._rotated_files:
            log.info(
                "%s was rotated while the run was down. Finishing %s first.", self._path, ", ".join(self._rotated_files)
            )
            self._switch_to(self._rotated_files[0])
            self._to_skip = self._resume["offset"]
            self._line = self.decoder.line
            return
        log.warning(
            f"{self._path} was rotated or rewritten while the run was down, and the old file is not beside it. What "
            f"it held after line {self.decoder.line - 1:,} may be missing. The new file is read from its beginning."
        )
        self._needs_next_file = True

    def _was_replaced(self, text: TextInput) -> bool:
        """Return whether the path now names another file, which is not empty."""
        try:
            status = os.stat(self._path)
        except OSError:
            return False
        return status.st_size > 0 and not os.path.samestat(status, text.raw.status)
