"""Why rows are set aside, and the count of those that were."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from ....operators._base import InputError, phrase, setting
from ..._base import Reject

# A row's fault is its position in this table of causes and remedies; 0 is a good row.
_FAULTS = {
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
}
_CONTROL = re.compile("[\0-\b\v\f\x0e-\x1f]")
_FRAME_BYTES = 4  # of the schema's number, after a zero
CAUSES = tuple(_FAULTS)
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
) = range(len(CAUSES))
LEFT_OUT = -1  # as was asked for, so it is no fault


def shortened(text: str, most: int = 120) -> str:
    """A record as it is safe to show in a terminal."""
    return repr(text if len(text) <= most else text[:most] + "...")


def framing_named(reject: Reject) -> Reject:
    """For a record of a topic, which may be no text at all."""
    text = reject.record
    if text.startswith("\0") and len(text) > _FRAME_BYTES:
        return replace(reject, reason=CAUSES[FRAMED])
    if _CONTROL.search(text) or (reject.reason == CAUSES[NO_EVENT] and "\ufffd" in text):
        return replace(reject, reason=CAUSES[BINARY])
    return reject


def framing_problem(rejects: Sequence[Reject]) -> str | None:
    """If the first of the records is no text, advice about columns would mislead."""
    if rejects and rejects[0].reason in (CAUSES[BINARY], CAUSES[FRAMED]):
        return f"{rejects[0].origin} is a {rejects[0].reason}. " + _FAULTS[rejects[0].reason]
    return None


def refusal(reject: Reject, strict: bool = True) -> InputError:
    """The error that stops the reading at this record."""
    way_out = phrase(" Without {}, such rows are skipped.", setting("strict", True)) if strict else ""
    remedy = _FAULTS.get(reject.reason, "Mend the record.")
    return InputError(f"{reject.origin}: {reject.reason} in {shortened(reject.record)}. " + remedy + way_out)


class Skipped:
    """How many rows were skipped for each cause, and where the first of them was."""

    def __init__(self) -> None:
        self.counts: dict[str, int] = {}
        self.firsts: dict[str, str] = {}

    @property
    def total(self) -> int:
        return sum(self.counts.values())

    def add(self, rejects: Sequence[Reject]) -> None:
        for reject in rejects:
            self.count(reject.reason, 1, reject.origin)

    def count(self, cause: str, rows: int, first: str) -> None:
        self.counts[cause] = self.counts.get(cause, 0) + rows
        self.firsts.setdefault(cause, first)

    def warnings(self) -> list[str]:
        """One line for each cause."""
        return [
            f"Skipped {rows:,} row{'s' * (rows != 1)}: {cause} (first at {self.firsts[cause]})."
            for cause, rows in self.counts.items()
        ]

    def check(self, events: int, name: str) -> None:
        """Refuse an input that gave so many events if most of its rows were bad."""
        if self.total > events:
            cause = max(self.counts, key=self.counts.__getitem__)
            remedy = " " + _FAULTS[cause] if _FAULTS.get(cause) else ""
            raise InputError(
                f"Most rows of {name} cannot be read ({self.total:,} of {self.total + events:,}). "
                f"The main cause: {cause}, first at {self.firsts[cause]}." + remedy
            )
