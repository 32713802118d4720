"""This module warns of flags that have no effect on the log, and suggests `--ties chain` where it would have one."""

from __future__ import annotations

from argparse import Namespace

from ...operators._analyses import share_that_would_chain
from ...operators._links import Links, links_of
from ...operators._model import Events, Rule, concatenate
from ...operators._time import Clock, read_time
from .._reading import ReadOptions
from . import console

_NOTABLE_SHARE = 0.01  # `--ties chain` is suggested if at least this share of the events would chain
_ENOUGH_EVENTS = 2000  # a stream's ties are judged from so many events
_FAR_SPANS = 10  # a bound is suspect if it lies more than so many times the log's span outside it


def warn_of_unused_duration(rule: Rule, reading: ReadOptions) -> None:
    """Warn if a constant --duration is given, but the rule ignores how long events last."""
    if reading.fixed_duration and reading.fixed_duration.amount and rule.intervals == "start" and rule.stays is None:
        console.warn(
            f"--duration {reading.fixed_duration} changes nothing, as --intervals start ignores how long events last. "
            "Add --intervals contact or travel."
        )


def warn_of_durations(events: Events, rule: Rule, reading: ReadOptions) -> None:
    """Warn if a constant --duration is ignored, or if the rule needs durations and no event has one."""
    warn_of_unused_duration(rule, reading)
    if rule.intervals != "start" and not rule.moves and (events.end == events.start).all():
        effect = "Only those of one instant meet" if rule.meets else f"--intervals {rule.intervals} changes nothing"
        console.warn(f"{effect}, as no event lasts. Give --end, or --duration as a column or like 20s.")


def suggest_chained_ties(options: Namespace, log: Events | Links, rule: Rule) -> None:
    """Suggest `--ties chain` if --ties was not given and would matter. The log must be in time order."""
    if options.ties is not None or rule.meets:
        return
    if (share := share_that_would_chain(log if isinstance(log, Links) else links_of(log, rule))) >= _NOTABLE_SHARE:
        console.say(
            f"The times are coarse: about {share:.0%} of the events leave a node at the very time that another arrives "
            "there. Such events do not chain. If they may have come in any order, give --ties chain."
        )


class StreamTiesCheck:
    """Gathers the first events of a stream, and calls `suggest_chained_ties` on them once."""

    def __init__(self, options: Namespace, rule: Rule) -> None:
        self._options = options
        self._rule = rule
        self._first_events: list[Events] | None = None if rule.stays else []  # None if there is nothing more to do

    def add(self, events: Events) -> None:
        if self._first_events is not None and len(events):
            self._first_events.append(events)
            if sum(map(len, self._first_events)) >= _ENOUGH_EVENTS:
                self.conclude()

    def conclude(self) -> None:
        """Judge the events gathered so far, unless that has been done."""
        if self._first_events:
            suggest_chained_ties(self._options, concatenate(self._first_events), self._rule)
        self._first_events = None


def warn_of_bounds(options: Namespace, clock: Clock, first: int, last: int) -> None:
    """Warn of a --from or --to that leaves no event, or lies so far off that it was likely meant in another unit.

    The log runs from `first` to `last`, in ticks of `clock`.
    """
    for flag, name in (("from", "start"), ("to", "stop")):
        if (given := getattr(options, name, None)) is None:
            continue
        time = read_time(given, clock, flag)
        leaves_nothing = time > last if flag == "from" else time <= first
        if leaves_nothing or (
            time and max(first - time, time - last) > _FAR_SPANS * max(last - first, 10**clock.decimals)
        ):
            console.warn(
                f"--{flag} {given} {'leaves no event' if leaves_nothing else 'changes nothing'}: the log runs from "
                f"{clock.format_time(first)} to {clock.format_time(last)}."
            )
