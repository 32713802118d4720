"""This module holds the sink that writes JSON Lines."""

from __future__ import annotations

import asyncio
import os
import sys
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ...operators._base import InputError
from .._base import FILE_SINK, FileSinkPosition, Sink, from_json, sync_folder, to_json_lines


class JsonLinesSink(Sink):
    """A sink that writes each record as a line of a file, or of standard output for `-`.

    The file is replaced, or after a restart cut back to the checkpoint, only when there is something to write or
    to commit. So a run that fails at once leaves it alone.

    Args:
        path: the file, or `"-"`.

    >>> import asyncio, json
    >>> from timereach.operators import ReachTracker
    >>> from timereach.stream import FileSource, Pipeline
    >>> _ = Path("log.txt").write_text("ann bob 1")
    >>> _ = asyncio.run(Pipeline(ReachTracker(), [FileSource("log.txt")], [JsonLinesSink("out.jsonl")]).run())
    >>> json.loads(Path("out.jsonl").read_text())["max"]
    2
    """

    _stored_name = FILE_SINK

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = os.fspath(path)
        self._file: Any = None
        self._kept_bytes = 0  # the size to which the first write truncates the file
        self._restored_position = None

    async def open(self, position: Any) -> None:
        self._restored_position = position
        if position is None or not self._is_file():
            return
        self._kept_bytes = os.path.getsize(self._path)  # a file other than the checkpoint's is appended to
        if position == self._position_at(position["size"]):
            if 0 < self._kept_bytes < position["size"]:
                raise InputError(
                    f"{self._path} is shorter than at the last checkpoint, so records were taken from it. "
                    "Move it away to begin a new file."
                )
            self._kept_bytes = min(self._kept_bytes, position["size"])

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
                self._file.truncate(self._kept_bytes)
                sync_folder(Path(self._path).parent)
        self._file.write(lines)
        self._file.flush()

    def _commit(self) -> Any:
        self._write(b"")
        if not self._is_file():
            return self._restored_position
        os.fsync(self._file.fileno())
        return self._position_at(os.fstat(self._file.fileno()).st_size)

    def _rewound_position(
        self, position: FileSinkPosition, is_kept: Callable[[dict[str, Any]], bool]
    ) -> FileSinkPosition:
        """Return the position just before the first snapshot that `is_kept` rejects, and at most `position`."""
        if not self._is_file() or position != self._position_at(position["size"]):
            return position
        size = 0
        with open(self._path, "rb") as file:
            for line in file:
                if size + len(line) > position["size"] or not is_kept(from_json(line)):
                    break
                size += len(line)
        return self._position_at(size)

    def _position_at(self, size: int) -> FileSinkPosition:
        """Return the position after the file's first `size` bytes.

        A position identifies the file by its name and its first bytes, so that its folder may move.
        """
        with open(self._path, "rb") as file:
            return {"name": os.path.basename(self._path), "size": size, "head": zlib.crc32(file.read(min(size, 1024)))}

    def _is_file(self) -> bool:
        """Return whether the output is an existing regular file, which can be truncated and synced."""
        return self._path != "-" and not self._path.startswith(("/dev/std", "/dev/fd/")) and os.path.isfile(self._path)
