"""This module finds what became of a followed file that was rotated while the run was down."""

from __future__ import annotations

import os
import re
import zlib
from contextlib import closing
from pathlib import Path

from ...operators._base import InputError
from .._base import LinesPosition
from .._reading import CHUNK_BYTES, DecompressedStream, RawInput, TextInput

_STAMP = r"[-._]\d[-._\dT]*"  # a number or a date
_PACKED = r"(\.(gz|bz2|xz|zst))?"


def has_moved(path: str, position: LinesPosition) -> bool:
    """Return whether the very file that was read now has another name in the same folder."""
    inode = position.get("inode")
    if inode is None or (os.path.exists(path) and os.stat(path).st_ino == inode):
        return False
    return any(other.stat().st_ino == inode for other in _sibling_files(Path(path)))


def rotated_files(path: str, position: LinesPosition, encoding: str | None) -> list[str]:
    """Return the file beside `path` that begins with what was read, and then those that were rotated after it.

    Return an empty list if there is no such file.
    """
    log = Path(path)
    inode = position.get("inode")
    others = [other for other in _sibling_files(log) if other.name.startswith(log.stem) or other.stat().st_ino == inode]
    others.sort(key=lambda other: (other.stat().st_ino == inode, _recency(other)), reverse=True)
    found = next((other for other in others if _begins_with(other, position, encoding)), None)
    if found is None:
        return []
    name, stem, suffix = map(re.escape, (log.name, log.stem, log.suffix))
    rotated = re.compile(f"({name}{_STAMP}|{stem}{_STAMP}{suffix}){_PACKED}")
    later = [other for other in others if rotated.fullmatch(other.name) and _recency(other) > _recency(found)]
    later = [other for other in later if other.stem != found.name]  # not its own compressed copy
    return [str(other) for other in (found, *sorted(later, key=_recency))]


def _sibling_files(log: Path) -> list[Path]:
    return [other for other in log.parent.iterdir() if other.name != log.name and other.is_file()]


def _recency(path: Path) -> tuple[int, int]:
    """Return a key that is larger for a later file. Among files of one moment, `log.1` is later than `log.2`."""
    number = re.search(rf"\.(\d{{1,3}}){_PACKED}$", path.name)
    return path.stat().st_mtime_ns, -int(number[1]) if number else 0


def _begins_with(path: Path, position: LinesPosition, encoding: str | None) -> bool:
    """Return whether a file's text begins with the bytes that `position` has the length and the checksum of."""
    left = position["offset"]
    checksum = 0
    try:
        with closing(RawInput(str(path))) as raw:
            text = TextInput(DecompressedStream(raw), encoding)
            while left > 0 and (data := text.read(CHUNK_BYTES)) != b"":
                checksum = zlib.crc32((data or b"")[:left], checksum)
                left -= len(data or b"")
    except InputError:
        return False
    return left <= 0 and checksum == position["crc32"]
