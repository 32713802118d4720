"""This module turns a user's choice into a `Method`."""

from collections.abc import Callable
from typing import Any

from .._base import UsageError, setting
from .._model import id_texts
from .base import Method
from .exact import ExactMethod
from .hashed import HashedMethod
from .hll import HyperLogLogMethod
from .sampled import SampledMethod
from .settings import METHODS, Exact, Hashed, HyperLogLog, MethodSettings, Sampled
from .watch_list import WatchList, WithWatchList

_IMPLEMENTATIONS: dict[type[MethodSettings], Callable[[Any], Method]] = {
    Exact: ExactMethod,
    HyperLogLog: HyperLogLogMethod,
    Hashed: HashedMethod,
    Sampled: SampledMethod,
}
_MOST_WATCHED = 4096


def choose_method(method: str | MethodSettings, watch: Any = ()) -> Method:
    """Return the method for a name or for settings. It also computes the exact components of the ids in `watch`."""
    chosen = _implementation(method)
    ids = tuple(dict.fromkeys(id_texts(watch).tolist()))
    if len(ids) > _MOST_WATCHED:
        raise UsageError(
            f"{len(ids):,} nodes are watched, and the limit is {_MOST_WATCHED:,}, as snapshots list their members. "
            "Watch fewer, or use " + setting("method", "exact") + " and its whole table."
        )
    return WithWatchList(chosen, WatchList(ids)) if ids else chosen


def _implementation(method: str | MethodSettings) -> Method:
    settings = METHODS[method]() if isinstance(method, str) and method in METHODS else method
    for kind, implement in _IMPLEMENTATIONS.items():
        if isinstance(settings, kind):
            return implement(settings)
    raise UsageError(f"The method is {method!r}. Choose one of {', '.join(METHODS)}.")
