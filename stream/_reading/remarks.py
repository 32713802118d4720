"""Things about a log that are no fault, but that its user should know."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from ...operators._model import Events, Nodes
from ...operators._runtime import Texts, distinct

_SAMPLE = 2000
_ENOUGH = 100
_PLACEHOLDERS = "NA", "N/A", "NULL", "null", "None", "nan", "NaN", "unknown", "-", "-1", "-2"
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])([0-2]\d[0-5]\d[0-5]\d)?")


def about_ids(nodes: Nodes) -> Iterator[str]:
    """Ids that may be one node written in two ways."""
    data, offsets = nodes.texts().packed()
    begin = offsets[:-1]
    end = offsets[1:]
    capitals = (data >= 65) & (data <= 90)
    if data.max(initial=0) >= 128:
        yield from _twins(nodes, Texts.of(node.casefold() for node in nodes), "in letter case")
    elif capitals.any():
        yield from _twins(nodes, Texts(data | capitals * np.uint8(32), begin, end), "in letter case")
    if len(data) > 2 and (pointed := (end - begin > 2) & (data[end - 1] == 48) & (data[end - 2] == 46)).any():
        yield from _twins(nodes, Texts(data, begin, end - 2 * pointed), "by a trailing .0")


def about_events(events: Events, time_guessed: bool) -> Iterator[str]:
    """Values that may not mean what they are taken for."""
    some = events[:: len(events) // _SAMPLE + 1]
    if len(some) < _ENOUGH:
        return
    for code in (code for code in events.nodes.find(Texts.of(_PLACEHOLDERS)).tolist() if code >= 0):
        if (share := np.mean((some.source == code) | (some.target == code))) > 0.1:
            yield f"{share:.0%} of the events have the node {events.nodes[code]!r}. If that means nobody, remove them."
            break
    for node in (node for node in events.nodes.texts(some.target[:200]).tolist() if node.count("@") > 1):
        yield f"{node!r} counts as one node. If it lists several, give each a row of its own."
        break
    times = distinct(some.start).tolist()
    if events.clock.dates or events.clock.decimals:
        return
    if len(times) > 2 and all(_COMPACT_DATE.fullmatch(str(time)) for time in times):
        pattern = "%Y%m%d%H%M%S"[: len(str(times[0])) - 2]
        yield f"Times such as {times[0]} are read as numbers. If they are dates, give --time-format {pattern}."
    elif time_guessed and len(times) <= 21 and max(map(abs, times)) <= 100 and np.mean(np.diff(some.start) < 0) > 0.2:
        yield f"The times take only {len(times)} small values, in no order. Check that they are not weights."


def _twins(nodes: Nodes, alike: Texts, how: str) -> Iterator[str]:
    merged = Nodes()
    codes = merged.add(alike)
    if count := len(nodes) - len(merged):
        a, b = np.flatnonzero(codes == np.bincount(codes).argmax())[:2].tolist()
        yield (
            f"{count:,} id{' differs' if count == 1 else 's differ'} from another only {how}, such as {nodes[a]!r} and "
            f"{nodes[b]!r}. They count as different nodes; if they are not, write them alike."
        )
