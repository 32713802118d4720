"""This module loads whole logs from files, tables, topics, state folders and archives."""

from __future__ import annotations

import asyncio
import os
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Unpack

from ...operators._base import (
    InputError,
    TimereachWarning,
    UsageError,
    joined,
    options_of,
    phrase,
    setting,
    with_options,
)
from ...operators._history import Index
from ...operators._model import Events, concatenate
from ...operators._time import Span
from .._base import about_rejects, is_archive, is_state_folder, is_topic
from .._reading import (
    NO_END,
    FilterReview,
    LoadCallbacks,
    ReadKeywords,
    ReadOptions,
    Skipped,
    describe_missing_ends,
    explain_no_events,
    left_out,
    load,
    rows_left_out,
)

if TYPE_CHECKING:
    from .._storage import RunRecord


@with_options(ReadOptions)
def read_events(data: Any, **reading: Unpack[ReadKeywords]) -> Events:
    """Read a log, and return its events in the order of their rows.

    A column is a name, a dotted JSON key or a number from 1; what is not given is detected.
    Rows that cannot be read are skipped with a `TimereachWarning`, or raise `InputError` if `strict`.

    Args:
        data: a path, `"-"` for standard input, a Kafka address, a state folder, an archive, or a list of those; or
            tuples, dictionaries, a dictionary of columns, or a numpy, pandas, Polars or Arrow table.
        **reading: the options of reading.

    >>> calls = {"caller": ["ann"], "callee": ["bob"], "at": [1]}
    >>> list(read_events(calls, source="caller", target="callee", time="at"))
    [('ann', 'bob', 1, 1)]
    """
    remarks: list[str] = []
    options = ReadOptions(**reading)
    events = Loader(options, warn=remarks.append).load(data)
    if remarks:
        warnings.warn(joined(" ", remarks), TimereachWarning, stacklevel=2)
    return events


@dataclass(frozen=True)
class Loader:
    """A reader of whole logs, with its options and callbacks.

    `note` is told how each input was read, and `progress` the bytes read and their total. `kafka` holds further
    keywords for `KafkaSource`. `ends_matter` says that the spreading rule uses ends, so that missing ones deserve a
    warning. `caveat` is told of each kind of event that the log had and the result lacks; without it, those that
    reading does not warn of anyway become warnings. `on_state_folder` is told of each run whose state folder is read.
    """

    options: ReadOptions
    warn: Callable[[str], None]
    note: Callable[[str], None] = lambda _: None
    progress: Callable[[int, int], None] | None = None
    kafka: dict[str, Any] = field(default_factory=dict)
    ends_matter: bool = False
    caveat: Callable[[str], None] | None = None
    on_state_folder: Callable[[RunRecord], None] = lambda record: None

    def load(self, data: Any) -> Events:
        """Return the events of anything that `read_events` takes."""
        data = [data] if isinstance(data, str | os.PathLike) else list(data) if isinstance(data, Iterator) else data
        if not (isinstance(data, list | tuple) and data and all(isinstance(name, str | os.PathLike) for name in data)):
            return self._load_files_or_table(data)
        names = [os.fsdecode(name) for name in data]
        special = {name: is_topic(name) or is_state_folder(name) or is_archive(name) for name in names}
        files = [name for name in names if not special[name]]
        found = [
            self._load_topic(name) if is_topic(name) else self._load_stored(name) for name in names if special[name]
        ]
        events = concatenate([*found, *([self._load_files_or_table(files)] if files else [])])
        if not len(events):
            raise InputError(
                phrase("There are no events in {}. A run keeps them for {}.", ", ".join(names), setting("retain"))
            )
        return events

    def index(self, name: str, directed: bool) -> Index:
        """Open a state folder or an archive for queries, without unpacking its events."""
        if is_state_folder(name):
            from .._storage import open_state_folder

            record = open_state_folder(name, directed)
            index = record.history
            self.note(f"Read {name}: the {len(index):,} events of its latest checkpoint.")
            self.on_state_folder(record)
            for caveat in record.caveats:
                (self.caveat or self.warn)(caveat)
        else:
            from .._storage import archive_index

            index = archive_index(name, directed)
            self.note(f"Opened {name}: {len(index):,} archived events.")
        self._check_meaning_options(name, index)
        return index

    def _check_meaning_options(self, name: str, index: Index) -> None:
        """Refuse options that would change what stored events mean. The options of stays may be repeated unchanged."""
        repeatable = ("place", "linger", "moves") if index.stays() == self.options.stays else ()
        for keyword in (keyword for keyword in self.options.meaning_settings() if keyword not in repeatable):
            raise UsageError(
                phrase(
                    "{} holds events as they were read, so {} cannot be applied to it. Leave that out; "
                    "or write its events to a file with `timereach query --out`, and read that.",
                    name,
                    setting(keyword),
                )
            )

    def _load_stored(self, name: str) -> Events:
        index = self.index(name, directed=False)
        self._tell_caveats(index.caveats(Span()))
        return index.select(index.span())

    def _load_files_or_table(self, data: Any) -> Events:
        callbacks = LoadCallbacks(self.note, self.warn, self.progress, self.ends_matter, self._on_skipped)
        events = load(data, self.options, callbacks)
        if self.options.moves:
            from ...operators._stays import about_tied_stays

            for caveat in about_tied_stays(events):
                (self.caveat or self.warn)(caveat)
        return events

    def _on_skipped(self, skipped: Skipped) -> None:
        self._tell_caveats(about_rejects(skipped.counts, skipped.firsts))

    def _tell_caveats(self, caveats: list[str]) -> None:
        if self.caveat:
            for caveat in caveats:
                self.caveat(caveat)

    def _load_topic(self, url: str) -> Events:
        from .kafka import KafkaSource, read_to_end

        source = KafkaSource(
            url, **self.kafka, **{name: getattr(self.options, name) for name in options_of(ReadOptions)}
        )
        skipped = Skipped()
        review = FilterReview()
        try:
            asyncio.get_running_loop()
        except RuntimeError:
            events, tally = asyncio.run(read_to_end(source, skipped, review, self.warn))
        else:  # as in a notebook
            with ThreadPoolExecutor(1) as thread:
                events, tally = thread.submit(asyncio.run, read_to_end(source, skipped, review, self.warn)).result()
        skipped.check(len(events), url, rows_left_out(tally))
        review.add_nodes(events)
        doubts = review.new_warnings()
        if not len(events):
            remedy = (
                explain_no_events(tally, doubts) if left_out(tally) else ". Publish some, as with `timereach produce`."
            )
            raise InputError(f"There are no events in {url}" + remedy)
        self.note(phrase("Read {}: {}.", url, joined(", ", [f"{len(events):,} events", *left_out(tally)])))
        if self.ends_matter and tally[NO_END]:
            self.warn(describe_missing_ends(tally))
        for warning in (*skipped.warnings(), *(f"{url}: " + doubt for doubt in doubts)):
            self.warn(warning)
        self._on_skipped(skipped)
        return events
