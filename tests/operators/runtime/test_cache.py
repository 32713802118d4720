import os
import subprocess
import sys

import pytest

KERNELS = """
from timereach.operators._runtime import kernel
from ..lower import Pair, step

@kernel
def apply(pair: Pair):
    return step(pair.first)
"""
STEPS = """
from typing import NamedTuple
from timereach.operators._runtime import helper
from .constants import OFFSET

class Pair(NamedTuple):
    first: int
    second: int

@helper
def step(value):
    return 2 * value + OFFSET
"""
CALL = "from demo.upper.kernels import *; print(apply(Pair(10, 20)), sum(apply.stats.cache_hits.values()))"


@pytest.fixture
def package(tmp_path):
    files = {
        "upper/kernels.py": KERNELS,
        "upper/unrelated.py": "",
        "lower/__init__.py": "from .steps import Pair, step",
        "lower/steps.py": STEPS,
        "lower/constants.py": "OFFSET = 1",
    }
    for name, text in files.items():
        (tmp_path / "demo" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "demo" / name).write_text(text)


@pytest.mark.parametrize("first", ["from demo.upper.kernels import *", "import timereach.operators._runtime.compile"])
def test_an_upgrade_under_a_running_process_leaves_no_old_code_in_the_cache(package, tmp_path, first):
    """The second case has a module of the project itself imported before the upgrade, and the kernel after it."""
    env = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    upgrade = "import pathlib; pathlib.Path('demo/lower/constants.py').write_text('OFFSET = 50')"
    if "timereach" in first:
        first += "; import demo.lower; timereach.operators._runtime.sources.note_folder('demo')"
    programs = f"{first}; {upgrade}; {CALL}", CALL, CALL
    said = [subprocess.check_output([sys.executable, "-B", "-c", code], cwd=tmp_path, env=env) for code in programs]
    assert [line.split() for line in said] == [[b"21", b"0"], [b"70", b"0"], [b"70", b"1"]]


def test_a_numba_that_was_not_tested_compiles_without_its_private_parts_and_caches_nothing(tmp_path):
    code = """
import sys, numba
numba.__version__ = "0.99.0"
from timereach.operators import trace
print(trace([("a", "b", 1), ("b", "c", 2), ("c", "d", 2)], "a").table()["node"])
print([name for name in sys.modules if name.endswith("numba_internals")])
"""
    env = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, text=True, check=True)
    assert done.stdout == "['a', 'b', 'c']\n[]\n" and not list(tmp_path.iterdir())
    assert done.stderr.count("numba 0.99.0 is newer than") == 1


def test_the_cache_follows_all_source_that_a_kernel_uses_and_no_other(package, tmp_path):
    def after_editing(name, old, new):
        """Edit a file, and return the kernel's result and whether it came from the cache."""
        path = tmp_path / "demo" / name
        path.write_text(path.read_text().replace(old, new))
        env = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        said = subprocess.check_output([sys.executable, "-B", "-c", CALL], cwd=tmp_path, env=env, text=True)
        return tuple(map(int, said.split()))

    assert after_editing("upper/unrelated.py", "", "") == (21, 0)
    assert after_editing("upper/unrelated.py", "", "# more") == (21, 1)
    assert after_editing("upper/kernels.py", "touched", "only") == (21, 1)
    assert after_editing("lower/steps.py", "2 * value", "3 * value") == (31, 0)
    assert after_editing("lower/constants.py", "1", "5") == (35, 0)
    assert after_editing("lower/steps.py", "first: int\n    second", "second: int\n    first") == (65, 0)
    assert len([path for path in (tmp_path / "cache").rglob("*") if path.is_file()]) == 1  # what is stale has gone


@pytest.fixture
def call(tmp_path):
    """Return a function that runs some code and then a kernel in a new process, and gives its result and cache hits."""
    (tmp_path / "demo.py").write_text(
        "from timereach.operators._runtime import kernel\n@kernel\ndef f(x): return x + 1"
    )
    env = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache"), "XDG_CACHE_HOME": str(tmp_path / "own")}

    def run(before=""):
        code = f"from demo import f; {before}; print(f(1), sum(f.stats.cache_hits.values()))".replace("; ;", ";")
        return tuple(
            map(int, subprocess.check_output([sys.executable, "-B", "-c", code], cwd=tmp_path, env=env).split())
        )

    return run


def test_a_damaged_file_costs_one_compilation(call, tmp_path):
    assert call() == (2, 0)
    (path,) = (tmp_path / "cache").rglob("*.nbc")
    whole = path.read_bytes()
    for damaged in (b"", whole[:-9], whole[:900] + bytes([whole[900] ^ 1]) + whole[901:]):
        path.write_bytes(damaged)
        assert call() == (2, 0)
    assert call() == (2, 1)


def test_a_failed_write_costs_only_a_compilation(call, tmp_path):
    assert call("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))") == (2, 0)
    assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]


def test_a_cache_that_cannot_be_written_is_read(call, tmp_path):
    assert call() == (2, 0)
    for path in [tmp_path / "cache", *(tmp_path / "cache").rglob("*")]:
        path.chmod(0o555)
    # Root may write anything, so there the calls that write are made to fail.
    refusal = "import os, pathlib; os.access = lambda *_: False; pathlib.Path.mkdir = pathlib.Path.write_bytes = None"
    assert call(refusal) == (2, 1)
