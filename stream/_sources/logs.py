"""Everything that serves as a LOG: files and tables, topics, and state folders."""

from __future__ import annotations

import asyncio
import os
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from ...operators._base import InputError, TimereachWarning
from ...operators._history import TemporalIndex, TemporalStore
from ...operators._model import Events, concatenate
from .._base import is_archive, is_state, is_topic
from .._reading import Column, ReadOptions, Skipped, load


def read_events(
    data: Any,
    *,
    source: Column | None = None,
    target: Column | None = None,
    time: Column | None = None,
    end: Column | None = None,
    duration: Column | None = None,
    strict: bool = False,
    time_format: str | None = None,
    time_unit: str | None = None,
    timezone: str | None = None,
    encoding: str | None = None,
) -> Events:
    """Events, in the order of their rows.

    `data` is a path, `"-"` for standard input, a Kafka address, a state folder, an archive, or a list of those;
    or tuples, dictionaries, a dictionary of columns, or a numpy, pandas, Polars or Arrow table.
    A column is a name, a dotted JSON key or a number from 1; what is not given is detected.
    Rows that cannot be read are skipped with a `TimereachWarning`, or raise `InputError` if `strict`.
    The other options are as the flags of the same names.
    """
    remarks: list[str] = []
    options = ReadOptions(source, target, time, end, duration, strict, time_format, time_unit, timezone, encoding)
    events = Loader(options, warn=remarks.append).load(data)
    if remarks:
        warnings.warn(" ".join(remarks), TimereachWarning, stacklevel=2)
    return events


@dataclass(frozen=True)
class Loader:
    """`note` hears how each input was read, and `progress` the bytes read and their total."""

    options: ReadOptions
    warn: Callable[[str], None]
    note: Callable[[str], None] = lambda _: None
    progress: Callable[[int, int], None] | None = None
    kafka: dict[str, Any] = field(default_factory=dict)

    def load(self, data: Any) -> Events:
        data = [data] if isinstance(data, str | os.PathLike) else list(data) if isinstance(data, Iterator) else data
        if not (isinstance(data, list | tuple) and data and all(isinstance(name, str | os.PathLike) for name in data)):
            return self._plain(data)
        names = [os.fsdecode(name) for name in data]
        special = {name: is_topic(name) or is_state(name) or is_archive(name) for name in names}
        plain = [name for name in names if not special[name]]
        found = [
            self._topic(name) if is_topic(name) else self.index(name, False).slice() for name in names if special[name]
        ]
        events = concatenate([*found, *([self._plain(plain)] if plain else [])])
        if not len(events):
            raise InputError(f"There are no events in {', '.join(names)}. A run keeps them for --retain.")
        return events

    def index(self, name: str, directed: bool) -> TemporalIndex:
        """One LOG, ready for queries. Archives are not unpacked."""
        if is_state(name):
            from .._storage import StateFolder

            index = StateFolder(Path(name)).history(directed)
            self.note(f"Read {name}: the {len(index):,} events of its latest checkpoint.")
        elif is_archive(name):
            from .._storage import open_archive

            index = open_archive(name, directed=directed)
            self.note(f"Opened {name}: {len(index):,} archived events.")
        else:
            index = TemporalStore(self.load(name), directed=directed)
        return index

    def _plain(self, data: Any) -> Events:
        return load(data, self.options, self.note, self.warn, self.progress)

    def _topic(self, url: str) -> Events:
        from .kafka import KafkaSource, read_to_end

        source, skipped = KafkaSource(url, **self.kafka, **asdict(self.options)), Skipped()
        try:
            asyncio.get_running_loop()
        except RuntimeError:
            events = asyncio.run(read_to_end(source, skipped))
        else:  # as in a notebook
            with ThreadPoolExecutor(1) as thread:
                events = thread.submit(asyncio.run, read_to_end(source, skipped)).result()
        skipped.check(len(events), url)
        if not len(events):
            raise InputError(f"There are no events in {url}. Publish some, as with `timereach produce`.")
        self.note(f"Read {url}: {len(events):,} events.")
        for warning in skipped.warnings():
            self.warn(warning)
        return events
