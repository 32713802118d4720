"""This module writes settings so that a user can paste them, into a shell or into a Python call.

`setting(name, value)` alone is not enough for values that come from a log: a shell needs them quoted, and Python needs
commas between several.
"""

from __future__ import annotations

import shlex
from collections.abc import Callable, Mapping

from ....operators._base import joined, setting


class _ShellOrPython(str):
    """A part of a message that differs by its reader.

    Its characters are what the command line shows. Python callers see `str()` of each part, which gives `python`.
    """

    python: str

    def __new__(cls, shell: str, python: str = "") -> _ShellOrPython:
        part = super().__new__(cls, shell)
        part.python = python
        return part

    def __str__(self) -> str:
        return self.python


def suggestion(values: Mapping[str, str | int], quote: Callable[[str], str] = shlex.quote, between: str = " ") -> str:
    """Return a message that gives these settings, as in `source='first name', target=2`.

    The command line shows them as flags, with `between` after each flag and each text quoted by `quote`.
    """

    def assignment(name: str, value: str | int) -> str:
        in_shell = quote(value) if isinstance(value, str) else str(value)
        return setting(name) + _ShellOrPython(between + in_shell, f"={value!r}")

    return joined(_ShellOrPython(" ", ", "), (assignment(name, value) for name, value in values.items()))
