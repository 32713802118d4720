"""Which column plays which role: by the options, then by names, then by the values of the first rows."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from ...operators._base import InputError
from .names import ADVICE, is_weight, listed, named_columns, time_likeness
from .options import ReadOptions
from .skipped import shortened
from .spelling import are_times, is_length

TIME_PARTS = "time 2", "time 3", "time 4"  # further columns of one time, as when the date and the hour are apart
_ENOUGH_ROWS = 20  # for order and overlap to count as evidence
_MARGIN = 1.25
_WIDEST = 40
# How usual each layout of (source, target, time) is without a header: SNAP, KONECT, SocioPatterns, and rarer ones.
_USUAL: dict[tuple[int, ...], float] = {(0, 1, 2): 1.5, (0, 1, 3): 1.5, (1, 2, 0): 0.0, (0, 2, 1): -1.5}
_REST_OF_DATE = re.compile(r"\d\d?:\d\d.*|[AP]M|[+-]\d\d:\d\d|[+-][01]\d[03]0|UTC|GMT", re.IGNORECASE)


class Ambiguous(InputError):
    """The rows can be read in two ways."""


@dataclass(frozen=True)
class _Profile:
    """What a column's values look like."""

    values: list[str]
    readable: bool  # as times
    dates: bool
    numbers: np.ndarray  # NaN for a value that is none

    @classmethod
    def of(cls, values: list[str], options: ReadOptions) -> _Profile:
        numbers, dates = are_times(values, options)
        plain = [_number(value) if fits else np.nan for value, fits in zip(values, numbers, strict=True)]
        return cls(values, 2 * (numbers | dates).sum() > len(values), 2 * dates.sum() > len(values), np.array(plain))

    @property
    def known(self) -> np.ndarray:
        return self.numbers[np.isfinite(self.numbers)] if self.readable and not self.dates else np.zeros(0)

    def is_epoch(self) -> bool:
        middle = np.median(self.known) if len(self.known) else 0
        return any(1e8 * scale <= middle <= 4.2e9 * scale for scale in (1, 1e3, 1e6, 1e9))

    def is_sorted(self) -> bool:
        steps = np.diff(self.known)
        up = np.count_nonzero(steps > 0)
        down = np.count_nonzero(steps < 0)
        return bool(len(steps) + 1 >= _ENOUGH_ROWS and max(up, down) >= 2 and min(up, down) <= 0.05 * max(up, down))

    def is_weight(self) -> bool:
        distinct = len(np.unique(self.known))
        few = distinct == 1 < len(self.known) or (distinct <= 21 and len(self.known) >= 5 * distinct)
        return bool(len(self.known) and few and np.abs(self.known).max() <= 100 and not self.is_sorted())

    def as_time(self) -> float:
        return 12 * self.dates + 4 * self.is_epoch() + 2.5 * self.is_sorted() - 2 * self.is_weight()

    def beside(self, other: _Profile) -> float:
        """How much the two look like the ends of events: drawn from one set of ids, or at least from one range."""
        if any(side.dates or (side.known % 1).any() or not any(side.values) for side in (self, other)):
            return -3
        if self.readable != other.readable:
            return -1.5
        if len(self.values) < _ENOUGH_ROWS:
            return 0
        a = set(self.values)
        b = set(other.values)
        alike = (len(a & b) / len(a | b) + len(a & b) / max(min(len(a), len(b)), 5)) / 2
        if not self.readable:
            return 6 * max(alike, 0.5) - 3 * (min(len(a), len(b)) == 1)
        ranges = np.array([np.percentile(side.known, [2, 98]) for side in (self, other)])
        overlap = (ranges[:, 1].min() - ranges[:, 0].max()) / max(ranges.max() - ranges.min(), 1)
        return 6 * max(alike, 0.8 * overlap)


Profiles = Callable[[int], _Profile]


def _number(text: str) -> float:
    try:
        return float(text.replace(",", ".") if text.count(",") == 1 and "." not in text else text)
    except ValueError:
        return float(re.sub(r"[^-\d]", "", re.sub(r"[.,]\d{1,2}$", "", text)) or "nan")


