"""This module manages the files in which compiled kernels are cached."""

from __future__ import annotations

import fcntl
import glob
import hashlib
import os
import secrets
import sys
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path

from .sources import note_module, source_digest

_PATIENCE_SECONDS = 120  # how long to wait for another process that compiles the same kernel


class KernelFiles:
    """One kernel's cached code: a file for each signature, with a checksum.

    Whatever goes wrong with a file only costs a compilation. While the kernel's source has no digest, nothing is read
    or written.
    """

    def __init__(self, source: str, function: str, machine: Callable[[], str]) -> None:
        """`machine` describes all else on which compiled code depends, such as the processor."""
        note_module(source)
        self._source = source
        self._machine = machine
        self._stem = f"{Path(source).stem}.{function}.{sys.implementation.cache_tag}"
        self._has_any: bool | None = None

    def has_any(self) -> bool:
        """Tell whether any signature was cached when this was first asked."""
        if self._has_any is None:
            pattern = f"{self._stem}.{source_digest(self._source)}.*.nbc"
            self._has_any = any(glob.glob(pattern, root_dir=folder) for folder in self._folders())
        return self._has_any

    def read(self, signature: str) -> Iterator[bytes]:
        """Yield the contents of each undamaged file for a signature."""
        for folder in self._folders():
            with suppress(OSError):
                data = (folder / self._name(signature)).read_bytes()
                if len(data) > 4 and data[:4] == _checksum(data[4:]):
                    yield data[4:]

    def write(self, signature: str, data: bytes) -> None:
        """Save code in the first folder that takes it, and remove the files of other versions of the source there."""
        for folder in self._folders():
            with suppress(OSError):
                _write_whole(folder / self._name(signature), _checksum(data) + data)
                for path in folder.glob(f"{self._stem}.*.nbc"):
                    if f".{source_digest(self._source)}." not in path.name:
                        path.unlink(missing_ok=True)
                return

    def lock(self, signature: str, stack: ExitStack) -> None:
        """Wait for any other process that compiles this signature, and keep others waiting until `stack` closes."""
        for folder in self._folders():
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                path = folder / f"{self._name(signature)}.lock"
                file = stack.enter_context(open(path, "ab"))  # noqa: SIM115 - the stack closes it
                stack.callback(_remove, path)
                deadline = time.monotonic() + _PATIENCE_SECONDS
                while time.monotonic() < deadline:
                    with suppress(BlockingIOError):
                        return fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    time.sleep(0.01)
                return

    def _name(self, signature: str) -> str:
        version = hashlib.sha256(f"{signature} {self._machine()}".encode()).hexdigest()[:16]
        return f"{self._stem}.{source_digest(self._source)}.{version}.nbc"

    def _folders(self) -> list[Path]:
        return cache_folders(os.path.dirname(self._source)) if source_digest(self._source) else []


@cache
def cache_folders(source_folder: str) -> list[Path]:
    """Return the folders for a source folder's kernels. All are read, and the first that can be written is written."""
    own = f"{os.path.basename(source_folder)}_{hashlib.sha256(os.fsencode(source_folder)).hexdigest()[:16]}"
    users = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "timereach", own)
    given = os.environ.get("NUMBA_CACHE_DIR")
    first = Path(given, own) if given else Path(source_folder, "__pycache__")
    return [first] if given and _can_write(Path(given)) and _can_write(first) else [first, users]


def has_writable_folder(source: str) -> bool:
    return any(map(_can_write, cache_folders(os.path.dirname(source))))


def _write_whole(path: Path, data: bytes) -> None:
    draft = path.with_name(f"{path.name}.{secrets.token_hex(4)}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(data)
        draft.replace(path)
    finally:
        _remove(draft)


def _can_write(folder: Path) -> bool:
    return os.access(next(path for path in (folder, *folder.absolute().parents) if os.path.exists(path)), os.W_OK)


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(4)
