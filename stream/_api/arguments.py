"""This module reads an analysis's log, and interprets its other arguments as the command line would."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

from ...operators._analyses import as_cases
from ...operators._base import TimereachWarning, UsageError, joined, options_of, setting
from ...operators._history import index_of
from ...operators._model import Events, Rule, are_graphs, as_events, id_texts
from .._reading import DIRECTED_NOTE, ReadOptions, as_bound, is_dated, read_cases
from .._sources import Loader

if TYPE_CHECKING:
    from .._storage import RunRecord

_NODE_ARGUMENTS = "seeds", "watch"
_TIME_ARGUMENTS = "start", "stop", "onset"
_USERS_FRAME = 3  # a warning points at the user's call, above this module and the analysis


def read_arguments(given: dict[str, Any], options: ReadOptions, caveats: list[str] | None) -> dict[str, Any]:
    """Return the arguments for an analysis of `timereach.operators`, from those `given` to its public version.

    The log and the cases are read, times are put in the log's zone, and node ids are folded as the log's are. All
    warnings are raised as one. If a list of `caveats` is given, it gets those about events that the log lacks.
    """
    remarks: list[str] = []
    log = _read_log(given, options, remarks.append, caveats)
    arguments = {**given, "events": log}
    for name in (name for name in _TIME_ARGUMENTS if given.get(name) is not None):
        arguments[name] = as_bound(given[name], options.timezone, _is_dated(log))
    for name in _NODE_ARGUMENTS:
        if options.fold_case and given.get(name) is not None:
            arguments[name] = [node.casefold() for node in id_texts(given[name]).tolist()]
    if given.get("cases") is not None:
        arguments["cases"] = _read_cases(given["cases"], options, remarks.append)
    if remarks:
        warnings.warn(joined(" ", remarks), TimereachWarning, stacklevel=_USERS_FRAME)
    return arguments


def _read_log(
    given: dict[str, Any], options: ReadOptions, warn: Callable[[str], None], caveats: list[str] | None
) -> Any:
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
    caveat = None if caveats is None else caveats.append
    compare = partial(_compare_with_run, given, options, warn)
    return Loader(options, warn, note, ends_matter=ends_matter, caveat=caveat, on_state_folder=compare).load(data)


def _compare_with_run(
    given: dict[str, Any], options: ReadOptions, warn: Callable[[str], None], record: RunRecord
) -> None:
    """Warn if a call asks a state folder another question than its run answered."""
    rule = Rule.of(record.history.stays(), **{name: given[name] for name in options_of(Rule) if name in given})
    bounds = [given[name] for name in _TIME_ARGUMENTS if given.get(name) is not None]
    window = [setting("start", record.window_opening())] if record.window and not bounds else []
    for text in filter(None, (record.other_settings(rule, window), record.zone_to_give(options.timezone, bounds))):
        warn(text)


def _is_dated(log: Any) -> bool:
    """Tell whether a log's times are dates or Unix times."""
    if (index := index_of(log)) is not None:
        extent = index.extent()
        return extent is not None and is_dated(index.clock, *extent)
    events = log if isinstance(log, Events) else as_events(log[:1] if _are_plain_rows(log) else ())
    return bool(len(events)) and is_dated(events.clock, int(events.start.min()), int(events.start.max()))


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
