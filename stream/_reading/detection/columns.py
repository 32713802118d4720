"""Which column plays which role: by the options, then by names, then by the values of the first rows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

from ....operators._base import InputError, joined, phrase, setting, text_of
from ..diagnostics import shortened, suggestion
from ..options import ReadOptions
from .doubts import doubts_about, place_hint, refuse_own_table
from .names import ADVICE, Ambiguous, is_weight, listed, named_columns, position_of, time_likeness
from .profiles import WIDEST, Profiles, follows
from .time_columns import find_date, settle_time

_MARGIN = 1.25
# How usual each layout of (source, target, time) is without a header: SNAP, KONECT, SocioPatterns, and rarer ones.
_USUAL: dict[tuple[int, ...], float] = {(0, 1, 2): 1.5, (0, 1, 3): 1.5, (1, 2, 0): 0.0, (0, 2, 1): -1.5}


class Choice(NamedTuple):
    columns: dict[str, int]  # from 0, by role
    doubts: Sequence[str] = ()
    dated: bool = True  # the times are dates or epochs


def choose_columns(
    names: Sequence[str], rows: list[list[str]], options: ReadOptions, timed: bool = True, konect: bool = False
) -> Choice:
    """`names` is empty without a header."""
    width = len(names) or (Counter(map(len, rows)).most_common(1)[0][0] if rows else 0)
    check_given(names, max([width, *map(len, rows)]), options)
    profile = Profiles(names, width, rows, options)
    try:
        chosen = named_columns(names, options)
        if not timed:
            chosen.pop("time", None)
        find_date(chosen, profile)
        guessed = _guess_the_rest(chosen, profile, timed, konect)
    except InputError as error:
        hint = place_hint(names, range(len(names))) if options.place is None else ""
        raise type(error)(text_of(error) + "\n" + hint if hint else text_of(error)) from None
    if not timed or not rows:
        return Choice(chosen)
    settle_time(chosen, profile)
    time = profile(chosen["time"])
    return Choice(chosen, list(doubts_about(chosen, guessed, profile)), time.dates or time.is_epoch())


def check_given(names: Sequence[str], width: int, options: ReadOptions) -> None:
    given = options.given()
    if not given:
        refuse_own_table(names)
    if isinstance(length := given.get("duration"), int) and length > width > 0:
        raise Ambiguous(
            f"there is no column {length} for the duration, only {width} columns. "
            + phrase("If each event lasts so long, give a unit: {}.", setting("duration", f"{length}s"))
        )


def tested_columns(names: Sequence[str], options: ReadOptions) -> list[int]:
    return [position_of(condition.column, names, setting("where")) for condition in options.conditions]


def _guess_the_rest(chosen: dict[str, int], profile: Profiles, timed: bool, konect: bool) -> set[str]:
    """Returns the roles that were guessed."""
    names, rows = profile.names, profile.rows
    roles: list[str] = ["source", "target", "time"][: 2 + timed]
    if konect and timed and "time" not in chosen:
        if profile.width == 3:
            raise Ambiguous(
                "its KONECT header makes the third column a weight, so it has no times. "
                + phrase("If it has, give {}.", setting("time", 3))
            )
        chosen["time"] = 3
    if profile.options.place is not None and timed and rows:
        _find_times_of_stays(chosen, profile)
    guessed: set[str] = set(roles) - chosen.keys()
    if not guessed:
        return guessed
    free = [k for k in range(min(max(profile.width, 3), WIDEST)) if k not in chosen.values()]
    free = [k for k in free if k >= len(names) or names[k]]
    filled = [k for k in free if any(row[k] for row in rows if k < len(row))]
    free = filled if len(filled) >= len(guessed) else free
    if "time" in guessed and (clocks := [k for k in free if profile(k).is_clock()]):
        rest = [k for k in free if k not in clocks]
        if len(rest) < len(guessed) or not any(profile(k).readable for k in rest):
            profile.take_clocks_for_times()
    chosen |= _by_values(chosen, roles, free, names, rows, profile)
    return guessed


def _find_times_of_stays(chosen: dict[str, int], profile: Profiles) -> None:
    """Whatever they are called, two columns of dates are a stay's ends."""
    lacking = [role for role in ("time", "end") if role not in chosen]
    dated = [k for k in profile.others(chosen) if profile(k).dates or profile(k).is_epoch()]
    if len(dated) == len(lacking) and "duration" not in chosen and profile.options.constant is None:
        chosen |= dict(zip(lacking, dated, strict=True))


