"""A sink that writes JSON Lines."""

from __future__ import annotations

import asyncio
import os
import sys
from collections.abc import Sequence
from typing import Any

from ._contracts import Sink
from ._json import to_json_lines


class JsonLinesSink(Sink):
    """Writes each record as a line of a file, or of standard output for `-`.

    An existing file is replaced when the first record comes, so a run that fails at once leaves it alone.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = os.fspath(path)
        self._file: Any = None

    async def write(self, records: Sequence[dict[str, Any]]) -> None:
        await asyncio.to_thread(self._write, to_json_lines(records))

    async def commit(self) -> Any:
        await asyncio.to_thread(self._write, b"")

    async def close(self) -> None:
        if self._file is not None and self._path != "-":
            self._file.close()

    def _write(self, lines: bytes) -> None:
        if self._file is None:
            self._file = sys.stdout.buffer if self._path == "-" else open(self._path, "wb")  # noqa: SIM115
        self._file.write(lines)
        self._file.flush()
