"""This module decides which column has which role by what the header calls it."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ....operators._base import InputError, did_you_mean, joined, nearest, phrase, setting
from ..diagnostics import quoted_excerpt, suggestion
from ..options import Column, ReadOptions, plain_role

COLUMNS_ADVICE = phrase("Name the columns with {}, {} and {}.", setting("source"), setting("target"), setting("time"))
_MOST_COLUMNS = 100_000

# These are the usual names for each role, in order of preference, without case or punctuation.
_USUAL_NAMES = {
    "source": "source src from sender caller origin u i",
    "target": "target dst dest destination tgt to recipient receiver callee v j i",
    "time": "time timestamp start starttime ts t datetime date begin onset when epoch unixtime",
    "end": "end endtime stop stoptime terminus",
    "duration": "duration dur",
}
_USUAL_NAMES_OF_STAYS = {
    "source": "source person patient subject animal user visitor guest device individual who personid patientid "
    "subjectid animalid userid name",
    "time": "start starttime admitted admission admittime intime in checkin entry entered arrival arrivaltime arrived "
    "from since begin time timestamp ts t datetime date",
    "end": "end endtime discharged discharge dischtime outtime out checkout exit left departure departuretime departed "
    "to until stop stoptime",
}
# Two columns are a pair if their names differ only by a word from each of these lists, as from_id and to_id do.
_FIRST_OF_PAIR = (
    "source src from sender caller calling origin orig start started begin pickup pu departure dep client 1 a x i u"
)
_SECOND_OF_PAIR = (
    "target dst dest destination tgt trg to recipient receiver callee called resp end ended stop stopped finish "
    "dropoff do arrival arr server 2 b y j v"
)
_TIME_WORDS = {
    "time",
    "timestamp",
    "date",
    "datetime",
    "ts",
    "t",
    "at",
    "epoch",
    "unix",
    "utc",
    "zeit",
    "datum",
    "zeitstempel",
}
_COARSE_TIME_WORDS = {
    "day",
    "year",
    "step",
    "frame",
    "week",
    "month",
    "hour",
    "round",
    "snapshot",
    "period",
    "tick",
    "seconds",
}
_NO_NODE_WORDS = {
    "lat",
    "lng",
    "lon",
    "long",
    "latitude",
    "longitude",
    "port",
    "p",
    "bytes",
    "pkts",
    "type",
    "role",
    "status",
    "class",
}
_WEIGHT_WORDS = {"weight", "w", "count", "rating", "amount", "value", "score", "sign", "label"}


class AmbiguousColumns(InputError):
    """The error for rows that are a log, but whose columns can be read in more than one way."""


def normalised_name(name: str) -> str:
    """Return a column's name without letter case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", name).casefold()


