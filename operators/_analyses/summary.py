"""This module reduces the distribution of reach to the few numbers that a snapshot holds."""

from typing import Any

import numpy as np

from .._methods import Sizes
from .._model import Nodes, rank
from .._runtime import Texts

_PERCENTS = (10, 25, 50, 75, 90, 99)
_MOST_BINS = 20
_TOP = 10


def mean_of(sizes: Sizes) -> float | None:
    """Return the mean reach, or None if it is unknown."""
    if sizes.mean is not None or sizes.reach is None:
        return sizes.mean
    return int(sizes.reach.sum(dtype=np.int64)) / len(sizes.reach) if len(sizes.reach) else 0.0


def summarise(sizes: Sizes, nodes: Nodes, members: bool = True) -> dict[str, Any]:
    """Return a snapshot's statistics. With `members`, list the members of each watched node's component."""
    summary = {"mean": mean_of(sizes), "max": None, "quantiles": None, "histogram": None, "top": None}
    reach = sizes.reach
    if reach is not None:
        counts = np.bincount(reach, minlength=1)
        ranks = [-(-percent * len(reach) // 100) for percent in _PERCENTS]  # nearest rank: always a real size
        quantiles = np.cumsum(counts).searchsorted(ranks).tolist()
        ids = nodes.texts(slice(len(reach)) if sizes.listed is None else sizes.listed)
        summary["max"] = len(counts) - 1
        summary["quantiles"] = {f"p{percent}": size for percent, size in zip(_PERCENTS, quantiles, strict=True)}
        summary["histogram"] = histogram_of(counts[1:])
        summary["top"] = [{"node": ids[at], "reach": int(reach[at])} for at in rank(ids, reach, _TOP)]
    if sizes.estimate is not None:
        summary["estimate"] = sizes.estimate
    if sizes.watched is not None:
        summary["watch"] = [
            {"node": node, "reach": size} | ({"members": in_order(nodes, find_members()).tolist()} if members else {})
            for node, (size, find_members) in sizes.watched.items()
        ]
    return summary


def in_order(nodes: Nodes, codes: np.ndarray) -> Texts:
    """Return the ids of some nodes, sorted. Ids made of digits sort as numbers, and come first."""
    return nodes.texts(codes[rank(nodes.texts(codes))])


def histogram_of(counts: np.ndarray) -> list[dict[str, int]]:
    """Return bins `[from, to)` of one round width. `counts[i]` is the number of nodes with reach `i + 1`."""
    if not len(counts):
        return []
    widths = (digit * 10**power for power in range(10) for digit in (1, 2, 5))
    width = next(width for width in widths if width * _MOST_BINS >= len(counts))
    totals = np.add.reduceat(counts, np.arange(0, len(counts), width)).tolist()
    return [{"from": 1 + at * width, "to": 1 + (at + 1) * width, "nodes": total} for at, total in enumerate(totals)]


def describe_method(snapshot: dict[str, Any]) -> str:
    """Say in a few words how far a snapshot's figures can be trusted."""
    estimate = snapshot.get("estimate", {})
    if "relative_standard_error" in estimate:
        return f"HyperLogLog estimates, standard error {estimate['relative_standard_error']:.1%}"
    if "sample" in estimate:
        bounds = f"{estimate['mean_low']:,.1f} to {estimate['mean_high']:,.1f}"
        return f"of {estimate['sample']:,} sampled nodes; the mean of all is {bounds}, with 95% confidence"
    return "upper bounds, from hashed matrices" if estimate else "exact"
