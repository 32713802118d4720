"""Synthetic logs."""

from typing import Literal

import numpy as np

from .._base import UsageError
from .._runtime import Texts
from .._time import Clock
from .events import Events
from .nodes import Nodes

MODELS = ("random", "heavy-tailed")
_MOST = 200_000_000


def generate(
    nodes: int = 1000, events: int = 20_000, *, model: Literal["random", "heavy-tailed"] = "random", seed: int = 0
) -> Events:
    """A log in time order, the same for the same seed. Times are whole seconds, ten apart on average.

    Args:
        nodes: how many there are. Some may get no event.
        events: how many there are.
        model: `random` is an Erdős-Rényi graph of mean degree 2 with a Poisson process on each link. In
            `heavy-tailed`, nodes join over time, and their activity and lifetime follow a Pareto law.
        seed: of the random numbers.

    >>> len(generate(50, 300, model="heavy-tailed"))
    300
    """
    if model not in MODELS:
        raise UsageError(f"The model is {model!r}. Choose one of {', '.join(MODELS)}.")
    if not (2 <= nodes <= _MOST and 1 <= events <= _MOST and seed >= 0):
        raise UsageError(
            f"Cannot generate {nodes:,} nodes and {events:,} events with seed {seed}. "
            f"Ask for 2 to {_MOST:,} nodes, 1 to {_MOST:,} events, and a seed from 0."
        )
    random = np.random.default_rng(seed)
    source, target = (_on_random_links if model == "random" else _heavy_tailed)(nodes, events, random)
    start = np.cumsum(random.exponential(10, events)).astype(np.int64)  # equal Poisson processes add up to one
    ids = Nodes.of(Texts.of(range(nodes)))
    return Events(source.astype(np.int32), target.astype(np.int32), start, start, ids, Clock())


def _on_random_links(nodes: int, events: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    pairs = nodes * (nodes - 1) // 2
    links = random.choice(pairs, max(1, random.binomial(pairs, 2 / nodes)), replace=False)
    one = links % nodes
    other = (one + 1 + links // nodes) % nodes  # counting pairs by their distance round a circle names each once
    link = random.integers(0, len(links), events)
    flipped = random.random(events) < 0.5
    return np.where(flipped, one[link], other[link]), np.where(flipped, other[link], one[link])


def _heavy_tailed(nodes: int, events: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    activity = np.minimum(1 + random.pareto(1.2, nodes), max(2, nodes / 20))
    who = random.choice(nodes, 2 * events, p=activity / activity.sum())
    joined = who / nodes
    lifetime = np.minimum(0.01 * activity[who], 1 - joined)
    who = who[np.argsort(joined + lifetime * random.random(2 * events))]
    source = who[0::2]
    target = who[1::2]
    return source, np.where(source == target, (target + 1) % nodes, target)
