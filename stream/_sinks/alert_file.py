"""A file that holds each alert exactly once."""

from __future__ import annotations

import asyncio
import hashlib
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._base import Sink, sync_folder, to_json_lines


class AlertFile(Sink):
    """It is only ever added to, and may be rotated. An alert that comes again after a kill is the same line."""

    def __init__(self, path: str) -> None:
        self._path = Path(path)
        self._written: set[bytes] | None = None  # the lines' digests; None while the file's end is in doubt

    async def open(self, position: Any) -> None:
        await self.write([])

    async def write(self, records: Sequence[dict[str, Any]]) -> None:
        await asyncio.to_thread(self._write, to_json_lines(records).splitlines(keepends=True))

    def _write(self, lines: list[bytes]) -> None:
        written = self._read() if self._written is None else self._written
        self._written = None
        with open(self._path, "ab") as file:
            file.write(b"".join(line for line in lines if _digest(line) not in written))
            file.flush()
            if self._path.is_file():
                os.fsync(file.fileno())
                sync_folder(self._path.resolve().parent)
        written.update(map(_digest, lines))
        self._written = written

    def _read(self) -> set[bytes]:
        """Also ends the file with a whole line."""
        if not self._path.is_file():
            return set()
        written = set()
        with open(self._path, "r+b") as file:
            line = b"\n"
            for line in file:
                written.add(_digest(line))
            if not line.endswith(b"\n") and b'{"id":"'.startswith(line[:7]):  # a kill cut it off
                file.truncate(file.tell() - len(line))
            elif not line.endswith(b"\n"):
                file.write(b"\n")
        return written


def _digest(line: bytes) -> bytes:
    return hashlib.blake2b(line, digest_size=16).digest()