def choose_columns(
    names: Sequence[str], rows: list[list[str]], options: ReadOptions, timed: bool = True, konect: bool = False
) -> dict[str, int]:
    """Columns from 0 by role. `names` is empty without a header."""
    chosen = named_columns(names, options)
    roles = ("source", "target", "time")[: 2 + timed]
    width = len(names) or (Counter(map(len, rows)).most_common(1)[0][0] if rows else 0)
    profiles: dict[int, _Profile] = {}

    def profile(k: int) -> _Profile:
        if k not in profiles:
            profiles[k] = _Profile.of([row[k] if k < len(row) else "" for row in rows], options)
        return profiles[k]

    if not timed:
        chosen.pop("time", None)
    elif rows and options.time is None and "time" in chosen and not profile(chosen["time"]).readable:
        # Its name misled: it may be the hour beside a date, or a node.
        dated = [k for k in range(min(width, _WIDEST)) if k not in chosen.values() and profile(k).dates]
        if len(dated) == 1 and _mostly(profile(chosen["time"])):
            chosen |= {"time": dated[0], TIME_PARTS[0]: chosen["time"]}
    if konect and timed and "time" not in chosen:
        if width == 3:
            raise Ambiguous(
                "its KONECT header makes the third column a weight, so it has no times. If it has, give --time 3."
            )
        chosen["time"] = 3
    if not chosen.keys() >= set(roles):
        free = [
            k
            for k in range(min(max(width, 3), _WIDEST))
            if k not in chosen.values() and (not names or k >= len(names) or names[k])
        ]
        filled = [k for k in free if any(row[k] for row in rows if k < len(row))]
        free = filled if len(filled) + len(chosen.keys() & set(roles)) >= len(roles) else free
        chosen = _by_values(chosen, roles, free, names, rows, profile)
    if timed and rows:
        if options.time is None:
            _check_whole_time(chosen, names, profile)
        _add_time_parts(chosen, width, profile)
        _settle_end(chosen, bool(names), width, options, profile)
    return chosen


def _mostly(profile: _Profile) -> bool:
    return 2 * sum(bool(_REST_OF_DATE.fullmatch(value)) for value in profile.values) > len(profile.values)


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
        raise InputError(f"cannot tell which of {listed(names)} is the {' or the '.join(open_roles)}. {ADVICE}")
    if not rows:
        if names and len(free) > len(open_roles):
            raise InputError(f"cannot tell which of {listed(names)} is the {' or the '.join(open_roles)}. {ADVICE}")
        return chosen | dict(zip(open_roles, free, strict=False))
    scored = []
    for columns in permutations(free, len(open_roles)) if len(free) <= 12 else _near(free, len(open_roles)):
        reading = chosen | dict(zip(open_roles, columns, strict=True))
        score = _score(reading, open_roles, free, names, profile)
        if score is not None and (score > -0.75 or names or chosen or list(columns) == free[: len(columns)]):
            scored.append((score, reading))
    if not scored:
        if names:
            raise InputError(f"none of {listed(names)} holds times. {ADVICE}")
        return chosen | dict(zip(open_roles, free, strict=False))
    scored.sort(key=lambda pair: -pair[0])
    top, best = scored[0]
    rivals = [reading for score, reading in scored[1:] if score > top - _MARGIN]
    rivals = [rival for rival in rivals if names or not _is_end(best, rival, profile)]
    if not names and len(rivals) == 1 and _is_end(rivals[0], best, profile):
        return rivals[0]
    if rivals:
        shown = "".join(f"\n  {shortened(' | '.join(row))[1:-1]}" for row in [*[list(names)] * bool(names), *rows[:3]])
        ways = "".join("\n  " + " ".join(f"--{role} {way[role] + 1}" for role in roles) for way in [best, *rivals[:3]])
        raise Ambiguous(f"its columns can be read in more than one way. It begins:{shown}\nChoose one:{ways}")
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
        if time is None or not profile(time).readable or (names and is_weight(names[time])):
            return None
        places = tuple(sorted({*free, source, target}).index(k) for k in (source, target, time))
        usual = _USUAL.get(places, -0.5 if places[1] == places[0] + 1 else -3) - 2 * min(max(places[0] - 1, 0), 2)
        if names:  # a header's order says nothing about which column is the time
            usual = 0 if target == source + 1 else -1.5
            usual -= 1.5 * min(sum(k < source and k != time for k in free), 3)
        return score + profile(time).as_time() + usual + (3 * time_likeness(names[time]) if names else 0)
    # With the time known, the nodes are usually the first two other columns.
    passed = sum(k < max(source, target) and k not in reading.values() for k in free)
    return score - 1.5 * min(passed, 3) - 3 * sum(is_weight(names[k]) for k in (source, target) if k < len(names))


