"""This module keeps the body of each HTTP post on disk, from its acceptance until two checkpoints hold its events.

Posts are numbered from 1. A journal file begins with a line that names the format. Each post follows as a header and a
body.
"""

from __future__ import annotations

import logging
import math
import mmap
import os
import re
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ...operators._base import InputError, phrase, setting
from .._base import sync_folder

_MAGIC = b"timereach posts 1\n"  # the number is the format's version
_HEADER = struct.Struct("<QII")  # the post's number, its length, and the CRC-32 of both with the body
_ZERO_RUN = re.compile(b"\0{3,}")  # the high bytes of a number in a header; a body is text, and has none
_UNWRITTEN_BYTES = bytes(8)  # what a power cut leaves of a write
_OR_REBUILD = phrase("or give {}, which goes on without what cannot be read.", setting("rebuild", True))
log = logging.getLogger("timereach")


def journal_files(folder: Path) -> list[Path]:
    return sorted(folder.glob("posts-*.log"))


def _checksum(number: int, body: bytes) -> int:
    return zlib.crc32(body, zlib.crc32(struct.pack("<QI", number, len(body))))


def _first_number(path: Path) -> int:
    """Return the number of a file's first post, which is in the file's name."""
    return int(path.stem.partition("-")[2])


def _posts_in(path: Path, stop: float, may_skip: bool) -> Iterator[tuple[int, bytes | None]]:
    """Yield `(number, body)` for each post in a file. The body is None if the post is damaged.

    `stop` is the first number of the next file. That file replaces any post here from `stop` on, so such a post is
    saved aside instead. With `may_skip`, a wrong first line is no error.
    """
    with open(path, "rb") as file:
        if not _MAGIC.startswith(file.read(len(_MAGIC))) and not may_skip:
            raise InputError(
                f"{path} is damaged, or from a newer timereach. Upgrade, or restore a backup; " + _OR_REBUILD
            )
        if os.fstat(file.fileno()).st_size <= len(_MAGIC):
            return
        data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    with data:
        for number, body in _parse_posts(data, _first_number(path), path):
            if number < stop:
                yield number, body
            elif body is not None:
                _save_unread(path, number, body)


def _parse_posts(data: mmap.mmap, number: int, path: Path) -> Iterator[tuple[int, bytes | None]]:
    """Yield `(number, body)` for each post in a file's bytes, counting from `number`.

    A post that is damaged or missing has the body None. Parsing goes on at the next intact post.
    """
    at = len(_MAGIC)
    while at + _HEADER.size <= len(data):
        stated_number, length, checksum = _HEADER.unpack_from(data, at)
        first = at + _HEADER.size
        body = data[first : first + length]
        if stated_number == number and len(body) == length and _checksum(number, body) == checksum:
            at = first + length
            yield number, body
            number += 1
            continue
        following, at = _next_intact(data, first, number)
        if _checksum(number, body := data[first:at]) == checksum:  # the checksum covers the true number and length
            log.warning("The header of post %d in %s is damaged, but the post is whole.", number, path)
            yield number, body
        elif at == len(data) and (first + length > at or _UNWRITTEN_BYTES in data[first - _HEADER.size + 8 :]):
            return  # the last post was cut short, and so was never acknowledged
        else:
            yield number, None
        yield from ((lost, None) for lost in range(number + 1, following))
        number = following


def _next_intact(data: mmap.mmap, first: int, number: int) -> tuple[int, int]:
    """Search from the offset `first` for an intact post after `number`, and return its number and its offset.

    If there is none, return `number + 1` and the end of the file.
    """
    for found in _ZERO_RUN.finditer(data, first):
        places = range(max(found.start() - 5, first), min(found.start() + 1, len(data) - _HEADER.size + 1))
        for at in places:
            later, length, checksum = _HEADER.unpack_from(data, at)
            body = slice(at + _HEADER.size, at + _HEADER.size + length)
            if number < later <= number + len(data) and _checksum(later, data[body]) == checksum:
                return later, at
    return number + 1, len(data)


def _save_unread(path: Path, number: int, body: bytes) -> None:
    """Copy a post that no run has read to a file of its own, and warn once.

    Such a post exists if an older timereach took a damaged length for a torn end, and used the later numbers again.
    """
    if not (copy := path.with_name(f"unread-{path.stem}-{number}.json")).exists():
        copy.write_bytes(body)
        log.warning("An earlier run passed over post %d in %s. It is in %s: post it again.", number, path, copy)


class Journal:
    """The write-ahead log of posts in a state folder.

    Each file is named after its first post. A new file is begun after each start and each checkpoint.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._file: BinaryIO | None = None

    def after(self, position: int, may_skip: bool = False) -> Iterator[tuple[int, bytes | None]]:
        """Yield `(number, body)` for each post after the number `position`, in order.

        A lost post is an error; or with `may_skip`, it is yielded with the body None.
        """
        files = journal_files(self._folder)
        for path, stop in zip(files, [*map(_first_number, files[1:]), math.inf], strict=False):
            for number, body in _posts_in(path, stop, may_skip):
                if number <= position:
                    continue
                if (body is None or number > position + 1) and not may_skip:
                    raise InputError(
                        f"{path} is damaged or incomplete, so post {position + 1:,} is lost. Restore a backup; "
                        + _OR_REBUILD
                    )
                yield from ((lost, None) for lost in range(position + 1, number))
                position = number
                yield number, body

    def last_number(self) -> int:
        """Return the number of the latest post, or 0 if the journal is empty."""
        last = journal_files(self._folder)[-1:]
        numbers = (number for path in last for number, _ in _posts_in(path, math.inf, may_skip=True))
        return max(numbers, default=_first_number(last[0]) - 1 if last else 0)

    def append(self, number: int, body: bytes) -> None:
        """Append a post, and return once it is durable. If writing fails, the file is cut back to before the post."""
        magic = b"" if self._file else _MAGIC
        if self._file is None:
            self._file = open(self._folder / f"posts-{number:016d}.log", "wb", buffering=0)  # noqa: SIM115
        size = self._file.tell()
        record = memoryview(magic + _HEADER.pack(number, len(body), _checksum(number, body)) + body)
        try:
            while record:
                record = record[self._file.write(record) :]
            os.fsync(self._file.fileno())
            if magic:
                sync_folder(self._folder)
        except OSError:
            with self._file as file:
                self._file = None
                file.truncate(size)
            raise

    def delete_through(self, through: int) -> None:
        """Close the current file, and delete the files that hold no post after `through`. The last file is kept."""
        self.close()
        files = journal_files(self._folder)
        for path, following in zip(files, files[1:], strict=False):
            if _first_number(following) <= through + 1:
                path.unlink()

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
            self._file = None