def _by_values(
    chosen: dict[str, int],
    roles: Sequence[str],
    free: list[int],
    names: Sequence[str],
    rows: list[list[str]],
    profile: Profiles,
) -> dict[str, int]:
    open_roles = [role for role in roles if role not in chosen]
    if len(free) < len(open_roles):
        raise InputError(f"cannot tell which of {listed(names)} is the {' or the '.join(open_roles)}. " + ADVICE)
    if not rows:
        if names and len(free) > len(open_roles):
            raise InputError(f"cannot tell which of {listed(names)} is the {' or the '.join(open_roles)}. " + ADVICE)
        return chosen | dict(zip(open_roles, free, strict=False))
    scored = []
    for columns in permutations(free, len(open_roles)) if len(free) <= 12 else _near(free, len(open_roles)):
        reading = chosen | dict(zip(open_roles, columns, strict=True))
        score = _score(reading, open_roles, free, names, profile)
        if score is not None and (score > -0.75 or names or chosen or list(columns) == free[: len(columns)]):
            scored.append((score, reading))
    if not scored:
        if names:
            raise InputError(f"none of {listed(names)} holds times. " + ADVICE)
        return chosen | dict(zip(open_roles, free, strict=False))
    scored.sort(key=lambda pair: -pair[0])
    top, best = scored[0]
    rivals = [reading for score, reading in scored[1:] if score > top - _MARGIN]
    rivals = [rival for rival in rivals if names or not _is_end(best, rival, profile)]
    if not names and len(rivals) == 1 and _is_end(rivals[0], best, profile):
        return rivals[0]
    if rivals:
        shown = "".join(f"\n  {shortened(' | '.join(row))[1:-1]}" for row in [*[list(names)] * bool(names), *rows[:3]])
        ways = joined("\n  ", (suggestion({role: way[role] + 1 for role in roles}) for way in [best, *rivals[:3]]))
        raise Ambiguous(f"its columns can be read in more than one way. It begins:{shown}\nChoose one:\n  " + ways)
    return best


def _near(free: list[int], count: int) -> list[tuple[int, ...]]:
    """Among many columns, two open nodes are sought side by side only."""
    if count < 3:
        return list(permutations(free, count))
    return [(a, b, time) for a, b in zip(free, free[1:], strict=False) for time in free if time not in (a, b)]


def _score(
    reading: dict[str, int], open_roles: list[str], free: list[int], names: Sequence[str], profile: Profiles
) -> float | None:
    source = reading["source"]
    target = reading["target"]
    time = reading.get("time")
    if "source" in open_roles and "target" in open_roles and source > target:
        return None
    score = profile(source).beside(profile(target))
    if "time" in open_roles:
        if time is None or not profile(time).readable or is_weight(profile.name(time)):
            return None
        places = tuple(sorted({*free, source, target}).index(k) for k in (source, target, time))
        usual = _USUAL.get(places, -0.5 if places[1] == places[0] + 1 else -3) - 2 * min(max(places[0] - 1, 0), 2)
        if names:  # a header's order says nothing about which column is the time
            usual = 0 if target == source + 1 else -1.5
            usual -= 1.5 * min(sum(k < source and k != time for k in free), 3)
        return score + profile(time).as_time() + usual + 3 * time_likeness(profile.name(time))
    # With the time known, the nodes are usually the first two other columns.
    passed = sum(k < max(source, target) and k not in reading.values() for k in free)
    return score - 1.5 * min(passed, 3) - 3 * sum(is_weight(profile.name(k)) for k in (source, target))


def _is_end(reading: dict[str, int], other: dict[str, int], profile: Profiles) -> bool:
    """Whether the other reading's time is this one's end."""
    same_nodes = (reading["source"], reading["target"]) == (other["source"], other["target"])
    return (
        same_nodes
        and "time" in reading
        and other["time"] == reading["time"] + 1
        and follows(profile(reading["time"]), profile(other["time"]))
    )
