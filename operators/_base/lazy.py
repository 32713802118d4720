"""This module delays imports, so that asking for help loads no kernel and extras stay optional."""

import ast
import importlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .errors import TimereachError


def lazy_exports(package: str) -> Callable[[str], Any]:
    """Return a `__getattr__` for a package, which imports each name when it is first used.

    The names and their modules are read from the imports under `if TYPE_CHECKING` in the package's `__init__.py`.
    """
    module = sys.modules[package]
    statements = ast.parse(Path(str(module.__file__)).read_bytes()).body
    late = [inner for outer in statements if isinstance(outer, ast.If) for inner in outer.body]
    imports = [line for line in late if isinstance(line, ast.ImportFrom)]
    module_of = {alias.name: "." * line.level + (line.module or "") for line in imports for alias in line.names}

    def get(name: str) -> Any:
        if name not in module_of:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        value = getattr(importlib.import_module(module_of[name], package), name)
        setattr(module, name, value)
        return value

    return get


def optional_module(name: str, extra: str) -> Any:
    """Import the module `name`. If that fails, raise an error that says to install timereach with `extra`."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        package = name.partition(".")[0]
        raise TimereachError(
            f"This needs {package}, which cannot be imported ({error}). "
            f"Install timereach with the extra [{extra}], or run: pip install {package}"
        ) from None
