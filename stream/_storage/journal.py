"""Posted bodies on disk, from their acceptance until two checkpoints hold their events."""

from __future__ import annotations

import os
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ...operators._base import InputError
from .._base import sync_folder

_MAGIC = b"timereach posts 1\n"  # the number is the format's version
_HEADER = struct.Struct("<QII")  # the post's number, its length, and the CRC-32 of both with the body


def journal_files(folder: Path) -> list[Path]:
    return sorted(folder.glob("posts-*.log"))


def _checksum(number: int, body: bytes) -> int:
    return zlib.crc32(body, zlib.crc32(struct.pack("<QI", number, len(body))))


class Journal:
    """Each file is named after its first post. A new one is begun at each start and each checkpoint."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._file: BinaryIO | None = None

    def after(self, position: int) -> Iterator[tuple[int, bytes]]:
        """The posts after a number. A file may end in one that was cut short, and so never acknowledged."""
        for path in journal_files(self._folder):
            with open(path, "rb") as file:
                if not _MAGIC.startswith(file.read(len(_MAGIC))):
                    raise InputError(f"{path} is damaged, or from a newer timereach. Upgrade, or restore a backup.")
                while len(header := file.read(_HEADER.size)) == _HEADER.size:
                    number, length, checksum = _HEADER.unpack(header)
                    body = file.read(length)
                    intact = _checksum(number, body) == checksum
                    if not intact and not file.read().strip(b"\0"):
                        break
                    if not intact or number > position + 1:
                        raise InputError(
                            f"{path} is damaged or incomplete, so posted events are lost. Restore a backup."
                        )
                    if number > position:
                        position = number
                        yield number, body

    def append(self, number: int, body: bytes) -> None:
        """Returns when the post is durable."""
        opening = b"" if self._file else _MAGIC
        if self._file is None:
            self._file = open(self._folder / f"posts-{number:016d}.log", "wb", buffering=0)  # noqa: SIM115
        size = self._file.tell()
        record = memoryview(opening + _HEADER.pack(number, len(body), _checksum(number, body)) + body)
        try:
            while record:
                record = record[self._file.write(record) :]
            os.fsync(self._file.fileno())
            if opening:
                sync_folder(self._folder)
        except OSError:
            with self._file as file:
                self._file = None
                file.truncate(size)
            raise

    def forget(self, through: int) -> None:
        """Delete the files that hold no later post."""
        self.close()
        files = journal_files(self._folder)
        for path, following in zip(files, files[1:], strict=False):
            if int(following.stem.partition("-")[2]) <= through + 1:
                path.unlink()

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
            self._file = None
