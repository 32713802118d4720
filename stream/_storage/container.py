"""This module stores a tree of dictionaries, lists and arrays as one zip file, which checksums every member.

The member `state.json` holds the tree. In it, a dictionary is `{"$map": ...}`, and an array is `{"$array": name}`,
which names a `.npy` member. A function in the tree stands for a value that is made only when it is needed. Its result
is stored as `{"$later": ...}`, and is read back as a function.
"""

from __future__ import annotations

import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...operators._base import InputError
from .._base import atomic_write

VERSION = 2  # a checkpoint's version; from 2 on, it may hold spines and late events that are kept
SEGMENT_VERSION = 1


class DamagedStateFile(InputError):
    """A checkpoint or a segment is missing, or cannot be read whole."""


def write_state(path: Path, state: Mapping[str, Any], version: int = VERSION) -> None:
    """Write a state tree to `path`, atomically and durably."""
    with atomic_write(path, durable=True) as file, zipfile.ZipFile(file, "w") as archive:

        def encode(value: Any) -> Any:
            if callable(value):
                return {"$later": encode(value())}
            if isinstance(value, np.ndarray):
                name = f"{len(archive.filelist)}.npy"
                with archive.open(name, "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, value, allow_pickle=False)
                return {"$array": name}
            if isinstance(value, dict):
                return {"$map": {key: encode(inner) for key, inner in value.items()}}
            if isinstance(value, list | tuple):
                return [encode(inner) for inner in value]
            return value.item() if isinstance(value, np.generic) else value

        archive.writestr("state.json", json.dumps({"version": version, "state": encode(state)}))


def version_of(path: Path) -> int:
    """Return the format version of a file that `read_state` has found intact."""
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read("state.json"))["version"]


def read_state(path: Path) -> Any:
    """Check the whole file, and return its state tree.

    The file stays open for as long as a function in the tree may still read from it.
    """

    def decode(value: Any) -> Any:
        if isinstance(value, list):
            return [decode(inner) for inner in value]
        if not isinstance(value, dict):
            return value
        if "$array" in value:
            with archive.open(value["$array"]) as member:
                return np.lib.format.read_array(member, allow_pickle=False)
        if "$later" in value:
            return lambda: decode(value["$later"])
        return {key: decode(inner) for key, inner in value["$map"].items()}

    try:
        archive = zipfile.ZipFile(path)
        header = json.loads(archive.read("state.json"))
        if header["version"] <= VERSION:
            members = json.dumps(header).count('{"$array": ') + 1
            if archive.testzip() is not None or len(archive.namelist()) != members:
                raise ValueError("a checksum is wrong")
            return decode(header["state"])
    except (zipfile.BadZipFile, zlib.error, OSError, ValueError, KeyError, EOFError, RuntimeError) as error:
        raise DamagedStateFile(f"{path} is damaged or missing ({error})") from None
    raise InputError(f"{path} has format {header['version']}, from a newer timereach. Upgrade to use it.")
