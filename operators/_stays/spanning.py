"""This module picks a few of the meetings, which under the `contact` reading pass on all that all of them would.

Whoever arrives meets the one present who will stay longest, so those present are always connected. An impulse passes
nothing on within its instant, so all who are there at that instant must meet at once. That is a *gathering*: a run of
rows whose end is `GATHERED`, in which what any source holds reaches every target.

What lingers goes to one of those present, the place's *collector*, who is replaced only on leaving.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._model import GATHERED, Columns
from .._runtime import helper, kernel
from .visits import Visits

_NOBODY = -1


class _StartRange(NamedTuple):
    """The interval `[since, until)`. Only the meetings that start in it are made."""

    since: int
    until: int


class _CollectorShifts(NamedTuple):
    """The successive collectors of one place. Each collects from some time until leaving.

    Attributes:
        collector: int64 (visits + 1,), the visit that collects in each shift.
        since: int64 (visits + 1,), the time at which each shift begins.
    """

    collector: np.ndarray
    since: np.ndarray


def spanning_meetings(visits: Visits, since: int, until: int, collectors: np.ndarray | None) -> Columns:
    """Return the picked meetings that start in `[since, until)`.

    They are in no order, except that the rows of a gathering are together.

    `collectors` is a mask of the visits that were collectors after the last call, and is updated. It is None if nothing
    lingers.
    """
    meetings = _count_then_fill(_meetings_on_arrival, visits, since, collectors is not None)
    if collectors is None:
        return meetings
    were_collectors = collectors.copy()
    return meetings.followed_by(
        _count_then_fill(_lingering_meetings, visits, _StartRange(since, until), were_collectors, collectors)
    )


def _count_then_fill(make: Callable[..., int], visits: Visits, *arguments: object) -> Columns:
    """Run a kernel twice: without room to count its meetings, and then with just enough room for them."""

    def room(count: int) -> Columns:
        return Columns(*np.empty((2, count), np.int32), *np.empty((2, count), np.int64))

    meetings = room(make(visits, *arguments, room(0)))
    make(visits, *arguments, meetings)
    return meetings


@helper
def _emit_meeting(out: Columns, written: int, source: int, target: int, start: int, end: int) -> int:
    """Write a meeting after the `written` that are there, if `out` has room. Return the new count either way."""
    if written < len(out.start):
        out.source[written] = source
        out.target[written] = target
        out.start[written] = start
        out.end[written] = end
    return written + 1


@kernel
def _meetings_on_arrival(visits: Visits, since: int, directed: bool, out: Columns) -> int:
    """Write the meetings that visits have at their start, from `since` on, to `out`. Return their number.

    Each such visit gets a meeting, if only with itself. If `directed`, a meeting is written once for each direction.

    Each step of the loop takes the visits that start in one place at one time. `longest` is then the earlier visit
    there that leaves last, if any is still present, and all who are present are connected to it.
    """
    person, place, start, leave, end, _ = visits
    earlier = np.empty(len(start), np.int64)  # the place's visits that may still pass something on
    written = first = count = 0
    longest = _NOBODY
    while first < len(start):
        now = start[first]
        if first and place[first] != place[first - 1]:
            count = 0
            longest = _NOBODY
        if longest != _NOBODY and leave[longest] <= now:
            longest = _NOBODY
        stop = first
        impulse = _NOBODY
        while stop < len(start) and place[stop] == place[first] and start[stop] == now:
            impulse = stop if leave[stop] == now else impulse
            stop += 1
        if impulse != _NOBODY and now >= since:
            # A meeting with oneself separates this gathering from any gathering in the rows just before it.
            written = _emit_meeting(out, written, person[impulse], person[impulse], now, now)
            for visit in range(first, stop):
                written = _emit_meeting(out, written, person[visit], person[visit], now, GATHERED)
            if longest != _NOBODY:  # this visit stands for all who were there, and has what lingers
                written = _emit_meeting(out, written, person[longest], person[longest], now, GATHERED)
            else:
                known = count
                count = 0
                for visit in earlier[:known]:
                    if end[visit] > now:
                        written = _emit_meeting(out, written, person[visit], person[impulse], now, GATHERED)
                        earlier[count] = visit
                        count += 1
        for visit in range(first, stop):
            if now >= since and leave[visit] > now and longest != _NOBODY:
                parting = min(leave[visit], leave[longest])
                written = _emit_meeting(out, written, person[longest], person[visit], now, parting)
                if directed:
                    written = _emit_meeting(out, written, person[visit], person[longest], now, parting)
            elif now >= since and impulse == _NOBODY:
                written = _emit_meeting(out, written, person[visit], person[visit], now, now)
            if leave[visit] > now and (longest == _NOBODY or leave[visit] > leave[longest]):
                longest = visit
            earlier[count] = visit
            count += 1
        first = stop
    return written


@helper
def _choose_collectors(
    visits: Visits, first: int, stop: int, starts: _StartRange, were_collectors: np.ndarray, shifts: _CollectorShifts
) -> int:
    """Fill `shifts` for the place whose visits are those from `first` to `stop`, and return the number of shifts.

    A collector who leaves is followed by the one present who will stay longest, or else by the next to come.
    """
    start, leave = visits.start, visits.leave
    count = 0
    covered_until = starts.since
    longest = _NOBODY
    for visit in range(first, stop + 1):
        now = start[visit] if visit < stop else starts.until - 1
        if now >= starts.since and covered_until <= now and longest != _NOBODY and leave[longest] > covered_until:
            shifts.collector[count] = longest
            shifts.since[count] = covered_until
            covered_until = leave[longest]
            count += 1
        if visit == stop or leave[visit] <= now:
            continue
        if were_collectors[visit] or (now >= starts.since and covered_until <= now):
            shifts.collector[count] = visit
            shifts.since[count] = now
            covered_until = max(leave[visit], starts.since)
            count += 1
        if longest == _NOBODY or leave[visit] > leave[longest]:
            longest = visit
    return count


@kernel
def _lingering_meetings(
    visits: Visits, starts: _StartRange, were_collectors: np.ndarray, collectors: np.ndarray, out: Columns
) -> int:
    """Write to `out` a meeting from each visit that lingers to each collector meanwhile. Return their number.

    `were_collectors` and `collectors` are bool (visits,). The first marks the collectors after the last call, and the
    second is set to the last collector of each place. Each step of the loop takes one place. Its shifts are in time
    order, so those that a visit lingers into are found by bisection.
    """
    person, place, start, leave, end, _ = visits
    shifts = _CollectorShifts(np.empty(len(start) + 1, np.int64), np.empty(len(start) + 1, np.int64))
    written = first = 0
    while first < len(start):
        stop = first
        while stop < len(start) and place[stop] == place[first]:
            collectors[stop] = False
            stop += 1
        count = _choose_collectors(visits, first, stop, starts, were_collectors, shifts)
        if count:
            collectors[shifts.collector[count - 1]] = True
        for visit in range(first, stop):
            gone = max(leave[visit], start[visit])
            shift = 0
            high = count
            while shift < high:  # find the first collector who leaves after this visit does
                middle = (shift + high) // 2
                if leave[shifts.collector[middle]] <= gone:
                    shift = middle + 1
                else:
                    high = middle
            while shift < count:
                collector = shifts.collector[shift]
                meeting_start = max(gone, shifts.since[shift])
                if meeting_start >= min(end[visit], starts.until):
                    break
                if meeting_start >= starts.since:
                    parting = min(end[visit], leave[collector])
                    written = _emit_meeting(out, written, person[visit], person[collector], meeting_start, parting)
                shift += 1
        first = stop
    return written
