"""The peers' own environments: one for the other libraries, and one for each past commit."""

import io
import subprocess
import sys
import tarfile
import tempfile
from functools import cache
from importlib.metadata import version
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
_SAME_VERSIONS = "numba", "numpy", "pyarrow"  # so that a ratio shows the product's change alone


def _install(folder, stamp, *requirements):
    subprocess.run([sys.executable, "-m", "venv", "--clear", folder], check=True)
    subprocess.run([folder / "bin" / "pip", "install", "--quiet", *requirements], check=True)
    (folder / "installed").write_text(stamp)


def _has(folder, stamp):
    return (folder / "installed").exists() and (folder / "installed").read_text() == stamp


@cache
def libraries():
    """The folder of their programs."""
    folder, wanted = ROOT / ".peers" / "libraries", ROOT / "benchmarks" / "peers.txt"
    if not _has(folder, wanted.read_text()):
        _install(folder, wanted.read_text(), "--requirement", wanted)
    return folder / "bin"


@cache
def commit(name):
    """The folder of the programs of timereach as it was then."""
    found = subprocess.run(
        ["git", "rev-parse", "--verify", f"{name}^{{commit}}"], cwd=ROOT, capture_output=True, text=True
    )
    if found.returncode:
        sys.exit(f"{name} is no commit of this repository. Give --against one that `git log` shows.")
    digest = found.stdout.strip()
    folder, pins = ROOT / ".peers" / digest[:12], [f"{package}=={version(package)}" for package in _SAME_VERSIONS]
    if not _has(folder, " ".join(pins)):
        with tempfile.TemporaryDirectory() as source:
            tree = subprocess.check_output(["git", "archive", digest], cwd=ROOT)
            with tarfile.open(fileobj=io.BytesIO(tree)) as archive:
                archive.extractall(source, filter="data")
            _install(folder, " ".join(pins), source, *pins)
    return folder / "bin"
