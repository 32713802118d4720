"""Hashed copies of a log hide its ids, and their fused results bound the true reach from above."""

from pathlib import Path

import naive
from kit import command, json_lines, write_log
from logs import random_log
from places import SAMPLES

FORMATS = SAMPLES / "hashed-1"
LOG = [(f"user-{u}", f"user-{v}", s, e) for u, v, s, e in random_log(1, nodes=30, events=40, span=60)]


def fused(folder, parts, key, log, code=0):
    return command(
        "fuse", folder / "manifest.json", *parts, "--key-file", key, "--log", log, "--format", "jsonl", code=code
    )


def test_anonymize_replay_and_fuse(tmp_path):
    log, key, folder = write_log(tmp_path / "log.csv", LOG), tmp_path / "key", tmp_path / "hashed"
    copies = command("anonymize", log, folder, "--key-file", key, "--hashes", 2, "--supernodes", 25).stdout.split()
    assert not any("user" in path.read_text() for path in folder.iterdir()) and key.stat().st_mode & 0o077 == 0
    parts = [f"{copy}.arrow" for copy in copies]
    for copy, part in zip(copies, parts, strict=True):
        command("replay", copy, "--directed", "--intervals", "travel", "--components", part)
    bounds = {row["node"]: row["reach"] for row in json_lines(fused(folder, parts, key, log).stdout)}
    truth = naive.sizes(LOG, directed=True, intervals="travel")
    assert all(bounds[node] >= size for node, size in truth.items()) and sum(bounds.values()) < len(truth) ** 2 / 2
    Path(parts[0]).write_bytes(Path(parts[0]).read_bytes()[:-40])
    assert "damaged" in fused(folder, parts, key, log, code=1).stderr
    key.write_text("another key that is long enough")
    assert "not the one" in fused(folder, parts, key, log, code=1).stderr


def test_format_1_still_opens(tmp_path):
    (tmp_path / "key").write_text("a public key for this test only")
    log = write_log(tmp_path / "log.csv", [("a", "b", 1, 1), ("b", "c", 2, 2)])
    rows = json_lines(fused(FORMATS, [FORMATS / "part.arrow"], tmp_path / "key", log).stdout)
    assert [(row["node"], row["reach"]) for row in rows] == [("a", 3), ("b", 3), ("c", 2)]
