"""This module declares the analyses for type checkers and editors. `reading_before` gives each its body."""

from __future__ import annotations

from typing import Any, Unpack

from ...operators._analyses import Reach, Trace
from ...operators._analyses import distances as _distances
from ...operators._analyses import reach as _reach
from ...operators._analyses import trace as _trace
from ...operators._base import NodeIds, Time
from ...operators._methods import MethodChoice
from ...operators._model import RuleKeywords, Table
from ...operators._outbreaks import Outbreak, OutbreakKeywords, Protection
from ...operators._outbreaks import outbreak as _outbreak
from ...operators._outbreaks import protect as _protect
from .._reading import ReadKeywords
from .wrapping import reading_before


class _RuleAndReading(RuleKeywords, ReadKeywords, total=False):
    pass


class _OutbreakAndReading(OutbreakKeywords, ReadKeywords, total=False):
    pass


@reading_before(_reach)
def reach(
    events: Any,
    *,
    method: MethodChoice = "exact",
    watch: NodeIds = (),
    start: Time | None = None,
    stop: Time | None = None,
    max_hops: int | None = None,
    memory: int | str | None = None,
    cluster: Any = None,
    **options: Unpack[_RuleAndReading],
) -> Reach:
    """Compute how far something could have spread from each node of a log, a data frame or some tuples."""
    ...


@reading_before(_trace)
def trace(
    events: Any,
    seeds: NodeIds = (),
    *,
    backward: bool = False,
    start: Time | None = None,
    stop: Time | None = None,
    max_hops: int | None = None,
    cases: Any = None,
    **options: Unpack[_RuleAndReading],
) -> Trace:
    """Follow a spread from some nodes: whom it could have reached, when, and through whom."""
    ...


@reading_before(_distances)
def distances(
    events: Any,
    *,
    pairs: bool = False,
    start: Time | None = None,
    stop: Time | None = None,
    memory: int | str | None = None,
    cluster: Any = None,
    **options: Unpack[_RuleAndReading],
) -> Table:
    """Measure how near each node is to those that it reaches, in hops and in time."""
    ...


@reading_before(_outbreak)
def outbreak(
    events: Any,
    seeds: NodeIds = (),
    *,
    start: Time | None = None,
    stop: Time | None = None,
    memory: int | str | None = None,
    cluster: Any = None,
    **options: Unpack[_OutbreakAndReading],
) -> Outbreak:
    """Simulate outbreaks that begin at the nodes in `seeds`. The keyword `seed` is that of the random numbers."""
    ...


@reading_before(_protect)
def protect(
    events: Any,
    seeds: NodeIds = (),
    *,
    budget: int,
    start: Time | None = None,
    stop: Time | None = None,
    memory: int | str | None = None,
    cluster: Any = None,
    **options: Unpack[_OutbreakAndReading],
) -> Protection:
    """Choose `budget` nodes whose protection leaves the smallest outbreaks."""
    ...
