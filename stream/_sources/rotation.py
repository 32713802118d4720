"""Find what became of a followed file that was rotated while the run was down."""

from __future__ import annotations

import os
import re
import zlib
from contextlib import closing
from pathlib import Path

from ...operators._base import InputError
from .._base import LinesPosition
from .._reading import CHUNK, RawInput, TextInput, Unpacked

_STAMP = r"[-._]\d[-._\dT]*"  # a number or a date
_PACKED = r"(\.(gz|bz2|xz|zst))?"


def has_moved(path: str, position: LinesPosition) -> bool:
    """Whether the very file that was read now has another name."""
    inode = position.get("inode")
    if inode is None or (os.path.exists(path) and os.stat(path).st_ino == inode):
        return False
    return any(other.stat().st_ino == inode for other in _beside(Path(path)))


def rotated_files(path: str, position: LinesPosition, encoding: str | None) -> list[str]:
    """The file beside `path` that begins with what was read, then those that were rotated after it. Or none."""
    log = Path(path)
    inode = position.get("inode")
    others = [other for other in _beside(log) if other.name.startswith(log.stem) or other.stat().st_ino == inode]
    others.sort(key=lambda other: (other.stat().st_ino == inode, _age(other)), reverse=True)
    found = next((other for other in others if _begins_with(other, position, encoding)), None)
    if found is None:
        return []
    name, stem, suffix = map(re.escape, (log.name, log.stem, log.suffix))
    rotated = re.compile(f"({name}{_STAMP}|{stem}{_STAMP}{suffix}){_PACKED}")
    later = [other for other in others if rotated.fullmatch(other.name) and _age(other) > _age(found)]
    later = [other for other in later if other.stem != found.name]  # not its own compressed copy
    return [str(other) for other in (found, *sorted(later, key=_age))]


def _beside(log: Path) -> list[Path]:
    return [other for other in log.parent.iterdir() if other.name != log.name and other.is_file()]


def _age(path: Path) -> tuple[int, int]:
    """Larger for a later file. Among those of one moment, `log.1` is later than `log.2`."""
    number = re.search(rf"\.(\d{{1,3}}){_PACKED}$", path.name)
    return path.stat().st_mtime_ns, -int(number[1]) if number else 0


def _begins_with(path: Path, position: LinesPosition, encoding: str | None) -> bool:
    left = position["offset"]
    checksum = 0
    try:
        with closing(RawInput(str(path))) as raw:
            text = TextInput(Unpacked(raw), encoding)
            while left > 0 and (data := text.read(CHUNK)) != b"":
                checksum = zlib.crc32((data or b"")[:left], checksum)
                left -= len(data or b"")
    except InputError:
        return False
    return left <= 0 and checksum == position["crc32"]
