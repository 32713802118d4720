"""Readings that rest on little evidence, and logs that a flag would read better."""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Sequence
from itertools import combinations, islice

import numpy as np

from ....operators._base import InputError, joined, phrase
from ..diagnostics import suggestion
from ..options import Column
from .names import plain, time_likeness, words
from .profiles import ENOUGH_ROWS, Profiles

_PLACES = {
    "place",
    "ward",
    "room",
    "location",
    "venue",
    "site",
    "facility",
    "hospital",
    "building",
    "careunit",
    "premises",
}
_NO_TIMES = {
    "id",
    "index",
    "row",
    "no",
    "nr",
    "number",
    "diff",
    "difference",
    "delta",
    "gap",
    "interval",
    "age",
    "delay",
    "lag",
}
_OWN_TABLES = ("reach", "arrival", "deadline", "size", "risk", "seeds")  # the column after `node`
_SHOWN = 4


def refuse_own_table(names: Sequence[str]) -> None:
    if len(names) > 1 and names[0] == "node" and names[1] in _OWN_TABLES:
        raise InputError("this is a table of results that timereach wrote, and no log. Name the log that it came from.")


def place_hint(names: Sequence[str], among: Sequence[int]) -> str:
    """If just one of some columns is called a place."""
    places = [k for k in among if k < len(names) and _PLACES.intersection(words(names[k]))]
    if len(places) != 1:
        return ""
    place = names[places[0]]
    return phrase(
        "If each row is a stay in {!r}, give {}. As a node, a place passes things on between those who were never "
        "there together.",
        place,
        suggestion({"place": place}),
    )


def doubts_about(chosen: dict[str, int], guessed: set[str], profile: Profiles) -> Iterator[str]:
    """`guessed` are the roles that only values and positions decided."""
    options = profile.options
    nodes = chosen["source"], chosen["target"]
    if options.place is None and not options.bipartite and (hint := place_hint(profile.names, nodes)):
        yield hint
    elif guessed & {"source", "target"} and (rivals := _rival_nodes(chosen, guessed, profile)):
        second = "place" if options.place is not None else "target"
        guess, *others = (
            suggestion({"source": _flag(profile, a), second: _flag(profile, b)}) for a, b in [nodes, *rivals]
        )
        yield phrase(
            "The nodes are a guess: {}. Give that to be sure, or another pair: {}.", guess, joined("; ", others)
        )
    elif len(guessed & {"source", "target"}) == 1 and _is_stray(chosen, profile):
        (role,) = guessed & {"source", "target"}
        column = _flag(profile, chosen[role])
        yield phrase(
            "No column is called the {}, so {} is taken for it. Give {} to be sure.",
            role,
            shlex.quote(str(column)),
            suggestion({role: column}),
        )
    if "time" in guessed and profile.names and _is_doubtful_time(chosen["time"], profile):
        readable = [k for k in profile.others(chosen) if profile(k).readable][:_SHOWN]
        guess, *others = (suggestion({"time": _flag(profile, k)}) for k in [chosen["time"], *readable])
        yield phrase(
            "Neither its name nor its values show that {!r} is a time. If it is not, the answer means nothing. "
            "Give {}.",
            profile.name(chosen["time"]),
            joined("; or ", [guess + " to be sure", *others]),
        )


def _flag(profile: Profiles, k: int) -> Column:
    name = profile.name(k)
    is_plain = (
        name and name.isprintable() and not name.isdecimal() and list(map(plain, profile.names)).count(plain(name)) == 1
    )
    return name if is_plain else k + 1


def _rival_nodes(chosen: dict[str, int], guessed: set[str], profile: Profiles) -> list[tuple[int, int]]:
    """Other pairs of columns that share many ids; or all others, if the chosen ones share none."""
    nodes = chosen["source"], chosen["target"]
    free = [k for k in profile.others(chosen) if profile.name(k) or not profile.names]
    free = [k for k in free if _could_be_ids(k, profile)]
    ids = {k: set(profile(k).values) - {""} for k in (*nodes, *free)}
    alike = [
        (a, b)
        for a, b in zip(free, free[1:], strict=False)
        if b == a + 1 and _share_many(ids[a], ids[b], profile(a).readable)
    ]
    if alike and guessed >= {"source", "target"}:
        return alike[:_SHOWN]
    is_constant = len(profile.rows) > 1 and any(len(ids[k]) == 1 for k in nodes)
    if not is_constant and (ids[nodes[0]] & ids[nodes[1]] or not profile.names):
        return []
    kept = {chosen[role] for role in ("source", "target") if role not in guessed}
    varied = sorted(k for k in ids if len(ids[k]) > 1 or k in kept)
    pairs = (
        (a, b) if a != chosen["target"] or a not in kept else (b, a)
        for a, b in combinations(varied, 2)
        if kept <= {a, b}
    )
    return list(islice((pair for pair in pairs if set(pair) != set(nodes) and set(pair) & set(free)), _SHOWN))


def _is_stray(chosen: dict[str, int], profile: Profiles) -> bool:
    """Whether the column that was left over for one node shares no id with that of the other."""
    source, target = (set(profile(chosen[role]).values) for role in ("source", "target"))
    is_given = bool(profile.options.given().keys() & {"source", "target"})
    return bool(profile.names) and not is_given and len(profile.rows) > 1 and source.isdisjoint(target)


def _could_be_ids(k: int, profile: Profiles) -> bool:
    column = profile(k)
    return not (
        column.dates
        or column.is_clock()
        or column.is_weight()
        or (column.known % 1).any()
        or time_likeness(profile.name(k))
    )


def _share_many(a: set[str], b: set[str], numbers: bool) -> bool:
    """More than a few kinds, such as roles, would."""
    return min(len(a), len(b)) >= ENOUGH_ROWS // (1 if numbers else 2) and 3 * len(a & b) >= min(len(a), len(b))


def _is_doubtful_time(k: int, profile: Profiles) -> bool:
    column = profile(k)
    if column.dates or column.is_epoch() or column.is_clock():
        return False
    if _NO_TIMES.intersection(words(profile.name(k))):
        return True
    return not time_likeness(profile.name(k)) and bool((np.diff(column.known) < 0).any()) and not column.is_sorted()
