"""This module decides which key of a JSON record or a dictionary has which role."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from ....operators._base import InputError, did_you_mean, nearest, phrase, setting
from ..options import ReadOptions, target_roles
from .columns import ColumnChoice
from .doubts import doubts_about
from .names import format_names, named_columns, time_likeness
from .profiles import ColumnProfiles
from .time_columns import TIME_PARTS, decide_end, find_date

_DEEPEST = 60
_SAMPLE = 300


def named_keys(options: ReadOptions) -> list[str]:
    """Return the keys that the options name, for roles and in conditions."""
    return [str(key) for key in (*options.given().values(), *(condition.column for condition in options.conditions))]


def flattened(record: Mapping[Any, Any], named: Sequence[str]) -> dict[str, Any]:
    """Return the values of a nested record under dotted keys. Items of lists are included only if they are `named`."""
    values = dict(_leaves(record, 0))
    for key in named:
        if key not in values and "." in key:
            with suppress(LookupError, TypeError):
                value: Any = record
                for step in key.split("."):
                    value = value[int(step) if isinstance(value, list | tuple) and step.isdecimal() else step]
                values[key] = value
    return values


def _leaves(value: Mapping[Any, Any], depth: int) -> Iterator[tuple[str, Any]]:
    for key, inner in value.items():
        if isinstance(inner, dict) and depth < _DEEPEST:
            yield from ((f"{key}.{rest}", leaf) for rest, leaf in _leaves(inner, depth + 1))
        else:
            yield str(key), inner


def choose_keys(
    keys: list[str], records: Sequence[dict[str, Any]], options: ReadOptions, needs_time: bool = True
) -> tuple[dict[str, str], ColumnChoice]:
    """Return the key of each role, and the same choice as positions in `keys`, with its doubts.

    Keys have no order to fall back on, so names must decide. The end's key need not be in `keys`, as later records may
    bring it. Likewise, one of several targets is enough.
    """
    targets = [str(target) for target in options.targets]
    if any(target in keys for target in targets):
        keys = list(dict.fromkeys([*keys, *targets]))
    chosen = _by_name(keys, options, needs_time)
    rows = [["" if (value := record.get(key)) is None else str(value) for key in keys] for record in records[:_SAMPLE]]
    profiles = ColumnProfiles(keys, len(keys), rows, options)
    columns = {role: keys.index(key) for role, key in chosen.items() if key in keys}
    find_date(columns, profiles)
    if TIME_PARTS[0] in columns:
        decide_end(columns, profiles)
        chosen = {role: keys[k] for role, k in columns.items()}
    dated = "time" not in columns or not profiles(columns["time"]).is_time_of_day()
    return chosen, ColumnChoice(columns, list(doubts_about(columns, set(), profiles)), dated)


def _by_name(keys: list[str], options: ReadOptions, needs_time: bool) -> dict[str, str]:
    """Return the key of each role, by the options and the usual names."""
    given = {role: str(key) for role, key in options.given().items()}
    present: Any = {role: keys.index(key) + 1 for role, key in given.items() if key in keys}
    if options.place is not None and "target" not in present:
        raise _no_such_key(str(options.place), keys, "place")
    usual = {role: keys[k] for role, k in named_columns(keys, options.with_columns(present)).items()}
    timely = [key for key in keys if time_likeness(key) == 2 and key not in usual.values()]
    chosen = ({"time": timely[0]} if len(timely) == 1 else {}) | usual | given
    roles = ["source", "target", "time"][: 2 + needs_time]
    for role in roles:
        if chosen.get(role) not in keys:
            raise _no_such_key(chosen.get(role, role), keys, role)
    if given.get("duration", "").isdecimal() and given["duration"] not in keys:
        raise InputError(
            f"no record has the key {given['duration']!r}. "
            + phrase("For a length, give {}.", setting("duration", f"{given['duration']}s"))
        )
    roles += target_roles(given)[1:]
    if options.fixed_duration is not None:
        return {role: chosen[role] for role in roles}
    if "end" in given:
        chosen.pop("duration", None)
    if "duration" in chosen:
        chosen.pop("end", None)
    elif "end" not in chosen.values():
        chosen.setdefault("end", "end")
    return {role: chosen[role] for role in (*roles, "end", "duration") if role in chosen}


def _no_such_key(key: str, keys: list[str], role: str) -> InputError:
    hint = did_you_mean(nearest(key, keys))
    return InputError(
        f"no record has the key {key!r}.{hint} The keys are {format_names(keys)}. "
        + phrase("Name one with {}.", setting(role))
    )
