"""This module tells what kind of log a name refers to, without importing the code that reads it."""

import os
from pathlib import Path
from typing import Any

ARCHIVE_MAGIC = b"\x89TREACH\n"


def is_topic(name: Any) -> bool:
    return isinstance(name, str) and name.startswith("kafka://")


def is_state_folder(name: str) -> bool:
    """Return whether `name` is a state folder that holds a checkpoint."""
    return os.path.isdir(name) and any(Path(name).glob("checkpoint-*.zip"))


def archive_files(folder: str | os.PathLike[str]) -> list[Path]:
    """Return the archive files in a folder, sorted by name. Hidden files are left out."""
    return [path for path in sorted(Path(folder).iterdir()) if not path.name.startswith(".") and _is_archive_file(path)]


def is_archive(name: str) -> bool:
    """Return whether `name` is an archive, or a folder that holds one."""
    return bool(archive_files(name)) if os.path.isdir(name) else _is_archive_file(Path(name))


def _is_archive_file(path: Path) -> bool:
    """Return whether a file has the first bytes or the extension of an archive.

    The extension counts so that an archive with a damaged beginning is refused, and not passed over.
    """
    if not path.is_file():
        return False
    with open(path, "rb") as file:
        return file.read(len(ARCHIVE_MAGIC)) == ARCHIVE_MAGIC or path.suffix == ".tra"
