"""This module identifies a kernel's source, so that cached code is never taken for another version's.

numba's own cache notices only a kernel's file. It would keep stale machine code when a helper or a constant changes in
another file.
"""

from __future__ import annotations

import hashlib
import os
import re
from contextlib import suppress
from functools import cache

_OWN_IMPORT = re.compile(rb"^ *from (\.+)([\w.]*) import (.*)", re.MULTILINE)

# How each file stood when this process could first have imported it.
_first_seen: dict[str, tuple[int, ...] | None] = {}


def note_folder(folder: str) -> None:
    """Remember how the Python files in a folder and below it stand now."""
    with suppress(OSError), os.scandir(os.path.abspath(folder)) as entries:
        for entry in entries:
            if entry.name.endswith(".py"):
                _first_seen.setdefault(entry.path, _stamp(entry.path))
            elif entry.is_dir() and entry.name not in ("__pycache__", "static"):
                note_folder(entry.path)


def note_module(path: str) -> None:
    """Remember how a module stands as it is imported, with the files that it imports. Known files are passed over."""
    if os.path.abspath(path) not in _first_seen:
        for file in _files_used_by(path):
            _first_seen.setdefault(file, _stamp(file))


@cache
def source_digest(path: str) -> str | None:
    """Return a digest of a module and of all that it imports of its project, however indirectly.

    Returns None if one of those files has changed under this process, as in an upgrade. The code in memory may then
    be of either version, so no digest is true of it.
    """
    files = _files_used_by(path)
    digest = hashlib.sha256(b"".join(sorted(_read(file)[0] for file in files))).hexdigest()[:16]
    # The files are looked at after they were read, so that a change during the reading is noticed too.
    return digest if all((stamp := _stamp(file)) and stamp == _first_seen.get(file) for file in files) else None


def _stamp(path: str) -> tuple[int, ...] | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


def _files_used_by(path: str) -> set[str]:
    found = {os.path.abspath(path)}
    waiting = [*found]
    while waiting:
        new = _read(waiting.pop())[1] - found
        found |= new
        waiting += new
    return found


@cache
def _read(path: str) -> tuple[bytes, set[str]]:
    """Return a module's digest, and the files of its relative imports."""
    try:
        with open(path, "rb") as file:
            source = file.read()
    except OSError:  # an upgrade has removed it
        return b"", set()
    imported = set()
    for dots, module, names in _OWN_IMPORT.findall(source):
        package = os.path.join(path, *[os.pardir] * len(dots))
        for name in (module or names).decode().split(","):
            imported.add(_file_of(os.path.normpath(os.path.join(package, *name.strip().split(".")))))
    return hashlib.sha256(source).digest(), imported - {None}


@cache
def _file_of(module: str) -> str | None:
    """Return a module's file. One that was there when the process began still counts, so its removal is noticed."""
    candidates = module + ".py", os.path.join(module, "__init__.py")
    return next((file for file in candidates if file in _first_seen or os.path.isfile(file)), None)


_PROJECT = os.path.dirname(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))
note_folder(os.path.join(_PROJECT, "operators"))
note_folder(os.path.join(_PROJECT, "stream"))
