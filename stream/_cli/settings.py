"""This module turns flags into the library's objects, and opens the logs.

Flags are checked before any input is read.
"""

from __future__ import annotations

import os
from argparse import Namespace
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...operators._analyses import Question, check_event_graph, within_hops
from ...operators._base import InputError, UsageError, options_of, setting
from ...operators._history import Combined, Index
from ...operators._links import rule_for
from ...operators._matrix import Workers, workers_for
from ...operators._methods import METHODS, MethodSettings, choose_method
from ...operators._model import Events, Rule
from ...operators._time import NEVER, Duration
from .._base import is_archive, is_state_folder, is_topic
from .._reading import DIRECTED_NOTE, ReadOptions, as_bound, is_dated
from .._sources import Loader
from . import cautions, console
from .extent import extent_of

if TYPE_CHECKING:
    from .._storage import RunRecord

_BOUNDS = "start", "stop", "at", "forget_after", "onset"  # the options whose values are times


def localise_bounds(options: Namespace) -> None:
    """Rewrite the times of --from and the like: dates are in the log's --timezone, and times of day become seconds."""
    options.typed_bounds = {name: given for name in _BOUNDS if (given := getattr(options, name, None))}
    _read_bounds(options, dated=False)


def _read_bounds(options: Namespace, dated: bool) -> None:
    timezone = ReadOptions(timezone=getattr(options, "timezone", None)).timezone
    for name, typed in options.typed_bounds.items():
        setattr(options, name, as_bound(typed, timezone, dated))


def _read_bounds_for(log: Events | Index, options: Namespace) -> None:
    """Read the times again, now that the log is known. In a log of dates or Unix times, 20040701 is a day."""
    if options.typed_bounds and (extent := extent_of(log)) and is_dated(extent.clock, extent.first or 0, extent.last):
        _read_bounds(options, dated=True)


def given_options(declaring: Any, options: Namespace) -> dict[str, Any]:
    """Return the values of the options that the dataclass `declaring` declares, by keyword."""
    return {name: getattr(options, name) for name in options_of(declaring)}


def reading(options: Namespace) -> dict[str, Any]:
    """Return the keywords that say how a log is read."""
    return given_options(ReadOptions, options)


def kafka(options: Namespace) -> dict[str, Any]:
    """Return the keywords that say how a topic is read, if the command has them."""
    return {name: getattr(options, name) for name in ("start_at", "record_time") if hasattr(options, name)}


def rule(options: Namespace, log: Events | Index | None = None) -> Rule:
    """Return the spreading rule.

    Pass the `log` once it is open, because an archive or a state folder says itself whether it holds stays.
    """
    given = {name: value for name, value in given_options(Rule, options).items() if value is not None}
    return Rule.of(ReadOptions(**reading(options)).stays, **given) if log is None else rule_for(log, **given)


def fold_nodes(options: Namespace) -> None:
    """Under --fold-case, fold the node ids among the options, so that a node may be named in any case."""
    for name in ("nodes", "watch", "sources", "targets", "path") if getattr(options, "fold_case", False) else ():
        if (given := getattr(options, name, None)) and (name != "sources" or options.command == "query"):
            setattr(options, name, given.casefold() if isinstance(given, str) else [node.casefold() for node in given])


def method_settings(name: str, options: Namespace) -> dict[str, Any]:
    """Return the options of the method `name` that were given, by keyword."""
    return {flag: value for flag, value in given_options(METHODS[name], options).items() if value is not None}


def method(options: Namespace) -> MethodSettings:
    """Return the settings of the chosen method. Raise if a flag of another method was given."""
    own = method_settings(options.method, options)
    for name in METHODS:
        for flag in method_settings(name, options).keys() - own.keys():
            raise UsageError(f"--{flag} means nothing to --method {options.method}. Drop it, or use --method {name}.")
    return METHODS[options.method](**own)


def read_ids(path: str) -> list[str]:
    """Read a file that has one node id on each line."""
    try:
        return [line for line in map(str.strip, Path(path).read_text("utf-8-sig").splitlines()) if line]
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as that, with one node id on each line.") from None


@contextmanager
def question(options: Namespace, shown: bool = False) -> Iterator[Question]:
    """Yield the question that the flags ask, with its cluster open during the block.

    `shown` says that the snapshots appear in a page or a figure, and so need no other output.
    """
    local = _local_question(options, shown)
    with workers(options) as chosen:
        yield replace(local, workers=chosen)


@contextmanager
def workers(options: Namespace) -> Iterator[Workers]:
    """Yield the workers: this machine's threads, or a cluster that is open during the block."""
    if not options.cluster:
        yield Workers(options.memory)
        return
    from .._cluster import Cluster

    with Cluster(options.cluster) as cluster:
        yield workers_for(options.memory, cluster)


