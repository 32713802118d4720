"""Which column plays which role."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ...operators._core.errors import InputError
from .options import ReadOptions
from .skipped import shortened

# In order of preference, without case or punctuation.
_USUAL_NAMES = {
    "source": ("source", "src", "from", "sender", "caller", "u", "i"),
    "target": ("target", "dst", "to", "recipient", "receiver", "callee", "v", "j", "i"),
    "time": ("time", "timestamp", "start", "starttime", "ts", "t", "datetime", "date"),
    "end": ("end", "endtime"),
    "duration": ("duration",),
}
_NO_TIMES = ("weight", "w", "count", "rating", "amount", "value")
_MOST_COLUMNS = 100_000
ADVICE = "Name the columns with --source, --target and --time."


def plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", name).casefold()


def named_columns(names: Sequence[str], options: ReadOptions) -> dict[str, int]:
    """The roles that the options or the usual names settle, as columns from 0."""
    plains, chosen = [plain(name) for name in names], {}
    for role, column in options.given().items():
        if isinstance(column, int):
            if column > _MOST_COLUMNS:
                raise InputError(f"there is no column {column} for the {role}. Columns count from 1.")
            chosen[role] = column - 1
            continue
        matches = [k for k, name in enumerate(names) if name == column]
        matches = matches or [k for k, name in enumerate(plains) if name and name == plain(column)]
        if len(matches) != 1:
            problem = "several columns are" if matches else "no column is"
            known = f"The names are {listed(names)}" if names else "There is no header"
            raise InputError(f"{problem} named {column!r}. {known}. Give one name, or a number from 1.")
        chosen[role] = matches[0]
    if len(set(chosen.values())) < len(chosen):
        raise InputError(f"one column was given for two roles. {ADVICE}")
    for role, usual in _USUAL_NAMES.items():
        if role not in chosen and not (role in ("end", "duration") and chosen.keys() & {"end", "duration"}):
            free = [k for word in usual for k, name in enumerate(plains) if name == word and k not in chosen.values()]
            if free and plains.count(plains[free[0]]) > 1:
                raise InputError(f"several columns are named {names[free[0]]!r}. Give --{role} a number from 1.")
            if free:
                chosen[role] = free[0]
    return chosen


def choose_columns(names: Sequence[str], options: ReadOptions, timed: bool = True) -> dict[str, int]:
    """Columns from 0 by role, in the order source, target, time, and end or duration. `names` is empty if unknown."""
    chosen = named_columns(names, options)
    roles = ["source", "target", "time"][: 2 + timed]
    open_roles = [role for role in roles if role not in chosen]
    free = [k for k in range(len(names) or 8) if k not in chosen.values() and (not names or names[k])]
    if names and open_roles:
        is_weight = "time" in open_roles and free and plain(names[free[-1]]) in _NO_TIMES
        if len(free) != len(open_roles) or is_weight:
            raise InputError(f"cannot tell which of {listed(names)} is the {' or the '.join(open_roles)}. {ADVICE}")
    chosen.update(zip(open_roles, free, strict=False))
    return {role: chosen[role] for role in (*roles, "end", "duration") if role in chosen}


def listed(names: Sequence[str]) -> str:
    return ", ".join(shortened(name, 40) for name in names[:20]) + ", ..." * (len(names) > 20)
