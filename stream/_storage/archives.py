"""This module writes and opens archive files.

A file holds a header, a JSON description, the compressed events as 64-bit words, and a checksum for each page of words.
What the words mean is up to the layouts in `operators/_archive`.
"""

from __future__ import annotations

import json
import mmap
import os
import resource
import struct
import zlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ...operators._archive import PAGE_WORDS, Archive, compress, opened
from ...operators._base import InputError, phrase, setting
from ...operators._history import Combined, Index, TemporalIndex
from ...operators._model import Events, as_events, stays_of
from .._base import ARCHIVE_MAGIC, archive_files, atomic_write

VERSION = 2  # the version of an archive of stays; an archive of other events is written as version 1
DEFAULT_LAYOUT = "edgelog"
_HEADER = struct.Struct("<8sIIQI4x")  # magic, version, bytes of the description, words, CRC-32 of the description


def pack(
    events: Events | Iterable[Sequence[Any]],
    path: str | os.PathLike[str],
    *,
    layout: Literal["edgelog", "evelog", "cas", "cet", "tgcsa", "ckd"] = DEFAULT_LAYOUT,
    reverse_index: bool = False,
) -> None:
    """Write events as a compact archive, atomically. O(m log m).

    Args:
        events: `Events` or tuples, in any order.
        path: the file, which by custom ends in `.tra`.
        layout: `edgelog`, `evelog`, `cas`, `cet`, `tgcsa` or `ckd`.
        reverse_index: for the first two, makes queries by target as quick as those by source, at twice the size.

    >>> pack([("ann", "bob", 1), ("bob", "eve", 2)], "calls.tra", layout="cet")
    >>> open_archive("calls.tra")
    <cet archive of 2 events: calls.tra>
    """
    events = as_events(events)
    described, words, checksums = compress(events, layout, reverse_index)
    text = json.dumps(described, separators=(",", ":")).encode()
    text += b" " * (-len(text) % 8)  # so that the words are aligned
    with atomic_write(path, durable=True) as file:
        for part in (
            _HEADER.pack(ARCHIVE_MAGIC, VERSION if stays_of(events) else 1, len(text), len(words), zlib.crc32(text)),
            text,
            words.data,
            checksums.data,
        ):
            file.write(part)


def open_archive(path: str | os.PathLike[str], *, directed: bool = False) -> TemporalIndex:
    """Open an archive, or a folder of them as one, for queries, `reach` and `trace`. O(1): it is memory-mapped.

    Args:
        path: what `pack` wrote, or a folder of such files.
        directed: whether an edge differs from its reverse.

    >>> pack([("ann", "bob", 1), ("bob", "eve", 2)], "calls.tra")
    >>> open_archive("calls.tra", directed=True).neighbors("bob")
    {'eve'}
    """
    return TemporalIndex(archive_index(path, directed))


def archive_index(path: str | os.PathLike[str], directed: bool) -> Index:
    """Open an archive, or all archives in a folder, as one index."""
    if not os.path.isdir(path):
        return open_file(Path(path), directed)
    if not (files := archive_files(path)):
        remedy = phrase("Make some with `pack`, or in a live run with {}.", setting("archive"))
        raise InputError(f"There is no archive in {path}. " + remedy)
    return Combined(open_files(files, directed), directed)


def open_files(paths: Sequence[Path], directed: bool) -> list[Archive]:
    raise_open_file_limit(len(paths))
    return [open_file(path, directed) for path in paths]


def raise_open_file_limit(count: int) -> None:
    """Try to raise the process's limit of open files, if `count` archives would take more than half of it."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft != resource.RLIM_INFINITY and count > soft // 2:  # each memory map holds a file open
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))


def open_file(path: Path, directed: bool) -> Archive:
    """Check an archive's header, size and description, and map it into memory. Pages are checked when they are read."""
    damaged = InputError(f"The archive {path} is damaged or cut off. Restore it from a copy, or pack it again.")
    with open(path, "rb") as file:
        header = file.read(_HEADER.size)
        if header[:8] != ARCHIVE_MAGIC[: len(header)]:
            raise InputError(f"{path} is no archive, or is damaged. Make one with `timereach pack`.")
        if len(header) < _HEADER.size:
            raise damaged
        _, version, length, count, checksum = _HEADER.unpack(header)
        if version > VERSION:
            raise InputError(f"The archive {path} has format {version}, from a newer timereach. Upgrade to read it.")
        pages = -(-count // PAGE_WORDS)
        first = _HEADER.size + length
        if not version or length % 8 or os.fstat(file.fileno()).st_size != first + 8 * (count + pages):
            raise damaged
        mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    if zlib.crc32(text := mapped[_HEADER.size : first]) != checksum:
        raise damaged
    data = np.frombuffer(mapped, "<u8", offset=first)
    return Archive(str(path), json.loads(text), opened(data[:count], data[count:]), directed)
