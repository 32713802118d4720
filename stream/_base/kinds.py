"""Tell the kinds of LOG apart, without importing what reads them."""

import os
from pathlib import Path
from typing import Any

ARCHIVE_MAGIC = b"\x89TREACH\n"


def is_topic(name: Any) -> bool:
    return isinstance(name, str) and name.startswith("kafka://")


def is_state(name: str) -> bool:
    return os.path.isdir(name) and any(Path(name).glob("checkpoint-*.zip"))


def archive_files(folder: str | os.PathLike[str]) -> list[Path]:
    return [path for path in sorted(Path(folder).iterdir()) if not path.name.startswith(".") and _is_archive_file(path)]


def is_archive(name: str) -> bool:
    """Whether it is an archive, or a folder that holds one."""
    return bool(archive_files(name)) if os.path.isdir(name) else _is_archive_file(Path(name))


def _is_archive_file(path: Path) -> bool:
    """By its content; or by its extension, so that one with a damaged beginning is refused and not passed over."""
    if not path.is_file():
        return False
    with open(path, "rb") as file:
        return file.read(len(ARCHIVE_MAGIC)) == ARCHIVE_MAGIC or path.suffix == ".tra"