def name_words(name: str) -> list[str]:
    """Return the lower-case words of a name, which may be written as `src_ip`, `SrcIP` or `srcip`."""
    split = [word.casefold() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|\d+", name)]
    compounds = (
        re.fullmatch(r"(source|target|src|dst|from|to|start|stop|end)(id|ip|node|user|addr|time|date)", word)
        for word in split
    )
    return [
        part for word, found in zip(split, compounds, strict=True) for part in (found.groups() if found else [word])
    ]


def is_weight(name: str) -> bool:
    return bool(_WEIGHT_WORDS.intersection(name_words(name)))


def time_likeness(name: str) -> int:
    """Return 2 if a name has a word such as "time", 1 if it has a coarse one such as "day", or else 0.

    A name with the word "duration" always gives 0.
    """
    found = set(name_words(name))
    return 0 if "duration" in found else 2 if found & _TIME_WORDS else 1 if found & _COARSE_TIME_WORDS else 0


def position_of(column: Column, names: Sequence[str], purpose: str) -> int:
    """Return the position (from 0) of a column that a user gave by name or number. Messages say it is for `purpose`."""
    if isinstance(column, int):
        if column > _MOST_COLUMNS:
            raise InputError(phrase("there is no column {} for {}. Columns count from 1.", column, purpose))
        return column - 1
    matches = [k for k, name in enumerate(names) if name == column]
    matches = matches or [
        k for k, name in enumerate(map(normalised_name, names)) if name and name == normalised_name(column)
    ]
    if len(matches) != 1:
        problem = "several columns are" if matches else "no column is"
        known = f"The names are {format_names(names)}" if names else "There is no header"
        hint = "" if matches else did_you_mean(nearest(column, names))
        raise InputError(f"{problem} named {column!r}.{hint} {known}. Give one name, or a number from 1.")
    return matches[0]


def given_columns(names: Sequence[str], options: ReadOptions) -> dict[str, int]:
    """Return the column (from 0) of each role that the options give."""
    chosen = {role: position_of(column, names, f"the {plain_role(role)}") for role, column in options.given().items()}
    if len(set(chosen.values())) < len(chosen):
        raise InputError("one column was given for two roles. " + COLUMNS_ADVICE)
    return chosen


def named_columns(names: Sequence[str], options: ReadOptions, refuse: bool = True) -> dict[str, int]:
    """Return the column of each role that the options or the names decide.

    With `refuse`, names that fit in two ways are an error. Without it, the first way is taken.
    """
    chosen = given_columns(names, options)
    normalised = [normalised_name(name) for name in names]
    usual = _USUAL_NAMES if options.place is None else _USUAL_NAMES | _USUAL_NAMES_OF_STAYS

    def take_usual(role: str) -> None:
        free = [
            k
            for word in usual[role].split()
            for k, name in enumerate(normalised)
            if name == word and k not in chosen.values()
        ]
        if free and role not in chosen:
            if normalised.count(normalised[free[0]]) > 1 and refuse:
                raise InputError(
                    phrase("several columns are named {!r}. Give {} a number from 1.", names[free[0]], setting(role))
                )
            chosen[role] = free[0]

    for role in ("source", "target", "time"):
        take_usual(role)
    _correct_lone_letter(chosen, normalised, options)
    pairs = _pairs(names)
    spans = [
        pair for pair in pairs if time_likeness(names[pair[0]]) == 2 or normalised[pair[0]] in ("start", "begin", "t1")
    ]
    free_spans = [pair for pair in spans if not set(pair) & set(chosen.values())]
    if "time" not in chosen and len(free_spans) == 1:
        chosen["time"] = free_spans[0][0]
    if not chosen.keys() >= {"source", "target"}:
        chosen |= _node_pair(names, [pair for pair in pairs if time_likeness(names[pair[0]]) < 2], chosen, refuse)
    if options.fixed_duration is not None:
        return chosen
    if not chosen.keys() & {"end", "duration"}:
        for a, b in spans:
            if a == chosen.get("time") and b not in chosen.values():
                chosen["end"] = b
    for role in ("end", "duration"):
        if not chosen.keys() & {"end", "duration"}:
            take_usual(role)
    return chosen


def _correct_lone_letter(chosen: dict[str, int], normalised: list[str], options: ReadOptions) -> None:
    """Correct a one-letter target that has no source: `v` is the target after `u`, but the source before `w`."""
    if "source" in chosen or "target" not in chosen or "target" in options.given():
        return
    letter = normalised[chosen["target"]]
    if len(letter) == 1 and chr(ord(letter) + 1) in normalised[chosen["target"] :]:
        chosen["source"] = chosen["target"]
        chosen["target"] = normalised.index(chr(ord(letter) + 1))


def _pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """Return the pairs of columns whose names differ only as `from_id` and `to_id` do."""

    def stems(marks: str) -> list[tuple[int, tuple[str, ...]]]:
        return [
            (k, (*parts[:at], *parts[at + 1 :]))
            for k, parts in enumerate(map(name_words, names[:300]))
            for at, word in enumerate(parts)
            if word in marks.split() and (len(parts) > 1 or not word.isdecimal())
        ]

    seconds = stems(_SECOND_OF_PAIR)
    return list(
        dict.fromkeys((a, b) for a, stem in stems(_FIRST_OF_PAIR) for b, other in seconds if stem == other and a != b)
    )


def paired_with(names: Sequence[str], first: int) -> int | None:
    """Return the column that makes a pair with `first`, as `arr_time` does with `dep_time`, or None."""
    return next((b for a, b in _pairs(names) if a == first), None)


def _node_pair(
    names: Sequence[str], pairs: list[tuple[int, int]], chosen: dict[str, int], refuse: bool
) -> dict[str, int]:
    """Return the source and the target from a pair that agrees with `chosen`. Pairs of ids or IPs are preferred."""
    others = {k for role, k in chosen.items() if role not in ("source", "target")}
    pairs = [
        (a, b)
        for a, b in pairs
        if (chosen.get("source", a), chosen.get("target", b)) == (a, b)
        and not {a, b} & others
        and not _NO_NODE_WORDS.intersection(name_words(names[a]))
    ]
    pairs = [pair for pair in pairs if {"id", "ip"}.intersection(name_words(names[pair[0]]))] or pairs
    if len(pairs) > 1 and refuse:
        ways = (suggestion({"source": names[a], "target": names[b]}, quote=repr) for a, b in pairs[:6])
        raise InputError(joined("\n  ", ["several pairs of columns could be the nodes. Choose one:", *ways]))
    if pairs and refuse and "source" not in chosen and "target" not in chosen:
        _refuse_finer_pair(names, *pairs[0])
    return dict(zip(("source", "target"), pairs[0], strict=True)) if pairs else {}


def _refuse_finer_pair(names: Sequence[str], a: int, b: int) -> None:
    """Raise an error if two columns of one name follow the pair, as they may be the real nodes.

    In `From Bank, Account, To Bank, Account`, each account belongs to the bank before it.
    """
    after = [
        normalised_name(re.sub(r"(\.|_duplicated_|\.\.\.)\d+$", "", name))
        for name in (*names[a + 1 : a + 2], *names[b + 1 : b + 2])
    ]
    if (
        abs(a - b) > 1
        and len(after) == 2
        and after[0] == after[1] != ""
        and not _NO_NODE_WORDS.intersection(name_words(names[a + 1]))
    ):
        problem = f"the nodes could be {names[a]!r} and {names[b]!r}, or the {names[a + 1]!r} after each. Choose one:"
        finer = suggestion({"source": a + 2, "target": b + 2})
        coarser = suggestion({"source": a + 1, "target": b + 1})
        raise AmbiguousColumns(joined("\n  ", [problem, finer, coarser]))


def format_names(names: Sequence[str]) -> str:
    """Return the first names, quoted and separated by commas, for a message."""
    return ", ".join(quoted_excerpt(name, 40) for name in names[:20]) + ", ..." * (len(names) > 20)