def _local_question(options: Namespace, shown: bool) -> Question:
    """Return the question without a cluster. Snapshots that have no other output are sent to standard output."""
    if options.every and not options.snapshots and not shown:  # snapshots that were asked for must go somewhere
        if options.out == "-":
            raise UsageError("Snapshots and --out would both go to standard output. Give --snapshots PATH.")
        options.snapshots = "-"
    if options.event_sizes:
        check_event_graph(rule(options), choose_method(method(options)))
    listed = read_ids(options.watch_file) if options.watch_file else []
    watched = [*options.watch, *(map(str.casefold, listed) if options.fold_case else listed)]
    return Question(
        rule(options),
        Workers(options.memory),
        within_hops(choose_method(method(options), watched), getattr(options, "max_hops", None)),
        every=Duration.optional(options.every, "every"),
        window=Duration.optional(options.window, "window"),
        start=options.start,
        stop=options.stop,
    )


def is_file(name: str) -> bool:
    return name != "-" and not is_topic(name)


def each_path(outputs: Mapping[str, str | list[str] | None]) -> Iterator[tuple[str, str]]:
    """Yield each path that was given, after its option's name. A repeatable option has a list of them."""
    for name, given in outputs.items():
        for path in [given] if isinstance(given, str) else given or ():
            yield name, path


def check_outputs(inputs: Sequence[str], **outputs: str | list[str] | None) -> None:
    """Refuse an output that cannot be written, or that would overwrite an input or another output."""
    taken = {os.path.realpath(path) if is_file(path) else path: "an input" for path in inputs if path != "-"}
    for flag, path in each_path(outputs):
        flag = flag.replace("_", "-")
        if flag in ("out", "event-sizes", "pairs"):
            from .._output import table_format

            table_format(path)
        elif flag == "plot":
            from .._output import check_plot

            check_plot(path)
        place = os.path.realpath(path) if is_file(path) else path
        if place in taken and place != os.devnull:
            raise UsageError(f"The output {path} is also {taken[place]}. Choose another place.")
        taken[place] = f"given to --{flag}"
        if is_file(path) and (os.path.isdir(place) or not os.path.isdir(os.path.dirname(place))):
            raise UsageError(f"The output {path} cannot be written. Name a file in a folder that exists.")


def note(options: Namespace, text: str) -> None:
    """Print a note on how a log is read. Warn if it says that the log is directed, but --directed is missing."""
    console.say(text)
    if DIRECTED_NOTE in text and not getattr(options, "directed", True):
        console.warn("The log's header says that it is directed, but its events pass both ways. Add --directed.")


def _loader(options: Namespace, caveats: list[str] | None, progress: Any = None) -> Loader:
    return Loader(
        ReadOptions(**reading(options)),
        console.warn,
        partial(note, options),
        progress,
        kafka(options),
        ends_matter=hasattr(options, "intervals") and rule(options).uses_ends,
        caveat=None if caveats is None else caveats.append,
        on_state_folder=partial(_compare_with_run, options),
    )


def _compare_with_run(options: Namespace, record: RunRecord) -> None:
    """Warn if a command asks a state folder another question than its run answered."""
    more = []
    if options.command == "replay" and record.window and not options.window:
        more.append(setting("window", record.window))
    elif options.command == "trace" and record.window and options.start is None and options.stop is None:
        more.append(setting("start", record.window_opening()))
    if hasattr(options, "intervals"):
        warning = record.other_settings(rule(options, record.history), more)
    else:
        is_forgotten = (
            record.settings.get("directed") and not record.history.stays() and not getattr(options, "directed", True)
        )
        warning = f"The run in {record.name} was directed. For its answers, give --directed" if is_forgotten else None
    for text in filter(None, (warning, record.zone_to_give(options.timezone, list(options.typed_bounds.values())))):
        console.warn(text)


def open_logs(logs: Sequence[str], options: Namespace, caveats: list[str] | None = None) -> Events | Index:
    """Return the logs as one index if all are archives or state folders, and else as loaded events.

    An index unpacks only what is asked for. If a list of `caveats` is given, it gets those about what the logs lack.
    """
    if not all(is_archive(log) or is_state_folder(log) for log in logs):
        return load_logs(logs, options, caveats)
    index = Combined([_loader(options, caveats).index(log, options.directed) for log in logs], options.directed)
    _read_bounds_for(index, options)
    return index


def load_logs(logs: Sequence[str], options: Namespace, caveats: list[str] | None = None) -> Events:
    """Read all events of the logs, and warn of flags that do not suit them."""
    with console.progress("Reading") as progress:
        events = _loader(options, caveats, progress).load(list(logs))
    _read_bounds_for(events, options)
    if hasattr(options, "intervals") and not getattr(options, "per", None):
        cautions.warn_of_durations(events, rule(options, events), ReadOptions(**reading(options)))
    cautions.warn_of_bounds(
        options,
        events.clock,
        int(events.start.min()),
        int(events.end.max(initial=events.start.max(), where=events.end < NEVER)),
    )
    return events
