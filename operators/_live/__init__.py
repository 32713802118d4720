"""Reach on a stream: the engine, its tracker and the history that it retains."""

from typing import TYPE_CHECKING

from .._base import lazy_exports

if TYPE_CHECKING:
    from .engine import Engine
    from .tracker import ReachTracker, engine_of
else:
    __getattr__ = lazy_exports(__name__)
