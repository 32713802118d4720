"""This module decides which column has which role: by the options, then by names, then by the first values."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

from ....operators._base import InputError, joined, phrase, setting, text_of
from ..diagnostics import quoted_excerpt, suggestion
from ..options import ReadOptions
from .doubts import doubts_about, place_hint, refuse_own_table
from .names import COLUMNS_ADVICE, AmbiguousColumns, format_names, is_weight, named_columns, position_of, time_likeness
from .profiles import WIDEST, ColumnProfiles, could_be_ends
from .time_columns import complete_time, find_date

_MARGIN = 1.25  # the best assignment of roles must lead by this score, or the columns are ambiguous
# These scores say how usual each order of (source, target, time) is without a header. The first three orders are
# those of the collections SNAP, KONECT and SocioPatterns.
_ORDER_SCORES: dict[tuple[int, ...], float] = {(0, 1, 2): 1.5, (0, 1, 3): 1.5, (1, 2, 0): 0.0, (0, 2, 1): -1.5}


class ColumnChoice(NamedTuple):
    """The column of each role, with the warnings about what was guessed."""

    columns: dict[str, int]  # for each role, its column from 0
    doubts: Sequence[str] = ()
    dated: bool = True  # the times are dates or epochs


def choose_columns(
    names: Sequence[str], rows: list[list[str]], options: ReadOptions, needs_time: bool = True, konect: bool = False
) -> ColumnChoice:
    """Return the role of each column, from the header and a sample of rows. `konect` says that KONECT wrote them."""
    width = len(names) or (Counter(map(len, rows)).most_common(1)[0][0] if rows else 0)
    check_given(names, max([width, *map(len, rows)]), options)
    profiles = ColumnProfiles(names, width, rows, options)
    try:
        chosen = named_columns(names, options)
        if not needs_time:
            chosen.pop("time", None)
        find_date(chosen, profiles)
        guessed = _guess_the_rest(chosen, profiles, needs_time, konect)
    except InputError as error:
        hint = place_hint(names, range(len(names))) if options.place is None else ""
        raise type(error)(text_of(error) + "\n" + hint if hint else text_of(error)) from None
    if not needs_time or not rows:
        return ColumnChoice(chosen)
    complete_time(chosen, profiles)
    time = profiles(chosen["time"])
    return ColumnChoice(chosen, list(doubts_about(chosen, guessed, profiles)), time.dates or time.is_epoch())


def check_given(names: Sequence[str], width: int, options: ReadOptions) -> None:
    """Refuse a table of timereach's own results, and a `duration` that is a number beyond the last column."""
    given = options.given()
    if not given:
        refuse_own_table(names)
    if isinstance(length := given.get("duration"), int) and length > width > 0:
        raise AmbiguousColumns(
            f"there is no column {length} for the duration, only {width} columns. "
            + phrase("If each event lasts so long, give a unit: {}.", setting("duration", f"{length}s"))
        )


def find_condition_columns(names: Sequence[str], options: ReadOptions) -> list[int]:
    """Return the column (from 0) that each condition of `where` tests."""
    return [position_of(condition.column, names, setting("where")) for condition in options.conditions]


def _guess_the_rest(chosen: dict[str, int], profiles: ColumnProfiles, needs_time: bool, konect: bool) -> set[str]:
    """Add to `chosen` the source, the target and the time if it lacks them. Return the roles that were guessed."""
    names, rows = profiles.names, profiles.rows
    roles: list[str] = ["source", "target", "time"][: 2 + needs_time]
    if konect and needs_time and "time" not in chosen:
        if profiles.width == 3:
            raise AmbiguousColumns(
                "its KONECT header makes the third column a weight, so it has no times. "
                + phrase("If it has, give {}.", setting("time", 3))
            )
        chosen["time"] = 3
    if profiles.options.place is not None and needs_time and rows:
        _find_times_of_stays(chosen, profiles)
    guessed: set[str] = set(roles) - chosen.keys()
    if not guessed:
        return guessed
    free = [k for k in range(min(max(profiles.width, 3), WIDEST)) if k not in chosen.values()]
    free = [k for k in free if k >= len(names) or names[k]]
    filled = [k for k in free if any(row[k] for row in rows if k < len(row))]
    free = filled if len(filled) >= len(guessed) else free
    if "time" in guessed and (times_of_day := [k for k in free if profiles(k).is_time_of_day()]):
        rest = [k for k in free if k not in times_of_day]
        if len(rest) < len(guessed) or not any(profiles(k).readable for k in rest):
            profiles.accept_times_of_day()
    chosen |= _choose_by_values(chosen, roles, free, names, rows, profiles)
    return guessed


