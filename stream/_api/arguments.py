"""This module reads an analysis's log, and interprets its other arguments as the command line would."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from ...operators._analyses import as_cases
from ...operators._base import TimereachWarning, UsageError, joined
from ...operators._history import index_of
from ...operators._model import Events, Rule, are_graphs, id_texts
from .._reading import DIRECTED_NOTE, ReadOptions, as_bound, read_cases
from .._sources import Loader

_NODE_ARGUMENTS = "seeds", "watch"
_TIME_ARGUMENTS = "start", "stop", "onset"
_USERS_FRAME = 3  # a warning points at the user's call, above this module and the analysis


def read_arguments(given: dict[str, Any], options: ReadOptions) -> dict[str, Any]:
    """Return the arguments for an analysis of `timereach.operators`, from those `given` to its public version.

    The log and the cases are read, times are put in the log's zone, and node ids are folded as the log's are. All
    warnings are raised as one.
    """
    remarks: list[str] = []
    arguments = {**given, "events": _read_log(given, options, remarks.append)}
    for name in _TIME_ARGUMENTS:
        if name in given:
            arguments[name] = as_bound(given[name], options.timezone)
    for name in _NODE_ARGUMENTS:
        if options.fold_case and given.get(name) is not None:
            arguments[name] = [node.casefold() for node in id_texts(given[name]).tolist()]
    if given.get("cases") is not None:
        arguments["cases"] = _read_cases(given["cases"], options, remarks.append)
    if remarks:
        warnings.warn(joined(" ", remarks), TimereachWarning, stacklevel=_USERS_FRAME)
    return arguments


def _read_log(given: dict[str, Any], options: ReadOptions, warn: Callable[[str], None]) -> Any:
    """Read the log in `given`. Events that are already read, and plain rows without options, pass as they are."""
    data = given["events"]
    has_options = options != ReadOptions()
    if isinstance(data, Events) or index_of(data) is not None or are_graphs(data):
        if has_options:
            raise UsageError(
                "These events are read already, so the keywords of reading cannot be applied to them. "
                "Leave those out, or give the path or the data frame instead."
            )
        return data
    data = list(data) if isinstance(data, Iterator) else data
    if _are_plain_rows(data) and not has_options:
        return data

    def note(text: str) -> None:
        if DIRECTED_NOTE in text and given.get("directed") is None:
            warn("The log's header says that it is directed, but its events pass both ways. Add directed=True.")

    ends_matter = Rule.of(None, intervals=given.get("intervals")).uses_ends
    return Loader(options, warn, note, ends_matter=ends_matter).load(data)


def _are_plain_rows(data: Any) -> bool:
    """Return whether `data` is a list of tuples or lists. Named tuples do not count, as their names give the roles."""
    return isinstance(data, list | tuple) and (not data or type(data[0]) in (tuple, list))


def _read_cases(cases: Any, options: ReadOptions, warn: Callable[[str], None]) -> list[tuple[str, Any]]:
    """Return the (node, time) pairs of a file of cases, or of cases in memory."""
    if isinstance(cases, str | os.PathLike):
        return read_cases(os.fsdecode(cases), options, warn)
    return [
        (node.casefold() if options.fold_case else node, as_bound(time, options.timezone))
        for node, time in as_cases(cases)
    ]
