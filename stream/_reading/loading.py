"""Read whole logs into memory."""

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
from .chunks import CHUNK, Cutter
from .collector import Collector, Input, Part
from .containers import Found, Opener, RawInput, TextInput, Unpacked
from .detection import Ambiguous, Layout, detect, first_records, with_partition
from .diagnostics import about_log
from .formats import LINE
from .options import ReadOptions
from .times import Spelling, lasting

_MOST_NOTES = 3  # for the files of one archive or folder
_MANY_COMMENTS = 100


class NoLog(InputError):
    """Nothing in it looks like events."""


class Listeners(NamedTuple):
    note: Callable[[str], None]  # hears how each input was read
    warn: Callable[[str], None]
    progress: Callable[[int, int], None] | None = None  # gets the bytes read and their total, or 0
    ends_matter: bool = False  # to the rule


def load(data: Any, options: ReadOptions, listeners: Listeners) -> Events:
    """From a list of paths, an open stream, or a table."""
    if isinstance(data, Events) or are_graphs(data):
        return as_events(data)
    collector = Collector(options.strict)
    if isinstance(data, list | tuple) and data and all(isinstance(path, str | os.PathLike) for path in data):
        _Files(options, collector, listeners).read(map(os.fsdecode, data))
    elif isinstance(data, Unpacked):
        _Files(options, collector, listeners).read([data])
    else:
        from .tables import table_input

        collector.add(table_input(data, "the data", options, {}), listeners.note)
    events = lasting(collector.events(listeners.warn), options)
    for remark in about_log(events, options, collector.tally, listeners.ends_matter):
        listeners.warn(remark)
    return events


class _Files:
    def __init__(self, options: ReadOptions, collector: Collector, listeners: Listeners) -> None:
        self._options = options
        self._collector = collector
        self._note = listeners.note
        self._warn = listeners.warn
        self._progress = listeners.progress or (lambda done, total: None)
        self._opened: list[RawInput] = []
        self._done = self._total = 0
        self._first: tuple[str, Layout] | None = None  # of the archive or folder under way

    def read(self, paths: Iterable[str | Unpacked]) -> None:
        paths = list(paths)
        if all(isinstance(path, str) and os.path.isfile(path) for path in paths):
            self._total = sum(os.path.getsize(path) for path in paths if isinstance(path, str))
        for path in paths:
            passed: list[str] = []
            opener = Opener(self._options.encoding, passed.append, self._opened.append)
            self._first = None
            name = path if isinstance(path, str) else path.name
            self._read_all(name, opener.logs_at(path) if isinstance(path, str) else opener.logs_in(path))
            if passed:
                self._note(f"Passed over {', '.join(passed[:_MOST_NOTES])}{', ...' * (len(passed) > _MOST_NOTES)}.")

    def _read_all(self, name: str, logs: Iterator[Found]) -> None:
        failures = []
        numbers = count(1)

        def note(text: str) -> None:
            if (number := next(numbers)) <= _MOST_NOTES + 1:
                self._note(text if number <= _MOST_NOTES else f"The other files of {name} are read likewise.")

        read = 0
        for found in logs:
            try:
                source = self._input(found)
            except NoLog as error:
                if not found.among_others or self._options.strict:
                    raise
                failures.append(error)
                continue
            self._collector.add(source, note)
            read += 1
        if failures and not read:
            raise failures[0]
        if not read:
            self._collector.names.append(name)
        for error in failures:
            self._warn("Passed over " + text_of(error))

    def _input(self, found: Found) -> Input:
        said: Any = {name: value for name, value in found.said.items() if value and not getattr(self._options, name)}
        options = replace(self._options, **said)
        if not isinstance(found.content, TextInput):
            from .tables import table_input

            return table_input(found.content, found.name, options, found.partition)
        text = found.content
        comments = []
        head = _head(text)
        sample = Cutter(text.name).cut(head, None)
        if not first_records(sample, 1):
            return Input(text.name, None, [], lambda part: part, lambda: "nothing but comments or empty lines", options)
        try:
            layout = self._layout(found, sample)
            if layout.is_bipartite() and not options.bipartite and options.place is None:
                self._warn(
                    phrase(
                        "{} joins two kinds of node, but an id on both sides is one node. Give {}.",
                        text.name,
                        setting("bipartite", True),
                    )
                )
            spelling = Spelling.guess(layout.cells(layout.split(sample)[0]).time, options)
        except InputError as error:
            raise (InputError if isinstance(error, Ambiguous) else NoLog)(f"{text.name}: " + text_of(error)) from None

        def cut(chunk: tuple[bytes, int]) -> Part:
            lines, first = chunk
            fields, passed = layout.split(lines)
            comments.append(passed)
            places = fields.places

            def reject(i: int, cause: str) -> Reject:
                return Reject(f"{text.name}, {found.unit} {first + places[i, LINE]}", cause, fields.record(lines, i))

            return Part(layout.cells(fields), reject)

        def describe() -> str:
            if (passed := sum(comments)) > _MANY_COMMENTS:
                self._warn(
                    f"{passed:,} lines of {text.name} begin with # or % and are taken for comments. Quote such ids."
                )
            how = ", ".join([*text.describe(), layout.describe()])
            return how + f"; {passed:,} comment line{'s' * (passed != 1)} passed over" * bool(passed)

        return Input(
            text.name,
            spelling,
            self._chunks(text, head, layout),
            cut,
            describe,
            options,
            layout.choice.doubts if layout.choice else (),
        )

    def _layout(self, found: Found, sample: bytes) -> Layout:
        """The files of one archive are one log, so the first settles the columns for those without a header."""

        def detected(options: ReadOptions) -> Layout:
            return with_partition(lambda more: detect(sample, options, constants=more), found.partition, options)

        if self._first is None or not found.among_others:
            layout = detected(self._options)
            self._first = found.name, layout
            return layout
        name, first = self._first
        numbers = {role: k + 1 for role, k in first.columns.items() if first.delimiter and " " not in role}
        try:
            layout = detected(self._options)
        except Ambiguous:
            layout = detected(self._options.with_columns(self._options.given() | numbers))
        if not layout.names and layout.delimiter and (layout.delimiter, layout.width) == (first.delimiter, first.width):
            return replace(layout, columns=first.columns, choice=first.choice)
        if layout.role_names() != first.role_names():
            raise Ambiguous(f"its columns are not those of {name}. Unpack the files that are logs, and name those.")
        return layout

    def _chunks(self, text: TextInput, head: bytes, layout: Layout) -> Iterator[tuple[bytes, int]]:
        """Whole records, with the number of their first line."""
        cutter = Cutter(text.name)
        data = head
        line = 1
        while data != b"":
            if data and (chunk := cutter.cut(data, layout)):
                yield chunk, line
                line += int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == 10))
            while len(self._opened) > 1:
                self._done += self._opened.pop(0).status.st_size
            self._progress(self._done + text.raw.offset, self._total)
            data = text.read(CHUNK)
        yield cutter.all() + text.finish(), line


def _head(text: TextInput) -> bytes:
    """Enough of the beginning to decide from."""
    head = bytearray()
    while (data := text.read(CHUNK)) != b"":
        head += data or b""
        if len(head) >= CHUNK and (len(first_records(bytes(head), 20)) == 20 or len(head) > 32 * CHUNK):
            return bytes(head)
    return bytes(head) + text.finish() + b"\n"
