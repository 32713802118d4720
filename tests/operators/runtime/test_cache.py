import os
import subprocess
import sys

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


def test_the_cache_follows_all_source_that_a_kernel_uses_and_no_other(tmp_path):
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

    def after_editing(name, old, new):
        """The result, and whether it came from the cache."""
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
    assert len(list((tmp_path / "cache").rglob("*.nb?"))) == 2  # what is stale has gone
