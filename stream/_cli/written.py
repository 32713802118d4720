"""Name each file that a command has written."""

from __future__ import annotations

import os
import stat
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

from . import console

_CONTENTS = {  # by the option that names the place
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
_CONTENTS_OF_OUT = {"generate": "the log", "query": "the answer"}


@contextmanager
def announced(options: Namespace) -> Iterator[None]:
    """Only what has changed is named, since a run that is stopped early leaves some outputs unwritten."""
    paths = {name: path for name in _CONTENTS if (path := getattr(options, name, None)) and path != "-"}
    before = {name: _version(path) for name, path in paths.items()}
    yield
    contents = _CONTENTS | {"out": _CONTENTS_OF_OUT.get(options.command, _CONTENTS["out"])}
    for name, path in paths.items():
        if _version(path) not in (None, before[name]):
            console.say(f"Wrote {contents[name]} to {path}.")


def _version(path: str) -> tuple[int, int, int] | None:
    """Of a file or a folder. A topic, a webhook or a device has none."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    is_kept = stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode)
    return (status.st_ino, status.st_mtime_ns, status.st_size) if is_kept else None
