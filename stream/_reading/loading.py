"""This module reads whole logs into memory."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from ...operators._base import InputError, phrase, setting, text_of
from ...operators._model import Events, are_graphs, as_events
from .._base import Reject
from .chunks import CHUNK_BYTES, RecordChunker
from .collector import CellChunk, EventCollector, LogInput
from .containers import DecompressedStream, LogOpener, OpenedLog, RawInput, TextInput
from .detection import AmbiguousColumns, TextLayout, detect, detect_with_folder_columns, first_records
from .diagnostics import Skipped, remarks_on_log
from .formats import LINE
from .options import ReadOptions
from .rows import condition_outcomes
from .times import TimeParser, with_fixed_durations

_MOST_NOTES = 3  # for the files of one archive or folder
_MANY_COMMENTS = 100


class NotALog(InputError):
    """The error for a file in which nothing looks like events. In a folder or an archive, it is passed over."""


class LoadCallbacks(NamedTuple):
    """The callbacks through which loading reports to its caller."""

    note: Callable[[str], None]  # is told how each input was read
    warn: Callable[[str], None]
    progress: Callable[[int, int], None] | None = None  # is told the bytes read, and their total or 0
    ends_matter: bool = False  # whether the spreading rule uses ends, so that missing ones deserve a warning
    on_skipped: Callable[[Skipped], None] = lambda skipped: None  # is told at the end which rows were skipped


def load(data: Any, options: ReadOptions, callbacks: LoadCallbacks) -> Events:
    """Return the events of a list of paths, an open stream, graphs, or a table in memory."""
    if isinstance(data, Events) or are_graphs(data):
        return as_events(data)
    collector = EventCollector(options.strict)
    if isinstance(data, list | tuple) and data and all(isinstance(path, str | os.PathLike) for path in data):
        _FileLoader(options, collector, callbacks).read(map(os.fsdecode, data))
    elif isinstance(data, DecompressedStream):
        _FileLoader(options, collector, callbacks).read([data])
    else:
        from .tables import table_input

        collector.add(table_input(data, "the data", options, {}), callbacks.note)
    events = with_fixed_durations(collector.events(callbacks.warn), options)
    collector.review.add_nodes(events)
    remarks = remarks_on_log(events, options, collector.tally, callbacks.ends_matter)
    for warning in (*collector.review.new_warnings(), *remarks):
        callbacks.warn(warning)
    callbacks.on_skipped(collector.skipped)
    return events


class _FileLoader:
    """A reader of files, folders and archives, which adds each log in them to a collector."""

    def __init__(self, options: ReadOptions, collector: EventCollector, callbacks: LoadCallbacks) -> None:
        self._options = options
        self._collector = collector
        self._note = callbacks.note
        self._warn = callbacks.warn
        self._progress = callbacks.progress or (lambda done, total: None)
        self._opened: list[RawInput] = []
        self._done = self._total = 0
        self._first: tuple[str, TextLayout] | None = None  # the first log of the current archive or folder

    def read(self, paths: Iterable[str | DecompressedStream]) -> None:
        paths = list(paths)
        if all(isinstance(path, str) and os.path.isfile(path) for path in paths):
            self._total = sum(os.path.getsize(path) for path in paths if isinstance(path, str))
        for path in paths:
            passed: list[str] = []
            opener = LogOpener(self._options.encoding, passed.append, self._opened.append)
            self._first = None
            name = path if isinstance(path, str) else path.name
            self._read_all(name, opener.logs_at(path) if isinstance(path, str) else opener.logs_in(path))
            if passed:
                self._note(f"Passed over {', '.join(passed[:_MOST_NOTES])}{', ...' * (len(passed) > _MOST_NOTES)}.")

    def _read_all(self, name: str, logs: Iterator[OpenedLog]) -> None:
        """Add the logs that the path `name` holds. Files that are no logs are passed over, unless all are such."""
        failures = []
        numbers = count(1)

        def note(text: str) -> None:
            if (number := next(numbers)) <= _MOST_NOTES + 1:
                self._note(text if number <= _MOST_NOTES else f"The other files of {name} are read likewise.")

        read = 0
        for log in logs:
            try:
                prepared = self._prepare(log)
            except NotALog as error:
                if not log.among_others or self._options.strict:
                    raise
                failures.append(error)
                continue
            self._collector.add(prepared, note)
            read += 1
        if failures and not read:
            raise failures[0]
        if not read:
            self._collector.names.append(name)
        for error in failures:
            self._warn("Passed over " + text_of(error))

    def _prepare(self, log: OpenedLog) -> LogInput:
        """Detect how a log is to be read, and return it ready for the collector."""
        stated: Any = {
            name: value for name, value in log.stated_options.items() if value and not getattr(self._options, name)
        }
        options = replace(self._options, **stated)
        if not isinstance(log.content, TextInput):
            from .tables import table_input

            return table_input(log.content, log.name, options, log.folder_columns)
        text = log.content
        comments = []
        head = _read_head(text)
        sample = RecordChunker(text.name).cut(head, None)
        if not first_records(sample, 1):
            return LogInput(
                text.name, None, [], lambda part: part, lambda: "nothing but comments or empty lines", options
            )
        try:
            layout = self._detect_layout(log, sample)
            if layout.is_bipartite() and not options.bipartite and options.place is None:
                self._warn(
                    phrase(
                        "{} joins two kinds of node, but an id on both sides is one node. Give {}.",
                        text.name,
                        setting("bipartite", True),
                    )
                )
            first_cells = layout.cells(layout.split(sample)[0])
            time_parser = TimeParser.guess(first_cells.time, options)
        except InputError as error:
            raise (InputError if isinstance(error, AmbiguousColumns) else NotALog)(
                f"{text.name}: " + text_of(error)
            ) from None

        def split(chunk: tuple[bytes, int]) -> CellChunk:
            lines, first = chunk
            fields, passed = layout.split(lines)
            comments.append(passed)
            locations = fields.places

            def reject(i: int, reason: str) -> Reject:
                return Reject(f"{text.name}, {log.unit} {first + locations[i, LINE]}", reason, fields.record(lines, i))

            return CellChunk(layout.cells(fields), reject)

        def describe() -> str:
            if (passed := sum(comments)) > _MANY_COMMENTS:
                self._warn(
                    f"{passed:,} lines of {text.name} begin with # or % and are taken for comments. Quote such ids."
                )
            how = ", ".join([*text.describe(), layout.describe()])
            return how + f"; {passed:,} comment line{'s' * (passed != 1)} passed over" * bool(passed)

        return LogInput(
            text.name,
            time_parser,
            self._chunks(text, head, layout),
            split,
            describe,
            options,
            layout.choice.doubts if layout.choice else (),
            [outcome.marks for outcome in condition_outcomes(first_cells, time_parser or TimeParser(), options)],
        )

    def _detect_layout(self, log: OpenedLog, sample: bytes) -> TextLayout:
        """Return the layout of a text, from a sample of its beginning.

        The files of one archive or folder are one log, so the first decides the columns for those without a header.
        """

        def detected(options: ReadOptions) -> TextLayout:
            return detect_with_folder_columns(
                lambda more: detect(sample, options, folder_columns=more), log.folder_columns, options
            )

        if self._first is None or not log.among_others:
            layout = detected(self._options)
            self._first = log.name, layout
            return layout
        name, first = self._first
        numbers = {role: k + 1 for role, k in first.columns.items() if first.delimiter and " " not in role}
        try:
            layout = detected(self._options)
        except AmbiguousColumns:
            layout = detected(self._options.with_columns(self._options.given() | numbers))
        if not layout.names and layout.delimiter and (layout.delimiter, layout.width) == (first.delimiter, first.width):
            return replace(layout, columns=first.columns, choice=first.choice)
        if layout.role_names() != first.role_names():
            raise AmbiguousColumns(
                f"its columns are not those of {name}. Unpack the files that are logs, and name those."
            )
        return layout

    def _chunks(self, text: TextInput, head: bytes, layout: TextLayout) -> Iterator[tuple[bytes, int]]:
        """Yield chunks of whole records, each with the number of its first line, and report the progress."""
        cutter = RecordChunker(text.name)
        data = head
        line = 1
        while data != b"":
            if data and (chunk := cutter.cut(data, layout)):
                yield chunk, line
                line += int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == 10))
            while len(self._opened) > 1:
                self._done += self._opened.pop(0).status.st_size
            self._progress(self._done + text.raw.offset, self._total)
            data = text.read(CHUNK_BYTES)
        yield cutter.flush() + text.finish(), line


def _read_head(text: TextInput) -> bytes:
    """Read enough of the text's beginning to detect its layout."""
    head = bytearray()
    while (data := text.read(CHUNK_BYTES)) != b"":
        head += data or b""
        if len(head) >= CHUNK_BYTES and (len(first_records(bytes(head), 20)) == 20 or len(head) > 32 * CHUNK_BYTES):
            return bytes(head)
    return bytes(head) + text.finish() + b"\n"
