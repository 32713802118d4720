"""This module reads the cases of a trace, and turns them into seeds with times."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .._base import InputError, TimereachWarning, UsageError
from .._model import id_texts
from .._runtime import Texts
from .._time import MOST_DECIMALS, Clock, Span, clamp, read_time
from .arrivals import Seeds
from .negative_results import negative_result_warnings

_NAMES_SHOWN = 20
_USERS_FRAME = 4  # a warning points at the call of `trace`


class Case(NamedTuple):
    """A seed as the user gave it. Without a time, it spreads from the beginning, or backwards from the end."""

    node: str
    time: Any = None  # as the user wrote it


Cases = list[Case]


def as_cases(cases: Any) -> Cases:
    """Return the cases in a mapping of nodes to times, in pairs, or in a table with the columns `node` and `time`.

    Warn if a table also has negative test results.
    """
    names = getattr(cases, "column_names", getattr(cases, "columns", ()))
    if len(names):
        if not {"node", "time"} <= set(names):
            raise UsageError(f"The cases have the columns {list(names)}. Give them the columns node and time.")
        others = {str(name): _values_of(cases[name]) for name in names if name not in ("node", "time")}
        for warning in negative_result_warnings(others):
            warnings.warn(warning, TimereachWarning, stacklevel=_USERS_FRAME)
        cases = zip(_values_of(cases["node"]), _values_of(cases["time"]), strict=True)
    pairs = list(cases.items() if isinstance(cases, Mapping) else cases)
    if isinstance(cases, str) or not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
        raise UsageError("The cases must be a mapping of nodes to times, such pairs, or a table with node and time.")
    times = (None if str(time) in ("None", "", "nan", "NaT", "<NA>") else time for _, time in pairs)
    return list(map(Case, id_texts([node for node, _ in pairs]).tolist(), times))


def _values_of(column: Any) -> Any:
    return column.to_pylist() if hasattr(column, "to_pylist") else column


def known_cases(cases: Cases, known: np.ndarray, has_other_seeds: bool, nearest: Callable[[str], str | None]) -> Cases:
    """Return the cases that the mask `known` marks as being in the log, and warn of the others.

    Raise an `InputError` if that leaves the trace without any seed. `nearest` suggests an id for a mistyped one.
    """
    unknown = list(dict.fromkeys(node for (node, _), found in zip(cases, known, strict=True) if not found))
    meant = nearest(unknown[0]) if unknown else None
    hint = "" if meant is None else f" Did you mean {meant!r} for {unknown[0]!r}?"
    if not known.any() and not has_other_seeds:
        raise InputError(
            f"None of the cases is in the log{_listed(unknown)}. Check the ids, which are text as written.{hint}"
        )
    if unknown:
        count = f"{len(unknown):,} case{' is' if len(unknown) == 1 else 's are'}"
        warnings.warn(
            f"{count} not in the log{_listed(unknown)}. The others go on.{hint}",
            TimereachWarning,
            stacklevel=_USERS_FRAME,
        )
    return [case for case, found in zip(cases, known, strict=True) if found]


def _listed(nodes: list[str]) -> str:
    """Return a colon and the first few ids, for a message. Return "" if there are none."""
    if not nodes:
        return ""
    more = f" and {len(nodes) - _NAMES_SHOWN:,} more" if len(nodes) > _NAMES_SHOWN else ""
    return f": {', '.join(map(repr, nodes[:_NAMES_SHOWN]))}{more}"


def clock_for(cases: Cases, clock: Clock) -> Clock:
    """Return the clock, with as many more decimals as the times of the cases need."""
    ticks = [_ticks(case, clock) for case in cases if case.time is not None]
    more = 0
    while any((time * 10**more).denominator > 1 for time in ticks) and clock.decimals + more < MOST_DECIMALS:
        more += 1
    return clock.with_decimals(clock.decimals + more)


def seeds_of(cases: Cases, codes: np.ndarray, clock: Clock, span: Span, backward: bool) -> Seeds:
    """Return the seeds of the cases, whose nodes have these `codes`.

    If a node has several times, the one that reaches furthest counts: the earliest, or backwards the latest.
    """
    earliest = -span.stop if backward else Span().first
    sign = -1 if backward else 1
    times = [earliest if case.time is None else max(clamp(sign * int(_ticks(case, clock))), earliest) for case in cases]
    order = np.lexsort((np.array(times, np.int64), codes))
    order = order[np.diff(codes[order], prepend=-1) != 0]
    return Seeds(codes[order].astype(np.int64), np.array(times, np.int64)[order])


def ids_of(cases: Cases) -> Texts:
    return Texts.of(node for node, _ in cases)


def _ticks(case: Case, clock: Clock) -> Fraction:
    return read_time(case.time, clock, f"The time of the case {case.node!r}")
