"""This module lists the reasons for which a row is rejected, and counts the rows that were."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from ....operators._base import InputError, phrase, setting
from ..._base import Reject

_FILTER_REMEDY = phrase(
    "Check the column and the value of each test in {}. A further test with != can leave such rows out.",
    setting("where"),
)
# This maps each reason to its remedy. A row's fault is the position of its reason here, and 0 is a good row.
# The reasons are stored with rejects and in checkpoints, so their words must not change.
_REMEDIES = {
    "": "",
    "missing field": phrase(
        "Check the delimiter, and the columns given by {}, {} and {}. "
        "{} keeps only one kind of row, and {} allows a row without an end.",
        setting("source"),
        setting("target"),
        setting("time"),
        setting("where"),
        setting("open_ends", True),
    ),
    "unreadable time": phrase(
        "Write all times in one form, or check {} and {}.", setting("time"), setting("time_format")
    ),
    "unreadable duration": "Write durations as numbers in the log's own unit, or as h:mm:ss.",
    "end before start": phrase("Check the columns given by {} and {}.", setting("time"), setting("end")),
    "negative duration": phrase("Check the column given by {}.", setting("duration")),
    "broken JSON": "Write one whole JSON object on each line.",
    "JSON nested too deeply": "Keep to 60 levels.",
    "broken quotes": 'Close each quoted field just before its delimiter, and write a quote inside it as "".',
    "node id is not UTF-8": "Save the log as UTF-8.",
    "not an event": "Give each record a source, a target and a time.",
    "tombstone": "Send records that have a value.",
    "time does not fit the clock": "Write all times in one form and unit.",
    "node id is too long": phrase(
        "Keep ids to 1,024 bytes, and check {} and {}. If it is a list, give {}.",
        setting("source"),
        setting("target"),
        setting("split"),
    ),
    "record has no timestamp": phrase(
        "Have its producer set one, or take the time from a field instead of {}.", setting("record_time")
    ),
    "binary record, such as Avro or Protobuf": "Send JSON objects or delimited lines; no schema is read.",
    "record framed for a Schema Registry": "Send JSON without that framing; Avro and Protobuf are not read.",
    "unreadable number in a filtered column": _FILTER_REMEDY,
    "unreadable date in a filtered column": _FILTER_REMEDY,
    "unreadable time of day in a filtered column": _FILTER_REMEDY,
}
_CONTROL = re.compile("[\0-\b\v\f\x0e-\x1f]")
_FRAME_BYTES = 4  # a Schema Registry's frame is a zero byte, and then the schema's number in so many bytes
REASONS = tuple(_REMEDIES)
(
    GOOD,
    MISSING,
    BAD_TIME,
    BAD_DURATION,
    ENDS_EARLY,
    NEGATIVE_DURATION,
    BAD_JSON,
    TOO_DEEP,
    BAD_QUOTES,
    BAD_TEXT,
    NO_EVENT,
    TOMBSTONE,
    OUT_OF_RANGE,
    LONG_ID,
    NO_TIMESTAMP,
    BINARY,
    FRAMED,
    BAD_FILTER_NUMBER,
    BAD_FILTER_DATE,
    BAD_FILTER_HOUR,
) = range(len(REASONS))
_FILTER_REASONS = [REASONS[fault] for fault in (BAD_FILTER_NUMBER, BAD_FILTER_DATE, BAD_FILTER_HOUR)]
LEFT_OUT = -1  # an option left the row out, so it is neither good nor rejected


def quoted_excerpt(text: str, most: int = 120) -> str:
    """Return the beginning of a text, quoted and escaped so that it is safe to show in a terminal."""
    return repr(text if len(text) <= most else text[:most] + "...")


def with_binary_reason(reject: Reject) -> Reject:
    """Return the reject of a Kafka record, with a more exact reason if the record is binary rather than text."""
    text = reject.record
    if text.startswith("\0") and len(text) > _FRAME_BYTES:
        return replace(reject, reason=REASONS[FRAMED])
    if _CONTROL.search(text) or (reject.reason == REASONS[NO_EVENT] and "\ufffd" in text):
        return replace(reject, reason=REASONS[BINARY])
    return reject


def describe_binary_record(rejects: Sequence[Reject]) -> str | None:
    """Return a message if the first reject is a binary record, for which advice about columns would mislead."""
    if rejects and rejects[0].reason in (REASONS[BINARY], REASONS[FRAMED]):
        return f"{rejects[0].origin} is a {rejects[0].reason}. " + _REMEDIES[rejects[0].reason]
    return None


def bad_row_error(reject: Reject, strict: bool = True) -> InputError:
    """Return the error that stops the reading at this record. `strict` says that only that option makes it stop."""
    way_out = phrase(" Without {}, such rows are skipped.", setting("strict", True)) if strict else ""
    remedy = _REMEDIES.get(reject.reason, "Mend the record.")
    return InputError(f"{reject.origin}: {reject.reason} in {quoted_excerpt(reject.record)}. " + remedy + way_out)


class Skipped:
    """The number of rows that were skipped for each reason, and the origin of the first of them."""

    def __init__(self) -> None:
        self.counts: dict[str, int] = {}
        self.firsts: dict[str, str] = {}

    @property
    def total(self) -> int:
        return sum(self.counts.values())

    def add(self, rejects: Sequence[Reject]) -> None:
        for reject in rejects:
            self.count(reject.reason, 1, reject.origin)

    def count(self, reason: str, rows: int, first: str) -> None:
        self.firsts.setdefault(reason, first)  # first, so that another thread finds it for each count
        self.counts[reason] = self.counts.get(reason, 0) + rows

    def warnings(self) -> list[str]:
        """Return one line for each reason."""
        return [
            f"Skipped {rows:,} row{'s' * (rows != 1)}: {reason} (first at {self.firsts[reason]})."
            for reason, rows in self.counts.items()
        ]

    def check(self, events: int, name: str, left_out: int | None = 0) -> None:
        """Refuse the input `name` if it had more bad rows than `events`.

        A filter may keep few rows of many. So the rows that it could not read are also weighed against those that were
        `left_out`, and do not count if that number is unknown.
        """
        counts = {reason: rows for reason, rows in self.counts.items() if reason not in _FILTER_REASONS}
        if sum(counts.values()) <= events and left_out is not None:
            counts = self.counts
            events += left_out
        if (total := sum(counts.values())) > events:
            reason = max(counts, key=counts.__getitem__)
            remedy = " " + _REMEDIES[reason] if _REMEDIES.get(reason) else ""
            raise InputError(
                f"Most rows of {name} cannot be read ({total:,} of {total + events:,}). "
                f"The main cause: {reason}, first at {self.firsts[reason]}." + remedy
            )
