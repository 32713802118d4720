"""This module declares the methods as users choose them: by a name, with options."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

from .._base import option, validate_options

MOST_SEED = 2**32 - 1
LIVE_SUPERNODES = 8192  # the default on a stream, whose number of nodes is not known ahead


def _seed_option() -> Any:
    return option(0, "the seed of the hash functions (default: 0)", key="seed", metavar="S", limits=(0, MOST_SEED))


@dataclass(frozen=True)
class MethodSettings:
    """The base of each method's options, which are checked when they are given."""

    def __post_init__(self) -> None:
        validate_options(self)


MethodChoice = Literal["exact", "hll", "hashed", "sampled"] | MethodSettings


@dataclass(frozen=True)
class Exact(MethodSettings):
    pass


@dataclass(frozen=True)
class HyperLogLog(MethodSettings):
    """A `method` that estimates, with a relative standard error of `1.04 / sqrt(2**precision)`.

    Args:
        precision: from 4 to 16. A node takes `2**precision` bytes.
        seed: the seed of the hash functions.

    >>> from timereach.operators import reach
    >>> reach([("ann", "bob", 1), ("bob", "eve", 2)], method=HyperLogLog(precision=12))["ann"]
    3
    """

    precision: int = option(
        10, "for hll: 2^P registers a node, P from 4 to 16 (default: 10)", key="precision", metavar="P", limits=(4, 16)
    )
    seed: int = _seed_option()


@dataclass(frozen=True)
class Hashed(MethodSettings):
    """A `method` that gives an upper bound, from exact matrices over hashed groups of nodes.

    Args:
        hashes: the number of hash functions, each of which has its own matrix.
        supernodes: the number of rows in each matrix. By default 0.3 n for a log of n nodes, and 8,192 live.
        seed: the seed of the hash functions.

    >>> from timereach.operators import reach
    >>> reach([("ann", "bob", 1), ("bob", "eve", 2)], method=Hashed(hashes=3, supernodes=100))["eve"]
    2
    """

    hashes: int = option(
        5, "for hashed: how many hash functions (default: 5)", key="hashes", metavar="K", limits=(1, 64)
    )
    supernodes: int | None = option(
        None,
        f"for hashed: rows in each matrix (default: 0.3 n for a log, {LIVE_SUPERNODES} live)",
        key="supernodes",
        metavar="N",
        limits=(2, 2**27),
    )
    seed: int = _seed_option()


@dataclass(frozen=True)
class Sampled(MethodSettings):
    """A `method` that gives the exact reach of some nodes, and from it the distribution with 95% confidence bounds.

    Args:
        sample: the number of nodes in the sample.
        seed: the seed of the hash function that chooses them.

    >>> from timereach.operators import generate, reach
    >>> len(reach(generate(), method=Sampled(sample=50)).table())
    50
    """

    sample: int = option(
        1024, "for sampled: how many nodes to sample (default: 1024)", key="sample", metavar="N", limits=(2, 2**20)
    )
    seed: int = _seed_option()


METHODS: dict[str, type[MethodSettings]] = {"exact": Exact, "hll": HyperLogLog, "hashed": Hashed, "sampled": Sampled}
