"""This module parses and formats memory sizes, and finds how much this process may use."""

import os
import re
import resource
from functools import cache
from pathlib import Path

from .._base import UsageError

_POWERS = {"": 0, "k": 1, "m": 2, "g": 3, "t": 4}


def parse_size(size: int | str) -> int:
    """Return a size in bytes, from a number or from text such as `512MB` or `4GiB`."""
    found = re.fullmatch(r"(\d+\.?\d*|\.\d+)\s*(?:([kmgt])(i?))?b?", str(size).strip().lower())
    if not found or float(found[1]) <= 0:
        raise UsageError(f"{size!r} is not a memory size. Write it like 512MB or 4GiB.")
    return int(float(found[1]) * (1024 if found[3] else 1000) ** _POWERS[found[2] or ""])


def format_size(size: float) -> str:
    """Return a number of bytes as text for people, such as `1.5 GB`."""
    for unit in ("bytes", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.1f} TB"


def _container_limits() -> list[int]:
    """Return the memory limits, in bytes, of this process's control groups and of all groups above them."""
    root = Path("/sys/fs/cgroup")
    try:
        groups = [line.split(":", 2)[2] for line in Path("/proc/self/cgroup").read_text().splitlines()]
    except OSError:
        return []
    folders = {folder for group in groups for folder in (Path(group.lstrip("/")), *Path(group.lstrip("/")).parents)}
    limits = []
    for folder in folders:
        for file in (root / folder / "memory.max", root / "memory" / folder / "memory.limit_in_bytes"):
            try:
                limits.append(int(file.read_text()))
            except (OSError, ValueError):
                continue
    return limits


@cache
def default_budget() -> int:
    """Return half of the bytes that the machine, the container and the process's own limits allow."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), *_container_limits()]
    address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
    if address_space != resource.RLIM_INFINITY:
        limits.append(address_space)
    return min(limits) // 2
