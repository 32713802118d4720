"""This module generates synthetic logs."""

from typing import Literal

import numpy as np

from .._base import UsageError
from .._runtime import Texts
from .._time import Clock
from .events import Events
from .nodes import Nodes

MODELS = ("random", "heavy-tailed")
_MAX_COUNT = 200_000_000


def generate(
    nodes: int = 1000, events: int = 20_000, *, model: Literal["random", "heavy-tailed"] = "random", seed: int = 0
) -> Events:
    """Generate a log in time order, the same for the same seed. Times are whole seconds, ten apart on average.

    Args:
        nodes: the number of nodes. Some may get no event.
        events: the number of events.
        model: `random` is an Erdős-Rényi graph of mean degree 2 with a Poisson process on each edge. In
            `heavy-tailed`, nodes join over time, and their activity and lifetime follow a Pareto law.
        seed: the seed of the random numbers.

    >>> len(generate(50, 300, model="heavy-tailed"))
    300
    """
    if model not in MODELS:
        raise UsageError(f"The model is {model!r}. Choose one of {', '.join(MODELS)}.")
    if not (2 <= nodes <= _MAX_COUNT and 1 <= events <= _MAX_COUNT and seed >= 0):
        raise UsageError(
            f"Cannot generate {nodes:,} nodes and {events:,} events with seed {seed}. "
            f"Ask for 2 to {_MAX_COUNT:,} nodes, 1 to {_MAX_COUNT:,} events, and a seed from 0."
        )
    random = np.random.default_rng(seed)
    source, target = (_on_random_graph if model == "random" else _heavy_tailed)(nodes, events, random)
    start = np.cumsum(random.exponential(10, events)).astype(np.int64)  # Poisson processes add up to one such process
    ids = Nodes.of(Texts.of(range(nodes)))
    return Events(source.astype(np.int32), target.astype(np.int32), start, start, ids, Clock())


def _on_random_graph(nodes: int, events: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return the sources and targets of events that fall evenly on the edges of an Erdős-Rényi graph."""
    pairs = nodes * (nodes - 1) // 2
    edges = random.choice(pairs, max(1, random.binomial(pairs, 2 / nodes)), replace=False)
    one = edges % nodes
    # Pairs are numbered by one node and the distance round a circle to the other, which names each pair once.
    other = (one + 1 + edges // nodes) % nodes
    edge = random.integers(0, len(edges), events)
    flipped = random.random(events) < 0.5
    return np.where(flipped, one[edge], other[edge]), np.where(flipped, other[edge], one[edge])


def _heavy_tailed(nodes: int, events: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return the sources and targets of events, in time order, among nodes whose activity follows a Pareto law."""
    activity = np.minimum(1 + random.pareto(1.2, nodes), max(2, nodes / 20))
    who = random.choice(nodes, 2 * events, p=activity / activity.sum())
    joined = who / nodes
    lifetime = np.minimum(0.01 * activity[who], 1 - joined)
    who = who[np.argsort(joined + lifetime * random.random(2 * events))]
    source = who[0::2]
    target = who[1::2]
    return source, np.where(source == target, (target + 1) % nodes, target)
