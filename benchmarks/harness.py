"""Timing, peers and logs for the suites."""

import json
import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import environments

FIRST_RELEASE = "8890626"
HERE = Path(__file__).resolve().parent
CACHE = HERE.parent / ".cache" / "benchmarks"
TIMEREACH = Path(sys.executable).with_name("timereach")
_GENERATED = {
    "forum-194085.txt": ("heavy-tailed", 194_085, 1_443_339),
    "forum-1000000.txt": ("heavy-tailed", 1_000_000, 10_000_000),
    "forum-10000000.txt": ("heavy-tailed", 10_000_000, 100_000_000),
    "random-10000.txt": ("random", 10_000, 10_000_000),
}
# A child's peak memory starts from its parent's, so a small process in between does the measuring.
_MEASURE = """
import os, subprocess, sys, time
began = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[2:]).pid, 0)
open(sys.argv[1], "w").write(f"{time.perf_counter() - began} {usage.ru_maxrss}")
sys.exit(os.waitstatus_to_exitcode(status))
"""


class Logs:
    def __init__(self, folder, against):
        self.folder = folder
        self.against = against  # the past commit that serves as a peer

    def __call__(self, name):
        """A log from the folder. A large synthetic one that is not there is generated."""
        if (self.folder / name).exists():
            return self.folder / name
        if name not in _GENERATED:
            sys.exit(f"{name} is not in {self.folder}. docs/performance.md says who publishes it.")
        if not (CACHE / name).exists():
            import pyarrow.csv
            from timereach.operators import generate

            model, nodes, events = _GENERATED[name]
            CACHE.mkdir(parents=True, exist_ok=True)
            options = pyarrow.csv.WriteOptions(include_header=False, delimiter=" ", quoting_style="none")
            pyarrow.csv.write_csv(
                generate(nodes, events, model=model).to_arrow().select([0, 1, 2]), CACHE / name, options
            )
        return CACHE / name


class Process(NamedTuple):
    seconds: float
    megabytes: float
    output: str

    def figures(self):
        """The lines of a summary that give results, and any snapshots."""
        return [line for line in self.output.splitlines() if re.match(r"Reach|{|.*  \d", line)]


def process(*words, repeat=1, env=None):
    """The quickest of `repeat` runs of a whole process, with its peak resident memory."""
    runs = []
    for _ in range(repeat):
        with tempfile.NamedTemporaryFile("r") as figures:
            call = [sys.executable, "-S", "-c", _MEASURE, figures.name, *map(str, words)]
            done = subprocess.run(call, capture_output=True, text=True, env={**os.environ, **(env or {})})
            if done.returncode:
                sys.exit(f"{' '.join(map(str, words))} failed:\n{done.stderr}")
            seconds, peak = map(float, figures.read().split())
        runs.append(Process(seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e6, done.stdout))
    return min(runs)


def peer(job, *arguments):
    """Run a job of peers.py in the peers' environment. Adds the whole process's time and memory to its figures."""
    done = process(environments.libraries() / "python", HERE / "peers.py", job, *arguments)
    return {**json.loads(done.output.splitlines()[-1]), "whole": done.seconds, "megabytes": done.megabytes}


def best(work, repeat=5):
    """The quickest of `repeat` calls, after one that loads the kernels; and the result."""
    result, times = work(), []
    for _ in range(repeat):
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
    return min(times), result


def loaded(path, **columns):
    """A log in memory: sorted, with its ids encoded."""
    import numpy as np
    from timereach.stream import read_events

    events = read_events(path, **columns)
    return events[np.argsort(events.start, kind="stable")]


def batches(events, size):
    return (events[at : at + size] for at in range(0, len(events), size))


def spell(seconds):
    return (
        f"{seconds:.3g} s"
        if seconds >= 1
        else f"{seconds * 1e3:.3g} ms"
        if seconds >= 1e-3
        else f"{seconds * 1e6:.3g} µs"
    )


def report(work, seconds, **peers):
    ratios = "; ".join(f"{name} {spell(theirs)} = {theirs / seconds:,.1f}x" for name, theirs in peers.items())
    print(f"{work}: {spell(seconds)}{'; ' if peers else ''}{ratios}", flush=True)


def describe_machine():
    info = Path("/proc/cpuinfo")
    names = (
        [line.split(": ")[1] for line in info.read_text().splitlines() if "model name" in line] if info.exists() else []
    )
    processor = names[0] if names else platform.machine()
    libraries = ", ".join(f"{name} {version(name)}" for name in ("timereach", "numpy", "numba", "pyarrow"))
    print(f"{processor}, {os.cpu_count()} cores; Python {platform.python_version()}; {libraries}")


def percentiles(seconds):
    ordered = sorted(seconds)
    return f"median {spell(ordered[len(ordered) // 2])}, 99th percentile {spell(ordered[int(0.99 * len(ordered))])}"
