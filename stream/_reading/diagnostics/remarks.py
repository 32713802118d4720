"""This module finds things about a log that are no fault, but that its user should know."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Mapping
from functools import cache, reduce

import numpy as np

from ....operators._base import phrase, setting
from ....operators._model import Events, Nodes, stays_of
from ....operators._runtime import Texts, distinct
from ..options import ReadOptions
from ..times import UNIX_SERIAL
from .faults import quoted_excerpt
from .suggestions import suggestion
from .tally import NO_END, describe_missing_ends

_SAMPLE = 2000
_ENOUGH = 100
_PLACEHOLDERS = "NA N/A #N/A NULL null None nan NaN <NA> \\N unknown Unknown UNKNOWN ? - -1 -2 0x" + "0" * 40
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])([0-2]\d[0-5]\d[0-5]\d)?")
_SERIAL_DATES = UNIX_SERIAL + 10 * 365, UNIX_SERIAL + 80 * 365  # from 1980 to 2050


def remarks_on_log(events: Events, options: ReadOptions, tally: Mapping[str, int], ends_matter: bool) -> Iterator[str]:
    """Yield all remarks on a whole log. `ends_matter` says that the spreading rule uses the ends of events."""
    yield from remarks_on_ids(events)
    yield from remarks_on_placeholders(events)
    yield from remarks_on_times(events, options)
    if tally.get(NO_END) and (ends_matter or options.place is not None or options.end is not None):
        yield describe_missing_ends(tally)


def remarks_on_ids(events: Events) -> Iterator[str]:
    """Yield remarks on ids that may be one node written in two ways, or several nodes in one id."""
    nodes = ids_as_written(events)
    data, offsets = nodes.texts().packed()
    begin = offsets[:-1]
    end = offsets[1:]
    capitals = (data >= 65) & (data <= 90)
    folding = "in letter case", "give " + setting("fold_case", True)
    if data.max(initial=0) >= 128:
        ids = list(nodes)
        yield from _remark_on_near_duplicates(nodes, Texts.of(map(str.casefold, ids)), *folding)
        # An accent may be a character of its own, and a letter or digit may have a wide form.
        if (normal := [unicodedata.normalize("NFKC", node) for node in ids]) != ids:
            yield from _remark_on_near_duplicates(nodes, Texts.of(normal), "in Unicode form", "normalise them to NFKC")
    elif capitals.any():
        yield from _remark_on_near_duplicates(nodes, Texts(data | capitals * np.uint8(32), begin, end), *folding)
    if len(data) > 2 and (pointed := (end - begin > 2) & (data[end - 1] == 48) & (data[end - 2] == 46)).any():
        yield from _remark_on_near_duplicates(
            nodes, Texts(data, begin, end - 2 * pointed), "by a trailing .0", "write them alike"
        )
    separators = np.flatnonzero((data == ord(",")) | (data == ord(";")) | (data == ord("|")))
    yield from _remark_on_lists(nodes, nodes.texts(distinct(end.searchsorted(separators, "right"))[:_SAMPLE]).tolist())


def remarks_on_placeholders(events: Events) -> Iterator[str]:
    """Yield a remark for each placeholder id such as NA. However rare it is, it joins all nodes that meet it."""
    stays = stays_of(events)
    usual = _PLACEHOLDERS.split()
    codes = events.nodes.find(_placeholder_ids(stays.mark if stays else None)).reshape(-1, len(usual))
    for row in np.flatnonzero((codes >= 0).any(axis=0)).tolist():
        count = np.count_nonzero(np.isin(events.source, codes[:, row]) | np.isin(events.target, codes[:, row]))
        if count and not (usual[row] in ("-1", "-2") and "-3" in events.nodes):
            # After a space, an id that begins with a dash could be taken for a flag.
            remedy = suggestion({"without": usual[row]}, between="=")
            yield (
                f"{count:,} event{' has' if count == 1 else 's have'} the id {usual[row]!r}, and paths can "
                + phrase("lead through it. If it means nobody, give {}.", remedy)
            )


@cache
def _placeholder_ids(mark: bytes | None) -> Texts:
    """Return the placeholder ids once for each prefix that an id may have. `mark` is the prefix of places."""
    usual = Texts.of(_PLACEHOLDERS.split())
    return reduce(Texts.followed_by, map(usual.prefixed, [b"", b"source:", b"target:", *([mark] if mark else [])]))


def remarks_on_times(events: Events, options: ReadOptions) -> Iterator[str]:
    """Yield remarks on numbers that are read as times, but look like dates or weights."""
    some = events[:: len(events) // _SAMPLE + 1]
    if events.clock.dates or not len(some):
        return
    times = distinct(some.start).tolist()
    first, last = (time / 10**events.clock.decimals for time in (times[0], times[-1]))
    is_serial = _SERIAL_DATES[0] <= first and last <= _SERIAL_DATES[1] and len(times) > 1
    if is_serial and not (options.time_unit or options.time_format):
        yield (
            f"Times such as {events.clock.format_time(times[0])} are read as seconds. "
            "If they are a spreadsheet's dates, "
            + phrase("give {}; if not, {}.", setting("time_format", "spreadsheet"), setting("time_unit", "s"))
        )
    if events.clock.decimals or len(some) < _ENOUGH:
        return
    if len(times) > 2 and all(_COMPACT_DATE.fullmatch(str(time)) for time in times):
        pattern = "%Y%m%d%H%M%S"[: len(str(times[0])) - 2]
        yield phrase(
            "Times such as {} are read as numbers. If they are dates, give {}.",
            times[0],
            setting("time_format", pattern),
        )
    elif (
        options.time is None
        and len(times) <= 21
        and max(-first, last) <= 100
        and np.mean(np.diff(some.start) < 0) > 0.2
    ):
        yield f"The times take only {len(times)} small values, in no order. Check that they are not weights."


def ids_as_written(events: Events) -> Nodes:
    """Return the nodes with their ids as the log wrote them, which is without the prefix of places."""
    if (stays := stays_of(events)) is None:
        return events.nodes
    ids = events.nodes.texts()
    places = stays.are_places(ids)
    return Nodes.of(ids.take(~places).followed_by(stays.names(ids.take(places))))


def _remark_on_lists(nodes: Nodes, separated: list[str]) -> Iterator[str]:
    """Yield a remark on the first of the `separated` ids that seems to list several addresses or known nodes."""
    for node in separated:
        items = [item.strip() for item in re.split("[,;|]", node)]
        if sum("@" in item for item in items) > 1 or sum(item in nodes for item in items[:9]) > 1:
            marks = "".join(mark for mark in ",;|" if any(mark in other for other in separated))
            yield phrase(
                "{} counts as one node. If it lists several, give {}.",
                quoted_excerpt(node, 60),
                suggestion({"split": marks}),
            )
            return


def _remark_on_near_duplicates(nodes: Nodes, normalised: Texts, how: str, remedy: str) -> Iterator[str]:
    """Yield a remark if some nodes have the same `normalised` id. `how` says in what way they differ."""
    merged = Nodes()
    codes = merged.add(normalised)
    if count := len(nodes) - len(merged):
        a, b = np.flatnonzero(codes == np.bincount(codes).argmax())[:2].tolist()
        yield (
            f"{count:,} id{' differs' if count == 1 else 's differ'} from another only {how}, such as {nodes[a]!r} and "
            f"{nodes[b]!r}. " + phrase("They count as different nodes; if they are not, {}.", remedy)
        )
