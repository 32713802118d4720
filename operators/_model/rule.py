"""This module defines the spreading rule, which says how an event passes something on."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, TypedDict, get_args

from .._base import Length, UsageError, option, setting, validate_options
from .._time import Duration

if TYPE_CHECKING:
    from .stays import Stays


Reading = Literal["start", "travel", "contact"]
Ties = Literal["strict", "chain"]


class RuleKeywords(TypedDict, total=False):
    """The options of `Rule`, as a type checker sees them."""

    directed: bool | None
    intervals: Reading
    max_wait: Length | None
    ties: Ties


@dataclass(frozen=True)
class Rule:
    """The spreading rule.

    Say that a node has held something since `a`. Under each reading of `intervals`, an event of that node:

    - `start`: passes it on if `a < start`, and it arrives at `start`;
    - `travel`: passes it on if `a < start`, and it arrives at `end`;
    - `contact`: passes it on if `a < end`, and it arrives at `max(a, start)`.

    Where ties chain, `a <= start` is also enough.

    Each option here is a flag of each command with a rule, a keyword of each such function, and a saved setting.
    """

    directed: bool = option(False, "events pass things only from source to target", key="directed")
    intervals: str = option(
        "start",
        "start: ignore durations (default); travel: arrive at the end (default for moves); "
        "contact: pass on until the end (default for stays)",
        key="intervals",
        choices=get_args(Reading),
    )
    max_wait: Duration | None = option(
        None,
        "each event of a path starts at most this long after the arrival before it",
        key="max-wait",
        metavar="D",
        parse=Duration.parse,
    )
    ties: str = option(
        "strict",
        "strict: simultaneous events never chain (default); chain: they do, in any order, as suits a log of dates",
        key="ties",
        choices=get_args(Ties),
    )
    stays: Stays | None = None  # not an option, as the events themselves say whether they are stays

    @classmethod
    def of(cls, stays: Stays | None, directed: bool | None = False, intervals: str | None = None, **more: Any) -> Rule:
        """Return the rule for a log, which holds stays unless `stays` is None.

        For stays, `directed` is ignored: meetings go both ways, unless stays linger, and moves go one way. The reading
        then defaults to `contact` for meetings, and to `travel` for moves.
        """
        if stays is None:
            return cls(bool(directed), "start" if intervals is None else intervals, **more)
        default_reading = "travel" if stays.moves else "contact"
        return cls(stays.moves or stays.linger is not None, intervals or default_reading, stays=stays, **more)

    @property
    def chains(self) -> bool:
        """Whether simultaneous events chain."""
        return self.ties == "chain"

    @property
    def uses_ends(self) -> bool:
        """Whether it matters how long an event lasts."""
        return self.intervals != "start"

    @property
    def arrives_at_end(self) -> bool:
        return self.intervals == "travel"

    @property
    def passes_until_end(self) -> bool:
        """Whether an event passes on what arrives while it lasts. A path then has no departure, and so no duration."""
        return self.intervals == "contact"

    @property
    def meets(self) -> bool:
        """Whether the events are stays, whose meetings pass things on."""
        return self.stays is not None and not self.stays.moves

    @property
    def moves(self) -> bool:
        """Whether the events are stays, whose moves between places pass things on."""
        return self.stays is not None and self.stays.moves

    def with_strict_ties(self) -> Rule:
        return replace(self, ties="strict")

    def with_chained_ties(self) -> Rule:
        return replace(self, ties="chain")

    def as_contacts(self) -> Rule:
        return replace(self, intervals="contact")

    def __post_init__(self) -> None:
        validate_options(self)
        if self.max_wait and self.intervals == "contact":
            raise UsageError(
                "A waiting limit has no meaning for contacts. Use "
                + setting("intervals", "start")
                + " or travel with it."
            )

    def __str__(self) -> str:
        passing = {
            "start": "passes on what arrived before it starts",
            "travel": "leaves with what arrived before it starts, and delivers it at its end",
            "contact": "passes on whatever arrives before it ends",
        }[self.intervals]
        waiting = f", if that arrived at most {self.max_wait} earlier" if self.max_wait else ""
        waiting += "; simultaneous events chain" * self.chains
        if self.stays and not self.stays.moves:
            lingering = f", and a stay lingers for {self.stays.linger}" if self.stays.linger else ""
            return f"those in one place at one time meet{lingering}; a meeting {passing}{waiting}"
        event = "a move between places" if self.stays else "an event"
        return f"{'directed' if self.directed else 'undirected'}; {event} {passing}{waiting}"
