"""This module tells the user which files a command has written."""

from __future__ import annotations

import os
import stat
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

from . import console
from .settings import each_path

_CONTENTS = {  # what each output holds, by the option that names its path
    "out": "the table",
    "pairs": "the pairs",
    "event_sizes": "the events' sizes",
    "snapshots": "snapshots",
    "components": "the component matrix",
    "plot": "the figure",
    "report": "the report",
    "alerts": "alerts",
    "rejects": "what was set aside",
    "state": "the state",
    "archive": "the archive",
    "folder": "the hashed logs and manifest.json",
}
_CONTENTS_OF_OUT = {"generate": "the log", "query": "the answer"}  # the commands whose --out is not "the table"


@contextmanager
def announcing_files(options: Namespace) -> Iterator[None]:
    """After the block, name each output that has changed. A run that is stopped early leaves some unwritten."""
    outputs = each_path({name: getattr(options, name, None) for name in _CONTENTS})
    before = {(name, path): _fingerprint(path) for name, path in outputs if path != "-"}
    yield
    contents = _CONTENTS | {"out": _CONTENTS_OF_OUT.get(options.command, _CONTENTS["out"])}
    for (name, path), fingerprint in before.items():
        if _fingerprint(path) not in (None, fingerprint):
            console.say(f"Wrote {contents[name]} to {path}.")


def _fingerprint(path: str) -> tuple[int, int, int] | None:
    """Return a value that changes when a file or folder is written, or None for a topic, a webhook or a device.

    A path that does not exist gives None too.
    """
    try:
        status = os.stat(path)
    except OSError:
        return None
    is_on_disk = stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode)
    return (status.st_ino, status.st_mtime_ns, status.st_size) if is_on_disk else None
