"""This module writes the types of a kernel's arguments as text, and reads them back.

An array is written like `int64[2C]`, a tuple like `(int64 bool)`, and a named tuple like `module:Name(int64 bool)`.
"""

import importlib
import re
from collections.abc import Iterator, Sequence
from typing import Any

from numba.core import types

_TOKEN = re.compile(r"[\w.:]*\(|\)|[^\s()]+")
_ARRAY = re.compile(r"(\w+)\[(\d)([ACF])(r?)(u?)\]")  # dimensions, layout, read-only, unaligned


def format_signature(arguments: Sequence[Any]) -> str:
    return " ".join(map(_format_type, arguments))


def read_signature(text: str) -> tuple[Any, ...]:
    return tuple(_read_types(iter(_TOKEN.findall(text))))


def _format_type(kind: Any) -> str:
    if isinstance(kind, types.Array):
        return f"{kind.dtype}[{kind.ndim}{kind.layout}{'r' * (not kind.mutable)}{'u' * (not kind.aligned)}]"
    if hasattr(kind, "types"):  # a tuple
        named = getattr(kind, "instance_class", None)
        name = f"{named.__module__.removeprefix('timereach.')}:{named.__name__}" if named else ""
        return f"{name}({format_signature(kind.types)})"
    return str(kind)


def _read_types(tokens: Iterator[str]) -> Iterator[Any]:
    """Yield the types that the tokens describe, up to the bracket that closes the current tuple."""
    for token in tokens:
        if token == ")":
            return
        if token.endswith("("):
            module, _, name = token[:-1].partition(":")
            named = getattr(importlib.import_module(f"timereach.{module}"), name) if name else None
            yield types.BaseTuple.from_types(list(_read_types(tokens)), named)
        elif array := _ARRAY.fullmatch(token):
            yield types.Array(
                _scalar_type(array[1]), int(array[2]), array[3], readonly=bool(array[4]), aligned=not array[5]
            )
        else:
            yield _scalar_type(token)


def _scalar_type(name: str) -> Any:
    return types.boolean if name == "bool" else getattr(types, name)
