"""From a user's choice to a method."""

from typing import Any

from .._base import UsageError
from .._model import id_texts
from .base import Method
from .exact import Exact
from .hashed import Hashed
from .hll import HyperLogLog
from .sampled import Sampled
from .watching import Watch, Watching

METHODS: dict[str, Any] = {"exact": Exact, "hll": HyperLogLog, "hashed": Hashed, "sampled": Sampled}
_MOST_WATCHED = 4096


def choose(method: str | Method, watch: Any = ()) -> Method:
    if not isinstance(method, Method):
        if method not in METHODS:
            raise UsageError(f"The method is {method!r}. Choose one of {', '.join(METHODS)}.")
        return choose(METHODS[method](), watch)
    ids = tuple(dict.fromkeys(id_texts(watch).tolist()))
    if len(ids) > _MOST_WATCHED:
        raise UsageError(
            f"{len(ids):,} nodes are watched, and the limit is {_MOST_WATCHED:,}, as snapshots list their members. "
            "Watch fewer, or use --method exact with --out."
        )
    return Watching(method, Watch(ids)) if ids else method
