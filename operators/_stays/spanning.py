"""A few of the meetings, which under the `contact` reading pass on all that all of them would.

Whoever arrives is linked to the one present who will stay longest, so those present are always connected. An impulse
passes nothing on within its instant, so it needs all of that instant at once: a gathering. What lingers goes to one
*keeper* among those present, who is replaced only on leaving.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._model import GATHERED, Columns
from .._runtime import helper, kernel
from .visits import Visits

_NOBODY = -1


class Stretch(NamedTuple):
    """Only links that start in it are made."""

    since: int
    until: int


class _Terms(NamedTuple):
    keeper: np.ndarray
    since: np.ndarray


def spanning_meetings(visits: Visits, since: int, until: int, keepers: np.ndarray | None) -> Columns:
    """Return those that start in `[since, until)`, in no order, except that the rows of a gathering are together.

    `keepers` marks the visits that were keepers before, and is updated. It is None if nothing lingers.
    """
    meetings = _counted_first(_arrivals, visits, since, keepers is not None)
    if keepers is None:
        return meetings
    before = keepers.copy()
    return meetings.then(_counted_first(_lingering, visits, Stretch(since, until), before, keepers))


def _counted_first(make: Callable[..., int], visits: Visits, *arguments: object) -> Columns:
    def room(count: int) -> Columns:
        return Columns(*np.empty((2, count), np.int32), *np.empty((2, count), np.int64))

    links = room(make(visits, *arguments, room(0)))
    make(visits, *arguments, links)
    return links


@helper
def _put(out: Columns, k: int, source: int, target: int, start: int, end: int) -> int:
    if k < len(out.start):
        out.source[k] = source
        out.target[k] = target
        out.start[k] = start
        out.end[k] = end
    return k + 1


@kernel
def _arrivals(visits: Visits, since: int, directed: bool, out: Columns) -> int:
    """Each new visit gets a link at its start, if only to itself."""
    person, place, start, leave, end, _ = visits
    earlier = np.empty(len(start), np.int64)  # the place's visits that may still pass something on
    k = first = count = 0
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
            k = _put(out, k, person[impulse], person[impulse], now, now)  # parts it from the gathering before
            for visit in range(first, stop):
                k = _put(out, k, person[visit], person[visit], now, GATHERED)
            if longest != _NOBODY:  # it stands for all who were there, and has what lingers
                k = _put(out, k, person[longest], person[longest], now, GATHERED)
            else:
                known = count
                count = 0
                for visit in earlier[:known]:
                    if end[visit] > now:
                        k = _put(out, k, person[visit], person[impulse], now, GATHERED)
                        earlier[count] = visit
                        count += 1
        for visit in range(first, stop):
            if now >= since and leave[visit] > now and longest != _NOBODY:
                parting = min(leave[visit], leave[longest])
                k = _put(out, k, person[longest], person[visit], now, parting)
                if directed:
                    k = _put(out, k, person[visit], person[longest], now, parting)
            elif now >= since and impulse == _NOBODY:
                k = _put(out, k, person[visit], person[visit], now, now)
            if leave[visit] > now and (longest == _NOBODY or leave[visit] > leave[longest]):
                longest = visit
            earlier[count] = visit
            count += 1
        first = stop
    return k


@helper
def _choose_keepers(visits: Visits, first: int, stop: int, stretch: Stretch, before: np.ndarray, terms: _Terms) -> int:
    """For one place. Each keeps it from some time until leaving. Returns their number."""
    start, leave = visits.start, visits.leave
    count = 0
    kept_until = stretch.since
    longest = _NOBODY
    for visit in range(first, stop + 1):
        now = start[visit] if visit < stop else stretch.until - 1
        if now >= stretch.since and kept_until <= now and longest != _NOBODY and leave[longest] > kept_until:
            terms.keeper[count] = longest
            terms.since[count] = kept_until
            kept_until = leave[longest]
            count += 1
        if visit == stop or leave[visit] <= now:
            continue
        if before[visit] or (now >= stretch.since and kept_until <= now):
            terms.keeper[count] = visit
            terms.since[count] = now
            kept_until = max(leave[visit], stretch.since)
            count += 1
        if longest == _NOBODY or leave[visit] > leave[longest]:
            longest = visit
    return count


@kernel
def _lingering(visits: Visits, stretch: Stretch, before: np.ndarray, keepers: np.ndarray, out: Columns) -> int:
    person, place, start, leave, end, _ = visits
    terms = _Terms(np.empty(len(start) + 1, np.int64), np.empty(len(start) + 1, np.int64))
    k = first = 0
    while first < len(start):
        stop = first
        while stop < len(start) and place[stop] == place[first]:
            keepers[stop] = False
            stop += 1
        count = _choose_keepers(visits, first, stop, stretch, before, terms)
        if count:
            keepers[terms.keeper[count - 1]] = True
        for visit in range(first, stop):
            gone = max(leave[visit], start[visit])
            term = 0
            high = count
            while term < high:  # the first keeper who leaves later
                middle = (term + high) // 2
                if leave[terms.keeper[middle]] <= gone:
                    term = middle + 1
                else:
                    high = middle
            while term < count:
                keeper = terms.keeper[term]
                meeting = max(gone, terms.since[term])
                if meeting >= min(end[visit], stretch.until):
                    break
                if meeting >= stretch.since:
                    k = _put(out, k, person[visit], person[keeper], meeting, min(end[visit], leave[keeper]))
                term += 1
        first = stop
    return k
