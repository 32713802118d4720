"""Read whole logs into memory."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Any

import numpy as np

from ...operators._core.clock import Clock
from ...operators._core.errors import InputError
from ...operators._core.events import Events
from ...operators._core.threads import in_threads
from .._contracts import Reject
from .chunks import CHUNK, Cutter
from .collector import Collector
from .containers import TextInput
from .detect import detect, first_records
from .fields import LINE, Fields
from .layout import Layout, describe_times
from .options import ReadOptions
from .rows import Rows, decode_rows
from .times import guess_clock


def load(
    data: Any,
    options: ReadOptions,
    note: Callable[[str], None],
    warn: Callable[[str], None],
    progress: Callable[[int, int], None] | None = None,
) -> Events:
    """From a list of paths, or a table. `progress` gets the bytes read and their total, which is 0 if unknown."""
    collector = _collect(data, options, note, progress)
    for warning in collector.skipped.warnings():
        warn(warning)
    return collector.events(warn)


def _collect(
    data: Any, options: ReadOptions, note: Callable[[str], None], progress: Callable[[int, int], None] | None
) -> Collector:
    collector = Collector(options.strict)
    if isinstance(data, Events):
        collector.ready = data
        return collector
    if not (isinstance(data, list | tuple) and data and all(isinstance(path, str | os.PathLike) for path in data)):
        from .tables import read_table

        note(read_table(data, options, collector))
        return collector
    paths = [os.fsdecode(path) for path in data]
    sizes = [os.path.getsize(path) if path != "-" and os.path.isfile(path) else None for path in paths]
    total, done = 0 if None in sizes else sum(size or 0 for size in sizes), 0
    for path in paths:
        with closing(TextInput(path)) as text:
            report = (lambda read, done=done: progress(done + read, total)) if progress else lambda _: None
            note(_read_text(text, options, collector, report))
            done += text.raw.offset
    return collector


def _head(text: TextInput) -> bytes:
    """Enough of the beginning to decide from."""
    head = bytearray()
    while (data := text.read(CHUNK)) != b"":
        head += data or b""
        if len(head) >= CHUNK and (len(first_records(bytes(head), 20)) == 20 or len(head) > 32 * CHUNK):
            return bytes(head)
    text.finish()
    return bytes(head) + b"\n"


def _chunks(text: TextInput, head: bytes, layout: Layout) -> Iterator[bytes]:
    cutter, data = Cutter(text.name), head
    while data != b"":
        if data and (chunk := cutter.cut(data, layout)):
            yield chunk
        data = text.read(CHUNK)
    text.finish()
    yield cutter.all()


def _read_text(text: TextInput, options: ReadOptions, collector: Collector, report: Callable[[int], None]) -> str:
    head = _head(text)
    sample = Cutter(text.name).cut(head, None)
    if not first_records(sample, 1):
        collector.end_input(text.name, None)
        return f"Read {text.name}: no events."
    try:
        layout = detect(sample, options)
    except InputError as error:
        raise InputError(f"{text.name}: {error}") from None
    clock: Clock | None = guess_clock(layout.split(sample)[0].column(2))

    def decode(chunk: bytes) -> tuple[bytes, Fields, Rows, int, int]:
        fields, comments = layout.split(chunk)
        lines = int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == 10))
        return chunk, fields, decode_rows(layout.cells(fields), clock), lines, comments

    line, comments = 1, 0
    for chunk, fields, rows, lines, more_comments in in_threads(decode, _chunks(text, head, layout)):

        def reject(i: int, cause: str, chunk: bytes = chunk, fields: Fields = fields, line: int = line) -> Reject:
            return Reject(f"{text.name}, line {line + fields.places[i, LINE]}", cause, fields.record(chunk, i))

        collector.add(rows, reject)
        line, comments = line + lines, comments + more_comments
        report(text.raw.offset)
    count = collector.end_input(text.name, clock)
    how = f"{'gzip, ' * bool(text.gzip)}{layout.describe()}{describe_times(clock)}"
    passed = f"; {comments:,} comment line{'s' * (comments != 1)} passed over" * bool(comments)
    return f"Read {text.name}: {count:,} event{'s' * (count != 1)}; {how}{passed}."
