"""The disk cache of kernels, keyed on all the source that they can use.

numba's own notices only a kernel's file, and would keep stale machine code when a helper or a constant changes in
another.
"""

import hashlib
import os
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile

_OWN_IMPORT = re.compile(rb"^ *from (\.+)([\w.]*) import (.*)", re.MULTILINE)


class SourceKeyedCache(FunctionCache):
    """The key is in the files' names, since reading a stale index can fail on the classes that it names."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._key = _source_key(function.__code__.co_filename)
        self._stem, _, self._line_and_python = self._impl.filename_base.rpartition("-")
        name = f"{self._stem}-{self._line_and_python}.{self._key}"
        self._cache_file = IndexDataCacheFile(self.cache_path, name, self._key)

    def save_overload(self, sig: Any, data: Any) -> None:
        super().save_overload(sig, data)
        for path in Path(self.cache_path).glob(f"{self._stem}-*.nb[ic]"):
            if self._key not in path.name:
                with suppress(OSError):
                    path.unlink()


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
