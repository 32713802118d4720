"""This module holds what others may read of a run's state, and the callbacks by which they follow it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ...operators._model import Events


@dataclass
class RunStatus:
    endless: bool  # some source ends only when the run is stopped
    running: bool = False  # it has resumed, and takes events
    ingesting: bool = False  # it is in the middle of a batch
    stopping: bool = False
    inspected: bool = False  # others ask it questions while it goes, so it must not keep them waiting
    steps: int = 0  # counts the steps that changed something, so that an answer can tell whether it is current


@dataclass
class RunListeners:
    on_timing: Callable[[str, float], None] = lambda what, seconds: None  # hears how long a batch or checkpoint took
    on_release: Callable[[Events], None] = lambda events: None  # hears the events that pass the watermark
