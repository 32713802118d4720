"""Tell of flags that have no effect on this log, and of one that would."""

from __future__ import annotations

from argparse import Namespace

from ...operators._analyses import share_that_would_chain
from ...operators._links import Links, links_of
from ...operators._model import Events, Rule, concatenate
from ...operators._time import Clock, read_time
from .._reading import ReadOptions
from . import console

_MATTERS = 0.01  # of the events
_ENOUGH_EVENTS = 2000
_FAR = 10  # times the log's span


def about_constant(rule: Rule, reading: ReadOptions) -> None:
    if reading.constant and reading.constant.amount and rule.intervals == "start" and rule.stays is None:
        console.warn(
            f"--duration {reading.constant} changes nothing, as --intervals start ignores how long events last. "
            "Add --intervals contact or travel."
        )


def about_lengths(events: Events, rule: Rule, reading: ReadOptions) -> None:
    about_constant(rule, reading)
    if rule.intervals != "start" and not rule.moves and (events.end == events.start).all():
        effect = "Only those of one instant meet" if rule.meets else f"--intervals {rule.intervals} changes nothing"
        console.warn(f"{effect}, as no event lasts. Give --end, or --duration as a column or like 20s.")


def about_ties(options: Namespace, log: Events | Links, rule: Rule) -> None:
    """Name `--ties chain` if it would matter. The log is in time order."""
    if options.ties is not None or rule.meets:
        return
    if (share := share_that_would_chain(log if isinstance(log, Links) else links_of(log, rule))) >= _MATTERS:
        console.say(
            f"The times are coarse: about {share:.0%} of the events leave a node at the very time that another arrives "
            "there. Such events do not chain. If they may have come in any order, give --ties chain."
        )


class TiesLookout:
    """`about_ties` for a stream, from its first events."""

    def __init__(self, options: Namespace, rule: Rule) -> None:
        self._options = options
        self._rule = rule
        self._first: list[Events] | None = None if rule.stays else []

    def see(self, events: Events) -> None:
        if self._first is not None and len(events):
            self._first.append(events)
            if sum(map(len, self._first)) >= _ENOUGH_EVENTS:
                self.conclude()

    def conclude(self) -> None:
        if self._first:
            about_ties(self._options, concatenate(self._first), self._rule)
        self._first = None


def about_bounds(options: Namespace, clock: Clock, first: int, last: int) -> None:
    """A bound that leaves nothing, or that lies so far off that it was likely meant in another unit."""
    for flag, name in (("from", "start"), ("to", "stop")):
        if (given := getattr(options, name, None)) is None:
            continue
        time = read_time(given, clock, flag)
        leaves_nothing = time > last if flag == "from" else time <= first
        if leaves_nothing or (time and max(first - time, time - last) > _FAR * max(last - first, 10**clock.decimals)):
            console.warn(
                f"--{flag} {given} {'leaves no event' if leaves_nothing else 'changes nothing'}: the log runs from "
                f"{clock.spell(first)} to {clock.spell(last)}."
            )
