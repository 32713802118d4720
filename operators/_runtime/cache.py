"""The disk cache of kernels, keyed on all the source that they can use.

numba's own notices only a kernel's file, and would keep stale machine code when a helper or a constant changes in
another.
"""

import fcntl
import glob
import hashlib
import os
import pickle
import re
import secrets
import sys
import time
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.runtime.nrt import rtsys
from numba.core.serialize import dumps

from .signatures import spell_signature

_OWN_IMPORT = re.compile(rb"^ *from (\.+)([\w.]*) import (.*)", re.MULTILINE)
_PATIENCE_SECONDS = 120  # with another process that compiles the same kernel


class KernelCache(NullCache):
    """A file for each signature, with a checksum. Whatever goes wrong with one only costs a compilation."""

    def __init__(self, source: str, function: str) -> None:
        self._source = source
        self._stem = f"{Path(self._source).stem}.{function}.{sys.implementation.cache_tag}"
        self._turns: list[ExitStack] = []
        self._has_any: bool | None = None

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Around loading or compiling. After a miss, other processes wait for this one's result."""
        with ExitStack() as stack:
            self._turns.append(stack)
            stack.callback(self._turns.pop)
            yield

    def has(self, signature: str) -> bool:
        return any(self._whole_files(self._name(signature)))

    def has_any(self) -> bool:
        """As it was when first asked."""
        if self._has_any is None:
            pattern = f"{self._stem}.{_source_key(self._source)}.*.nbc"
            self._has_any = any(glob.glob(pattern, root_dir=folder) for folder in self._folders())
        return self._has_any

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)  # numba would load all that its compiler knows, which takes ten times as long
        name = self._name(spell_signature(sig))
        if (found := self._load(name, target_context)) is None:
            self._lock(name)
            found = self._load(name, target_context)
        return found

    def save_overload(self, sig: Any, cres: Any) -> None:
        signature = spell_signature(sig)
        *parts, environments = cres._reduce()  # noqa: SLF001 - as numba's own cache does
        data = dumps((*parts, tuple(filter(_is_needed, environments))))
        for folder in self._folders():
            with suppress(OSError):
                write_whole(folder / self._name(signature), _checksum(data) + data)
                for path in folder.glob(f"{self._stem}.*.nbc"):
                    if _source_key(self._source) not in path.name:
                        path.unlink(missing_ok=True)
                break
        if record := os.environ.get("TIMEREACH_NOTE_KERNELS"):
            with suppress(OSError), open(record, "a") as file:
                file.write(f"{cres.fndesc.modname.removeprefix('timereach.')}.{cres.fndesc.qualname} {signature}\n")

    def _name(self, signature: str) -> str:
        version = hashlib.sha256(f"{signature} {machine()}".encode()).hexdigest()[:16]
        return f"{self._stem}.{_source_key(self._source)}.{version}.nbc"

    def _folders(self) -> list[Path]:
        return cache_folders(os.path.dirname(self._source))

    def _whole_files(self, name: str) -> Iterator[bytes]:
        for folder in self._folders():
            with suppress(OSError):
                data = (folder / name).read_bytes()
                if len(data) > 4 and data[:4] == _checksum(data[4:]):
                    yield data[4:]

    def _load(self, name: str, target_context: Any) -> Any:
        for data in self._whole_files(name):
            with suppress(Exception):
                return CompileResult._rebuild(target_context, *pickle.loads(data))  # noqa: SLF001 - likewise
        return None

    def _lock(self, name: str) -> None:
        for folder in self._folders():
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                path = folder / f"{name}.lock"
                file = self._turns[-1].enter_context(open(path, "ab"))  # noqa: SIM115 - the turn closes it
                self._turns[-1].callback(_remove, path)
                deadline = time.monotonic() + _PATIENCE_SECONDS
                while time.monotonic() < deadline:
                    with suppress(BlockingIOError):
                        return fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    time.sleep(0.01)
                return


@cache
def cache_folders(source_folder: str) -> list[Path]:
    """All are read, and the first that can be is written."""
    own = f"{os.path.basename(source_folder)}_{hashlib.sha256(os.fsencode(source_folder)).hexdigest()[:16]}"
    users = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "timereach", own)
    given = os.environ.get("NUMBA_CACHE_DIR")
    first = Path(given, own) if given else Path(source_folder, "__pycache__")
    return [first] if given and _can_write(Path(given)) and _can_write(first) else [first, users]


def can_be_saved(source: str) -> bool:
    return any(map(_can_write, cache_folders(os.path.dirname(source))))


@cache
def machine() -> str:
    """All beside the source on which compiled code depends."""
    context: Any = cpu_target.target_context
    return f"{numba.__version__} {context.codegen().magic_tuple()}"


def write_whole(path: Path, data: bytes) -> None:
    draft = path.with_name(f"{path.name}.{secrets.token_hex(4)}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(data)
        draft.replace(path)
    finally:
        _remove(draft)


def _is_needed(environment: Any) -> bool:
    """One of numba's own that holds nothing would only make each start import its module."""
    return bool(environment.consts) or not environment.globals["__name__"].startswith("numba.")


def _can_write(folder: Path) -> bool:
    return os.access(next(path for path in (folder, *folder.absolute().parents) if os.path.exists(path)), os.W_OK)


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(4)


@cache
def _source_key(path: str) -> str:
    """A digest of a module and of all that it imports of this project, however indirectly."""
    found = {path}
    waiting = [path]
    while waiting:
        new = _read(waiting.pop())[1] - found
        found |= new
        waiting += new
    return hashlib.sha256(b"".join(sorted(_read(module)[0] for module in found))).hexdigest()[:16]


@cache
def _read(path: str) -> tuple[bytes, set[str]]:
    """A module's digest, and the files of its relative imports."""
    with open(path, "rb") as file:
        source = file.read()
    imported = set()
    for dots, module, names in _OWN_IMPORT.findall(source):
        package = os.path.join(path, *[os.pardir] * len(dots))
        for name in (module or names).decode().split(","):
            imported.add(_file_of(os.path.normpath(os.path.join(package, *name.strip().split(".")))))
    return hashlib.sha256(source).digest(), imported - {None}


@cache
def _file_of(module: str) -> str | None:
    return next(filter(os.path.isfile, (module + ".py", os.path.join(module, "__init__.py"))), None)
