"""A state tree as one zip file: `state.json`, and a `.npy` member for each array. Zip checksums every member."""

from __future__ import annotations

import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...operators._base import InputError
from .._base import replacing

VERSION = 2  # of a checkpoint: 2 brought spines, and late events that are kept
SEGMENT_VERSION = 1


class Damaged(InputError):
    pass


def write_state(path: Path, state: Mapping[str, Any], version: int = VERSION) -> None:
    """Atomically and durably."""
    with replacing(path, durable=True) as file, zipfile.ZipFile(file, "w") as archive:

        def plain(value: Any) -> Any:
            if callable(value):
                return {"$later": plain(value())}
            if isinstance(value, np.ndarray):
                name = f"{len(archive.filelist)}.npy"
                with archive.open(name, "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, value, allow_pickle=False)
                return {"$array": name}
            if isinstance(value, dict):
                return {"$map": {key: plain(inner) for key, inner in value.items()}}
            if isinstance(value, list | tuple):
                return [plain(inner) for inner in value]
            return value.item() if isinstance(value, np.generic) else value

        archive.writestr("state.json", json.dumps({"version": version, "state": plain(state)}))


def version_of(path: Path) -> int:
    """Of a file that `read_state` has found whole."""
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read("state.json"))["version"]


def read_state(path: Path) -> Any:
    """The whole file is checked first. It stays open for as long as a function in the tree may still read it."""

    def rich(value: Any) -> Any:
        if isinstance(value, list):
            return [rich(inner) for inner in value]
        if not isinstance(value, dict):
            return value
        if "$array" in value:
            with archive.open(value["$array"]) as member:
                return np.lib.format.read_array(member, allow_pickle=False)
        if "$later" in value:
            return lambda: rich(value["$later"])
        return {key: rich(inner) for key, inner in value["$map"].items()}

    try:
        archive = zipfile.ZipFile(path)
        header = json.loads(archive.read("state.json"))
        if header["version"] <= VERSION:
            if archive.testzip() is not None or len(archive.namelist()) != json.dumps(header).count('{"$array": ') + 1:
                raise ValueError("a checksum is wrong")
            return rich(header["state"])
    except (zipfile.BadZipFile, zlib.error, OSError, ValueError, KeyError, EOFError, RuntimeError) as error:
        raise Damaged(f"{path} is damaged or missing ({error})") from None
    raise InputError(f"{path} has format {header['version']}, from a newer timereach. Upgrade to use it.")
