"""This module stores watches and their alerts in a state folder, as an SQLite database.

Each change is durable before it takes effect.
"""

from __future__ import annotations

import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...operators._base import InputError, TimereachError
from ...operators._watches import CONFIRMED, WITHDRAWN, AlertRecord, Ledger, LedgerChange, Watch, WatchRecord
from .._base import from_json, sync_folder, to_json

VERSION = 2
FILE_NAME = "watches.sqlite"
# A row's value is JSON. These are the kinds of row:
# - `watch`: the definition of the watch `name`.
# - `cause`: a target or a limit for which the watch `name` has raised the alert `number`.
# - `alert`: the notice `number`, for as long as it is kept.
# - `marks`: what has become of the alert whose id is `name`. From version 2 on.
# - `seen`: one row with the watched ids that have had an event. From version 2 on.
# - `counts`: one row of counters, among them the number of all other rows.
# Version 2 only adds rows and keys, so a file of version 1 gets the new number with its next change.
_SCHEMA = """CREATE TABLE records (kind TEXT, name TEXT, number INTEGER, value BLOB, checksum INTEGER,
    PRIMARY KEY (kind, name, number)) WITHOUT ROWID"""
_KINDS = "watch", "cause", "alert", "marks", "seen", "counts"
# These errors mean that the file cannot be used just now, not that it is damaged.
_ACCESS_ERRORS = (
    sqlite3.SQLITE_BUSY,
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_PERM,
)


@dataclass
class _SqliteTransaction:
    """An open transaction, which keeps count of the rows that the table will have after it."""

    database: sqlite3.Connection
    rows: int

    def add(self, kind: str, name: str, number: int, value: Any) -> None:
        _write_row(self.database, kind, name, number, value)
        self.rows += 1

    def delete(self, condition: str, *values: Any) -> None:
        self.rows -= self.database.execute(f"DELETE FROM records WHERE {condition}", values).rowcount


