"""Read an analysis's log, and take its other arguments as the command line would."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from ...operators._analyses import as_cases
from ...operators._base import TimereachWarning, UsageError, joined
from ...operators._history import index_of
from ...operators._model import Events, are_graphs, id_texts
from .._reading import DIRECTED, ReadOptions, as_bound, read_cases
from .._sources import Loader

_NODES = "seeds", "watch"
_TIMES = "start", "stop", "onset"
_USERS_FRAME = 3  # above `as_read` and the analysis


def as_read(given: dict[str, Any], options: ReadOptions) -> dict[str, Any]:
    """The arguments for an analysis of `timereach.operators`."""
    remarks: list[str] = []
    arguments = {**given, "events": _events(given, options, remarks.append)}
    for name in _TIMES:
        if name in given:
            arguments[name] = as_bound(given[name], options.timezone)
    for name in _NODES:
        if options.fold_case and given.get(name) is not None:
            arguments[name] = [node.casefold() for node in id_texts(given[name]).tolist()]
    if given.get("cases") is not None:
        arguments["cases"] = _cases(given["cases"], options, remarks.append)
    if remarks:
        warnings.warn(joined(" ", remarks), TimereachWarning, stacklevel=_USERS_FRAME)
    return arguments


def _events(given: dict[str, Any], options: ReadOptions, warn: Callable[[str], None]) -> Any:
    data = given["events"]
    says_how = options != ReadOptions()
    if isinstance(data, Events) or index_of(data) is not None or are_graphs(data):
        if says_how:
            raise UsageError(
                "These events are read already, so the keywords of reading cannot be applied to them. "
                "Leave those out, or give the path or the data frame instead."
            )
        return data
    data = list(data) if isinstance(data, Iterator) else data
    if _are_plain_rows(data) and not says_how:
        return data

    def note(text: str) -> None:
        if DIRECTED in text and given.get("directed") is None:
            warn("The log's header says that it is directed, but its events pass both ways. Add directed=True.")

    ends_matter = given.get("intervals") not in (None, "start")
    return Loader(options, warn, note, ends_matter=ends_matter).load(data)


def _are_plain_rows(data: Any) -> bool:
    """A named tuple is not, as its names say which field is which."""
    return isinstance(data, list | tuple) and (not data or type(data[0]) in (tuple, list))


def _cases(cases: Any, options: ReadOptions, warn: Callable[[str], None]) -> list[tuple[str, Any]]:
    if isinstance(cases, str | os.PathLike):
        return read_cases(os.fsdecode(cases), options, warn)
    return [
        (node.casefold() if options.fold_case else node, as_bound(time, options.timezone))
        for node, time in as_cases(cases)
    ]
