"""This module lets someone else compute reach on a log without seeing its node ids.

1. `anonymize` writes several copies of the log. In each, a keyed hash maps the nodes to super-nodes.
2. `save_components`, run elsewhere, writes the in-components of one copy to a component file.
3. `fuse_files` combines those files, with the key, into upper bounds on the reach of the true nodes.
"""

from __future__ import annotations

import hashlib
import json
import os
import secrets
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ...operators._analyses import Answer
from ...operators._base import InputError, UsageError, phrase, setting
from ...operators._links import links_of
from ...operators._matrix import Workers
from ...operators._methods import Hashed, HashedMethod, blocks_for, fuse, supernodes_of, whole_matrix
from ...operators._model import Column, Events, Nodes, Rule, Table, Times, compacted, in_time_order
from ...operators._runtime import Texts
from .._base import atomic_write
from .._output import save_table

_VERSION = 1  # the version of the manifest and of component files
_SHORTEST_KEY_BYTES = 16


def read_key(path: str, create: bool = False) -> bytes:
    """Return the key that is derived from the secret in a file. With `create`, a missing file gets a random secret."""
    if create and not os.path.exists(path):
        with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
            file.write(secrets.token_hex(32) + "\n")
    secret = Path(path).read_bytes().strip()
    if len(secret) < _SHORTEST_KEY_BYTES:
        raise UsageError(f"The key in {path} is shorter than {_SHORTEST_KEY_BYTES} bytes. Use a long random one.")
    return hashlib.blake2b(secret).digest()


def anonymize(events: Events, key: bytes, method: Hashed, folder: Path) -> list[Path]:
    """Write a hashed log for each hash function, and a manifest. Return the paths of the logs."""
    events = compacted(in_time_order(events))
    supernodes = HashedMethod(method).for_log(events).supernodes
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"hashed-{number}.csv" for number in range(1, method.hashes + 1)]
    for function, supernode_map in enumerate(_supernode_maps(events.nodes, key, method.hashes, supernodes)):
        source = supernode_map[events.source]
        target = supernode_map[events.target]
        order = np.lexsort((events.end, target, source, events.start))  # hides which rows of two logs match
        names = _supernode_names(function, supernode_map)
        columns: dict[str, Column] = {
            "source": names.take(events.source[order]),
            "target": names.take(events.target[order]),
        }
        columns["time"] = Times(events.start[order], events.clock)
        if events.end is not events.start:
            columns["end"] = Times(events.end[order], events.clock)
        save_table(Table(columns), str(paths[function]))
    manifest = {"version": _VERSION, "hashes": method.hashes, "supernodes": supernodes, "events": len(events)}
    (folder / "manifest.json").write_text(json.dumps({**manifest, "key_check": _key_check(key)}) + "\n")
    return paths


def save_components(events: Events, rule: Rule, workers: Workers, path: str) -> None:
    """Write the in-component of every node to an Arrow file.

    The file has the columns `node` and `in_component`. The latter has one bit for each row of the file, lowest first.
    """
    events = compacted(in_time_order(events))
    nodes = len(events.nodes)
    workers.admit(
        3 * blocks_for(nodes) * nodes * 64, f"The component file for {nodes:,} nodes", ", or use fewer super-nodes"
    )
    rows = whole_matrix(links_of(events, rule), np.arange(nodes, dtype=np.int32), workers.budget).swapaxes(0, 1).copy()
    bits = pa.Array.from_buffers(pa.binary(rows[0].nbytes), nodes, [None, pa.py_buffer(rows)])
    metadata = {
        "version": _VERSION,
        "rule": str(rule),
        "events": len(events),
        "sha256": hashlib.sha256(rows.data).hexdigest(),
    }
    table = pa.table(
        [events.nodes.texts().to_arrow(), bits], ["node", "in_component"], metadata={"timereach": json.dumps(metadata)}
    )
    with atomic_write(path) as file, pa.ipc.new_file(file, table.schema) as writer:
        writer.write_table(table)


