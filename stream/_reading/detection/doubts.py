"""This module warns of columns that were chosen on little evidence, and of logs that an option would read better."""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Sequence
from itertools import combinations, islice

import numpy as np

from ....operators._base import InputError, joined, phrase
from ..diagnostics import suggestion
from ..options import Column
from .names import name_words, normalised_name, time_likeness
from .profiles import ENOUGH_ROWS, ColumnProfiles

_PLACE_WORDS = {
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
_NO_TIME_WORDS = {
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
# In a table of timereach's results, the column after `node` has one of these names.
_OWN_TABLES = ("reach", "arrival", "deadline", "size", "risk", "seeds")
_SHOWN = 4


def refuse_own_table(names: Sequence[str]) -> None:
    """Raise an error if the header is that of a table of results that timereach wrote."""
    if len(names) > 1 and names[0] == "node" and names[1] in _OWN_TABLES:
        raise InputError("this is a table of results that timereach wrote, and no log. Name the log that it came from.")


def place_hint(names: Sequence[str], among: Sequence[int]) -> str:
    """Return a suggestion to give `place` if exactly one of the columns `among` is named like a place, or else ""."""
    places = [k for k in among if k < len(names) and _PLACE_WORDS.intersection(name_words(names[k]))]
    if len(places) != 1:
        return ""
    place = names[places[0]]
    return phrase(
        "If each row is a stay in {!r}, give {}. As a node, a place passes things on between those who were never "
        "there together.",
        place,
        suggestion({"place": place}),
    )


def doubts_about(chosen: dict[str, int], guessed: set[str], profiles: ColumnProfiles) -> Iterator[str]:
    """Yield the warnings about a choice of columns. `guessed` are the roles that only values and positions decided."""
    options = profiles.options
    nodes = chosen["source"], chosen["target"]
    if options.place is None and not options.bipartite and (hint := place_hint(profiles.names, nodes)):
        yield hint
    elif guessed & {"source", "target"} and (rivals := _rival_nodes(chosen, guessed, profiles)):
        second = "place" if options.place is not None else "target"
        guess, *others = (
            suggestion({"source": _column_reference(profiles, a), second: _column_reference(profiles, b)})
            for a, b in [nodes, *rivals]
        )
        yield phrase(
            "The nodes are a guess: {}. Give that to be sure, or another pair: {}.", guess, joined("; ", others)
        )
    elif len(guessed & {"source", "target"}) == 1 and _nodes_share_no_id(chosen, profiles):
        (role,) = guessed & {"source", "target"}
        column = _column_reference(profiles, chosen[role])
        yield phrase(
            "No column is called the {}, so {} is taken for it. Give {} to be sure.",
            role,
            shlex.quote(str(column)),
            suggestion({role: column}),
        )
    if "time" in guessed and profiles.names and _is_doubtful_time(chosen["time"], profiles):
        readable = [k for k in profiles.others(chosen) if profiles(k).readable][:_SHOWN]
        guess, *others = (suggestion({"time": _column_reference(profiles, k)}) for k in [chosen["time"], *readable])
        yield phrase(
            "Neither its name nor its values show that {!r} is a time. If it is not, the answer means nothing. "
            "Give {}.",
            profiles.name(chosen["time"]),
            joined("; or ", [guess + " to be sure", *others]),
        )


def _column_reference(profiles: ColumnProfiles, k: int) -> Column:
    """Return how a user can name column `k`: by its name if that is unambiguous, or else by its number from 1."""
    name = profiles.name(k)
    is_plain = (
        name
        and name.isprintable()
        and not name.isdecimal()
        and list(map(normalised_name, profiles.names)).count(normalised_name(name)) == 1
    )
    return name if is_plain else k + 1


def _rival_nodes(chosen: dict[str, int], guessed: set[str], profiles: ColumnProfiles) -> list[tuple[int, int]]:
    """Return other pairs of columns that could be the nodes.

    These are neighbours that share many ids. Failing that, any other pair is a rival if a chosen column is constant, or
    if the chosen columns have names and share no id.
    """
    nodes = chosen["source"], chosen["target"]
    free = [k for k in profiles.others(chosen) if profiles.name(k) or not profiles.names]
    free = [k for k in free if _could_be_ids(k, profiles)]
    ids = {k: set(profiles(k).values) - {""} for k in (*nodes, *free)}
    alike = [
        (a, b)
        for a, b in zip(free, free[1:], strict=False)
        if b == a + 1 and _share_many(ids[a], ids[b], profiles(a).readable)
    ]
    if alike and guessed >= {"source", "target"}:
        return alike[:_SHOWN]
    is_constant = len(profiles.rows) > 1 and any(len(ids[k]) == 1 for k in nodes)
    if not is_constant and (ids[nodes[0]] & ids[nodes[1]] or not profiles.names):
        return []
    kept = {chosen[role] for role in ("source", "target") if role not in guessed}
    varied = sorted(k for k in ids if len(ids[k]) > 1 or k in kept)
    pairs = (
        (a, b) if a != chosen["target"] or a not in kept else (b, a)
        for a, b in combinations(varied, 2)
        if kept <= {a, b}
    )
    return list(islice((pair for pair in pairs if set(pair) != set(nodes) and set(pair) & set(free)), _SHOWN))


def _nodes_share_no_id(chosen: dict[str, int], profiles: ColumnProfiles) -> bool:
    """Return whether the column that was left over for one node shares no id with the column of the other."""
    source, target = (set(profiles(chosen[role]).values) for role in ("source", "target"))
    is_given = bool(profiles.options.given().keys() & {"source", "target"})
    return bool(profiles.names) and not is_given and len(profiles.rows) > 1 and source.isdisjoint(target)


def _could_be_ids(k: int, profiles: ColumnProfiles) -> bool:
    column = profiles(k)
    return not (
        column.dates
        or column.is_time_of_day()
        or column.is_weight()
        or (column.finite_numbers % 1).any()
        or time_likeness(profiles.name(k))
    )


def _share_many(a: set[str], b: set[str], numbers: bool) -> bool:
    """Return whether two columns share more values than a few categories, such as job titles, would explain."""
    return min(len(a), len(b)) >= ENOUGH_ROWS // (1 if numbers else 2) and 3 * len(a & b) >= min(len(a), len(b))


def _is_doubtful_time(k: int, profiles: ColumnProfiles) -> bool:
    """Return whether column `k` holds plain numbers whose name or order suggests that they are no times."""
    column = profiles(k)
    if column.dates or column.is_epoch() or column.is_time_of_day():
        return False
    if _NO_TIME_WORDS.intersection(name_words(profiles.name(k))):
        return True
    return (
        not time_likeness(profiles.name(k))
        and bool((np.diff(column.finite_numbers) < 0).any())
        and not column.is_sorted()
    )
