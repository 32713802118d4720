"""Import late, so that `--help` loads no kernel and extras stay optional."""

import importlib
import sys
from collections.abc import Callable
from typing import Any

from .errors import TimereachError


def lazy_exports(package: str, modules: dict[str, str]) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A package's `__getattr__` and `__dir__`, from its modules and the names that each one gives."""
    homes = {name: module for module, names in modules.items() for name in names.split()}

    def get(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(importlib.import_module(homes[name], package), name)

    return get, lambda: list(sys.modules[package].__all__)


def optional_module(name: str, extra: str) -> Any:
    """Import what one of the package's extras installs."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise TimereachError(
            f"This needs {name.partition('.')[0]}, which cannot be imported ({error}). "
            f"Install timereach with the extra [{extra}], as in: pip install '.[{extra}]'"
        ) from None