def _is_end(reading: dict[str, int], other: dict[str, int], profile: Profiles) -> bool:
    """Whether the other reading's time is this one's end."""
    same_nodes = (reading["source"], reading["target"]) == (other["source"], other["target"])
    return (
        same_nodes
        and "time" in reading
        and other["time"] == reading["time"] + 1
        and _follows(profile(reading["time"]), profile(other["time"]))
    )


def _follows(start: _Profile, end: _Profile) -> bool:
    if start.dates or end.dates or not end.readable:
        return start.dates and end.dates
    both = np.isfinite(start.numbers) & np.isfinite(end.numbers)
    a = start.numbers[both]
    b = end.numbers[both]
    if not len(a) or np.mean(b >= a) < 0.95 or start.is_weight():
        return False
    if start.is_epoch():
        return bool(np.median(b - a) < 0.1 * np.median(a))
    return bool(len(a) >= _ENOUGH_ROWS and a.std() and b.std() and np.corrcoef(a, b)[0, 1] > 0.5)


def _check_whole_time(chosen: dict[str, int], names: Sequence[str], profile: Profiles) -> None:
    """Small numbers such as 1435 beside a date are an hour of that day, and alone would fold all days into one."""
    time = profile(chosen["time"])
    if not len(time.known) or time.known.max() > 86_400 or time.is_sorted():
        return
    others = [k for k in range(min(len(names), _WIDEST)) if k not in chosen.values()]
    if dated := [
        k for k in others if profile(k).dates or (names[k].lower() == "month" and "year" in map(str.lower, names))
    ]:
        raise Ambiguous(
            f"{names[chosen['time']]!r} looks like a time of day, with its date in {names[dated[0]]!r}. "
            "Join them into one column; or to use one alone, name it with --time."
        )


def _add_time_parts(chosen: dict[str, int], width: int, profile: Profiles) -> None:
    if profile(chosen["time"]).dates:
        for k, part in enumerate((part for part in TIME_PARTS if part not in chosen), chosen["time"] + 1):
            hour_again = ":" in profile(k - 1).values[0] and re.match(r"\d\d?:", profile(k).values[0])
            if k >= width or k in chosen.values() or not _mostly(profile(k)) or hour_again:
                break
            chosen[part] = k
    for role in ("source", "target"):
        if profile(chosen["time"]).dates and 2 * sum(
            bool(re.fullmatch(r"\d\d?:\d\d(:\d\d\S*)?", v)) for v in profile(chosen[role]).values
        ) > len(profile(0).values):
            raise Ambiguous(f"the {role} would be a time of day, as the time is spread over several columns. {ADVICE}")


def _settle_end(chosen: dict[str, int], has_header: bool, width: int, options: ReadOptions, profile: Profiles) -> None:
    if options.end is not None or options.duration is not None:
        return
    for role in chosen.keys() & {"end", "duration"}:
        values = [value for value in profile(chosen[role]).values if value]
        numbers, dates = are_times(values, options)
        fits = dates if role == "end" and profile(chosen["time"]).dates else numbers
        if values and not fits.any() and not (role == "duration" and any(map(is_length, values))):
            del chosen[role]  # only its name suggested it
    after = chosen["time"] + 1
    if (
        not has_header
        and after < width
        and after not in chosen.values()
        and _follows(profile(after - 1), profile(after))
    ):
        chosen["end"] = after
