"""A sink that writes JSON Lines."""

from __future__ import annotations

import asyncio
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..operators._core.errors import InputError
from ._atomic import sync_folder
from ._contracts import Sink
from ._json import to_json_lines


class JsonLinesSink(Sink):
    """Writes each record as a line of a file, or of standard output for `-`.

    The file is replaced, or after a restart cut back to the checkpoint, only when there is something to write or
    to commit. So a run that fails at once leaves it alone.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = os.fspath(path)
        self._file: Any = None
        self._kept = 0

    async def open(self, position: Any) -> None:
        if position is not None and position["name"] == os.path.basename(self._path) and os.path.isfile(self._path):
            self._kept = position["size"]
            if os.path.getsize(self._path) < self._kept:
                raise InputError(
                    f"{self._path} is shorter than at the last checkpoint, so records were taken from it. "
                    "Move it away to begin a new file."
                )

    async def write(self, records: Sequence[dict[str, Any]]) -> None:
        await asyncio.to_thread(self._write, to_json_lines(records))

    async def commit(self) -> Any:
        return await asyncio.to_thread(self._commit)

    async def close(self) -> None:
        if self._file is not None and self._path != "-":
            self._file.close()

    def _write(self, lines: bytes) -> None:
        if self._file is None:
            self._file = sys.stdout.buffer if self._path == "-" else open(self._path, "ab")  # noqa: SIM115
            if self._is_file():
                self._file.truncate(self._kept)
                sync_folder(Path(self._path).parent)
        self._file.write(lines)
        self._file.flush()

    def _commit(self) -> Any:
        self._write(b"")
        if not self._is_file():
            return None
        os.fsync(self._file.fileno())
        return {"name": os.path.basename(self._path), "size": os.fstat(self._file.fileno()).st_size}

    def _is_file(self) -> bool:
        return self._path != "-" and not self._path.startswith("/dev/") and os.path.isfile(self._path)