def fuse_files(manifest_path: str, paths: Sequence[str], key: bytes, nodes: Nodes) -> Answer:
    """Return upper bounds on the reach of `nodes`, from the component files of their hashed logs."""
    manifest = _read_manifest(manifest_path)
    if manifest["key_check"] != _key_check(key):
        remedy = phrase("Give that one to {}.", setting("key_file"))
        raise InputError(f"The key is not the one that {manifest_path} was made with. " + remedy)
    supernode_maps = _supernode_maps(nodes, key, manifest["hashes"], manifest["supernodes"])
    matrices = []
    rows = []
    rules = {}
    for path in paths:
        metadata, names, matrix = _read_components(path)
        function = next((k for k in range(len(supernode_maps)) if names[0].startswith(f"h{k + 1}-")), None)
        if function is None or metadata["events"] != manifest["events"]:
            raise InputError(f"{path} was not made from a whole hashed log of {manifest_path}. Replay one again.")
        rows.append(names.find(_supernode_names(function, supernode_maps[function])))
        if rows[-1].min(initial=0) < 0:
            raise InputError(f"The node {nodes[int(rows[-1].argmin())]!r} is not in {path}. Give the log's own ids.")
        if len(np.unique(rows[-1])) < len(names):
            raise InputError(f"{path} has nodes beyond the given ids, so reach would be too low. Give all of them.")
        matrices.append(partial(np.take, matrix, axis=1))
        rules[metadata["rule"]] = path
    if len(rules) > 1:
        raise InputError(f"{' and '.join(rules.values())} follow different rules. Replay all with the same flags.")
    return Answer(fuse(matrices, np.array(rows)), nodes, "hashed", manifest["events"], None, True)


def _supernode_maps(nodes: Nodes, key: bytes, hashes: int, supernodes: int) -> np.ndarray:
    """Return each node's super-node under each hash function, with the shape (hashes, nodes).

    The ids are first hashed with keyed BLAKE2, because mmh3 keeps no secret.
    """
    digests = b"".join(hashlib.blake2b(node, key=key, digest_size=8).digest() for node in nodes.texts().to_bytes())
    return supernodes_of(np.frombuffer(digests, "<u8"), key, hashes, supernodes)


def _supernode_names(function: int, supernode_map: np.ndarray) -> Texts:
    """Return the id that each node has in the hashed log of one hash function, which is counted from 0."""
    return Texts.of(f"h{function + 1}-{supernode}" for supernode in supernode_map.tolist())


def _key_check(key: bytes) -> str:
    """Return a short digest by which a manifest recognises its key, without revealing it."""
    return hashlib.blake2b(key=key, person=b"key check", digest_size=8).hexdigest()


def _check_version(metadata: dict[str, Any], path: str) -> None:
    if metadata["version"] > _VERSION:
        raise InputError(f"{path} has format {metadata['version']}, from a newer timereach. Upgrade to read it.")


def _read_manifest(path: str) -> dict[str, Any]:
    try:
        manifest = json.loads(Path(path).read_bytes())
        _check_version(manifest, path)
        Hashed(manifest["hashes"], manifest["supernodes"])  # checks both numbers
        return {name: manifest[name] for name in ("hashes", "supernodes", "events", "key_check")}
    except InputError:
        raise
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is not a manifest. Give the manifest.json that anonymize wrote.") from None


def _read_components(path: str) -> tuple[dict[str, Any], Nodes, np.ndarray]:
    """Return a component file's metadata, its nodes, and its matrix as (blocks, nodes, 8) words.

    The file comes from elsewhere, so nothing in it is trusted.
    """
    try:
        table = pa.ipc.open_file(pa.memory_map(path)).read_all().combine_chunks()
        metadata = json.loads(table.schema.metadata[b"timereach"])
        _check_version(metadata, path)
        table.validate(full=True)
        names = Nodes.of(Texts.from_arrow(table["node"].chunk(0).cast(pa.large_string())))
        rows = np.frombuffer(table["in_component"].chunk(0).buffers()[1], np.uint64)
        rows = rows.reshape(len(names), blocks_for(len(names)), 8)
        if hashlib.sha256(rows.data).hexdigest() != metadata["sha256"]:
            raise ValueError("checksum")
        checked = {"rule": str(metadata["rule"]), "events": metadata["events"]}
        return checked, names, np.ascontiguousarray(rows.swapaxes(0, 1))
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, IndexError, pa.ArrowException):
        remedy = phrase("Write it with `replay {}`.", setting("components"))
        raise InputError(f"{path} is damaged, or no component file. " + remedy) from None