def _find_times_of_stays(chosen: dict[str, int], profiles: ColumnProfiles) -> None:
    """Take the free columns of dates for a stay's missing start and end, whatever they are called.

    This is done only if there are exactly as many such columns as missing roles.
    """
    lacking = [role for role in ("time", "end") if role not in chosen]
    dated = [k for k in profiles.others(chosen) if profiles(k).dates or profiles(k).is_epoch()]
    if len(dated) == len(lacking) and "duration" not in chosen and profiles.options.fixed_duration is None:
        chosen |= dict(zip(lacking, dated, strict=True))


def _choose_by_values(
    chosen: dict[str, int],
    roles: Sequence[str],
    free: list[int],
    names: Sequence[str],
    rows: list[list[str]],
    profiles: ColumnProfiles,
) -> dict[str, int]:
    """Score each assignment of the open roles to the `free` columns, and return the best, with the roles of `chosen`.

    Raise an error that shows the alternatives if another assignment scores nearly as well.
    """
    open_roles = [role for role in roles if role not in chosen]
    if len(free) < len(open_roles):
        raise InputError(
            f"cannot tell which of {format_names(names)} is the {' or the '.join(open_roles)}. " + COLUMNS_ADVICE
        )
    if not rows:
        if names and len(free) > len(open_roles):
            raise InputError(
                f"cannot tell which of {format_names(names)} is the {' or the '.join(open_roles)}. " + COLUMNS_ADVICE
            )
        return chosen | dict(zip(open_roles, free, strict=False))
    scored = []
    for columns in (
        permutations(free, len(open_roles)) if len(free) <= 12 else _adjacent_assignments(free, len(open_roles))
    ):
        assignment = chosen | dict(zip(open_roles, columns, strict=True))
        score = _score(assignment, open_roles, free, names, profiles)
        if score is not None and (score > -0.75 or names or chosen or list(columns) == free[: len(columns)]):
            scored.append((score, assignment))
    if not scored:
        if names:
            raise InputError(f"none of {format_names(names)} holds times. " + COLUMNS_ADVICE)
        return chosen | dict(zip(open_roles, free, strict=False))
    scored.sort(key=lambda pair: -pair[0])
    top, best = scored[0]
    rivals = [assignment for score, assignment in scored[1:] if score > top - _MARGIN]
    rivals = [rival for rival in rivals if names or not _is_end(best, rival, profiles)]
    if not names and len(rivals) == 1 and _is_end(rivals[0], best, profiles):
        return rivals[0]
    if rivals:
        shown = "".join(
            f"\n  {quoted_excerpt(' | '.join(row))[1:-1]}" for row in [*[list(names)] * bool(names), *rows[:3]]
        )
        ways = joined("\n  ", (suggestion({role: way[role] + 1 for role in roles}) for way in [best, *rivals[:3]]))
        raise AmbiguousColumns(
            f"its columns can be read in more than one way. It begins:{shown}\nChoose one:\n  " + ways
        )
    return best


def _adjacent_assignments(free: list[int], count: int) -> list[tuple[int, ...]]:
    """Return the assignments to try among many columns. If all three roles are open, the nodes must be neighbours."""
    if count < 3:
        return list(permutations(free, count))
    return [(a, b, time) for a, b in zip(free, free[1:], strict=False) for time in free if time not in (a, b)]


def _score(
    assignment: dict[str, int], open_roles: list[str], free: list[int], names: Sequence[str], profiles: ColumnProfiles
) -> float | None:
    """Return how plausible an assignment is, by its columns' values, names and order, or None if it is ruled out."""
    source = assignment["source"]
    target = assignment["target"]
    time = assignment.get("time")
    if "source" in open_roles and "target" in open_roles and source > target:
        return None
    score = profiles(source).node_pair_score(profiles(target))
    if "time" in open_roles:
        if time is None or not profiles(time).readable or is_weight(profiles.name(time)):
            return None
        order = tuple(sorted({*free, source, target}).index(k) for k in (source, target, time))
        usual = _ORDER_SCORES.get(order, -0.5 if order[1] == order[0] + 1 else -3) - 2 * min(max(order[0] - 1, 0), 2)
        if names:  # a header's order says nothing about which column is the time
            usual = 0 if target == source + 1 else -1.5
            usual -= 1.5 * min(sum(k < source and k != time for k in free), 3)
        return score + profiles(time).time_score() + usual + 3 * time_likeness(profiles.name(time))
    # With the time known, the nodes are usually the first two other columns.
    passed = sum(k < max(source, target) and k not in assignment.values() for k in free)
    return score - 1.5 * min(passed, 3) - 3 * sum(is_weight(profiles.name(k)) for k in (source, target))


def _is_end(assignment: dict[str, int], other: dict[str, int], profiles: ColumnProfiles) -> bool:
    """Return whether `other` has the same nodes, and takes for its time what seems to be this assignment's end."""
    same_nodes = (assignment["source"], assignment["target"]) == (other["source"], other["target"])
    return (
        same_nodes
        and "time" in assignment
        and other["time"] == assignment["time"] + 1
        and could_be_ends(profiles(assignment["time"]), profiles(other["time"]))
    )
