"""This module writes alerts to a file that holds each of them exactly once."""

from __future__ import annotations

import asyncio
import hashlib
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._base import Sink, sync_folder, to_json_lines


class AlertFile(Sink):
    """A sink that only ever appends to its file, which may therefore be rotated.

    An alert that is delivered again after a kill gives the same line, and a line that the file has is skipped.
    """

    def __init__(self, path: str) -> None:
        self._path = Path(path)
        self._written: set[bytes] | None = None  # the lines' digests; None if the file must be read again

    async def open(self, position: Any) -> None:
        await self.write([])  # so that a path which cannot be written fails at once

    async def write(self, records: Sequence[dict[str, Any]]) -> None:
        await asyncio.to_thread(self._write, to_json_lines(records).splitlines(keepends=True))

    def _write(self, lines: list[bytes]) -> None:
        """Append the lines that the file lacks, and make them durable."""
        written = self._read_digests() if self._written is None else self._written
        self._written = None  # a write that fails may leave part of a line
        with open(self._path, "ab") as file:
            file.write(b"".join(line for line in lines if _digest(line) not in written))
            file.flush()
            if self._path.is_file():
                os.fsync(file.fileno())
                sync_folder(self._path.resolve().parent)
        written.update(map(_digest, lines))
        self._written = written

    def _read_digests(self) -> set[bytes]:
        """Return the digests of the file's lines, and make the file end with a whole line."""
        if not self._path.is_file():
            return set()
        written = set()
        with open(self._path, "r+b") as file:
            line = b"\n"
            for line in file:
                written.add(_digest(line))
            if not line.endswith(b"\n") and b'{"id":"'.startswith(line[:7]):  # a kill cut this alert off
                file.truncate(file.tell() - len(line))
            elif not line.endswith(b"\n"):
                file.write(b"\n")
        return written


def _digest(line: bytes) -> bytes:
    return hashlib.blake2b(line, digest_size=16).digest()