class SqliteLedger(Ledger):
    """The watches and alerts of a run, backed by a database file that is created with the first watch."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._path = folder / FILE_NAME
        self._database: sqlite3.Connection | None = None
        self._is_closed = False
        self._is_folder_synced = False  # whether it was synced since the database and its log were created
        self._rows = 0  # the rows besides `counts`; counting them for each alert would hold up ingestion
        if self._path.exists():
            try:
                self._load()
            except (sqlite3.Error, ValueError, KeyError, TypeError) as error:
                self.close()
                if isinstance(error, InputError):
                    raise
                if getattr(error, "sqlite_errorcode", 0) & 0xFF in _ACCESS_ERRORS:
                    raise OSError(f"Cannot open {self._path}: {error}. Check its disk and permissions.") from None
                raise InputError(
                    f"{self._path} is damaged ({error}). Restore it from a backup; or remove it, and put the watches "
                    "again."
                ) from None

    def close(self) -> None:
        with self._changing:
            self._is_closed = True
            if self._database:
                self._database.close()

    def _store_delivered(self) -> None:
        """Store the progress without waiting for the disk, as losing it only repeats alerts."""
        with suppress(OSError), self._transaction(LedgerChange(self.ended, self.withdrawn), durable=False):
            pass

    def _store(self, change: LedgerChange) -> None:
        with self._transaction(change) as transaction:
            for name, entry in change.watches.items():
                self._write_watch(transaction, name, entry)
            for number, notice in enumerate(change.notices, self.last_notice + 1):
                transaction.add("alert", "", number, _notice_state(notice))
                if not notice.is_withdrawal:
                    transaction.add("cause", notice.alert["watch"], number, notice.cause)
            for alert_id, marks in change.marks.items():
                transaction.delete("kind = 'marks' AND name = ?", alert_id)
                transaction.add("marks", alert_id, 0, sorted(marks))
            if change.dropped:
                last_dropped = self.last_notice - len(self.notices) + len(change.dropped)
                transaction.delete("kind = 'alert' AND name = '' AND number <= ?", last_dropped)
            for alert_id in (one.alert["id"] for one in change.dropped):
                if alert_id in self.marks or alert_id in change.marks:
                    transaction.delete("kind = 'marks' AND name = ?", alert_id)
            if change.seen_ids is not None:
                transaction.delete("kind = 'seen'")
                transaction.add("seen", "", 0, sorted(change.seen_ids))

    def _write_watch(self, transaction: _SqliteTransaction, name: str, entry: WatchRecord | None) -> None:
        """Store or replace the watch `name`, or delete it if `entry` is None. Causes that `entry` lacks are deleted."""
        transaction.delete("kind = 'watch' AND name = ?", name)
        if entry is None or not entry.raised:
            transaction.delete("kind = 'cause' AND name = ?", name)
        else:
            for cause in self.entries[name].raised - entry.raised:
                transaction.delete("kind = 'cause' AND name = ? AND value = ?", name, to_json(cause))
        if entry is not None:
            transaction.add("watch", name, 0, _entry_state(entry))

    @contextmanager
    def _transaction(self, change: LedgerChange, durable: bool = True) -> Iterator[_SqliteTransaction]:
        """Yield a transaction, and commit it together with the `counts` row as it is after `change`."""
        if self._is_closed:
            raise TimereachError(f"The run on {self._path.parent} has ended. Start it again to change its watches.")
        try:
            with self._connected() as database:
                if not self._is_folder_synced:
                    database.execute("PRAGMA journal_mode = WAL")
                database.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
                database.execute("BEGIN")
                (version,) = database.execute("PRAGMA user_version").fetchone()
                if not version:
                    database.execute(_SCHEMA)
                if version != VERSION:
                    database.execute(f"PRAGMA user_version = {VERSION}")
                transaction = _SqliteTransaction(database, self._rows)
                yield transaction
                counts = {
                    "ended": change.ended,
                    "raised": self.last_notice + len(change.notices),
                    "delivered": self.delivered_to_all,
                    "rows": transaction.rows,
                    "withdrawn": change.withdrawn,
                    "destinations": self.delivered,
                }
                _write_row(database, "counts", "", 0, counts)
            self._rows = transaction.rows
            if not self._is_folder_synced:
                sync_folder(self._path.parent)
            self._is_folder_synced = True
        except sqlite3.Error as error:
            raise OSError(f"Cannot write to {self._path}: {error}. Make room on its disk.") from None

    def _connected(self) -> sqlite3.Connection:
        if self._database is None:
            self._database = sqlite3.connect(self._path, isolation_level=None, check_same_thread=False)
            self._database.execute("PRAGMA locking_mode = EXCLUSIVE")  # so that it needs no shared memory
        return self._database

    def _load(self) -> None:
        """Read and check the whole database. Damage raises ValueError, or another error of decoding.

        SQLite has no checksums, so each row has its own, and the rows are counted.
        """
        database = self._connected()
        (version,) = database.execute("PRAGMA user_version").fetchone()
        if version > VERSION:
            raise InputError(f"{self._path} has format {version}, from a newer timereach. Upgrade to use it.")
        if not version and not database.execute("SELECT * FROM sqlite_master").fetchone():
            return  # the first transaction was cut off
        if not version or database.execute("PRAGMA integrity_check").fetchone() != ("ok",):
            raise ValueError("its structure is wrong")
        found: dict[str, list[tuple[str, Any]]] = {kind: [] for kind in _KINDS}
        for kind, name, number, value, checksum in database.execute(
            "SELECT * FROM records ORDER BY kind, name, number"
        ):
            if checksum != _checksum(kind, name, number, value):
                raise ValueError("a checksum is wrong")
            found[kind].append((name, from_json(value)))
        ((_, counts),) = found.pop("counts")
        if counts["rows"] != sum(map(len, found.values())):
            raise ValueError("records are missing")
        self._rows = counts["rows"]
        self.ended = counts["ended"]
        self.last_notice = counts["raised"]
        self.withdrawn = counts.get("withdrawn", 0)
        self.delivered_to_all = counts["delivered"]
        self.delivered = counts.get("destinations", {})
        self.entries.update((name, _entry_from(name, state)) for name, state in found["watch"])
        for name, cause in found["cause"]:
            self.entries[name].raised.add(cause)
        self.notices.extend(_notice_from(state) for _, state in found["alert"])
        self.marks = {alert_id: set(marks) for alert_id, marks in found["marks"]}
        self.seen_ids = {node for _, ids in found["seen"] for node in ids}
        for notice in (notice for notice in self.notices if notice.held):
            if not self.marks.get(notice.alert["id"], set()) & {CONFIRMED, WITHDRAWN}:
                self.unconfirmed[notice.alert["id"]] = notice


def _notice_state(notice: AlertRecord) -> dict[str, Any]:
    state = {"alert": notice.alert, "times": notice.times, "cause": notice.cause, "serial": notice.serial}
    return state | {"held": notice.held} if notice.held else state


def _notice_from(state: dict[str, Any]) -> AlertRecord:
    held = tuple(map(tuple, state.get("held", ())))
    return AlertRecord(state["alert"], state["times"], state["cause"], state.get("serial"), held)


def _entry_state(entry: WatchRecord) -> dict[str, Any]:
    fields = entry.watch.as_dict()
    del fields["name"]
    state = {"serial": entry.serial, "fields": fields}
    return state | {"withdrawals": entry.withdrawals} if entry.withdrawals else state


def _entry_from(name: str, state: dict[str, Any]) -> WatchRecord:
    return WatchRecord(Watch.of(name, state["fields"]), state["serial"], withdrawals=state.get("withdrawals", 0))


def _write_row(database: sqlite3.Connection, kind: str, name: str, number: int, value: Any) -> None:
    row = kind, name, number, to_json(value)
    database.execute("REPLACE INTO records VALUES (?, ?, ?, ?, ?)", [*row, _checksum(*row)])


def _checksum(kind: str, name: str, number: int, value: bytes) -> int:
    return zlib.crc32(to_json([kind, name, number]) + value)
