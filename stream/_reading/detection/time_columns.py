"""This module finds the further columns that belong to the time, and the column of the end."""

from __future__ import annotations

import re

from ....operators._base import phrase, setting
from ..times import are_times, looks_like_duration
from .names import COLUMNS_ADVICE, AmbiguousColumns, name_words, paired_with
from .profiles import ColumnProfile, ColumnProfiles, could_be_ends

# These roles are stored in checkpoints, with the usual ones.
TIME_PARTS = "time 2", "time 3", "time 4"  # further columns of one time, as when the date and the hour are apart
END_HOUR = "end hour"  # an end that is only an hour, on the date of the start
_REST_OF_DATE = re.compile(r"\d\d?:\d\d.*|[AP]M|[+-]\d\d:\d\d|[+-][01]\d[03]0|UTC|GMT", re.IGNORECASE)
_HOUR_OF_DAY = {"time", "hhmm", "dep", "departure", "start", "crs", "sched", "scheduled", "local", "of", "day", "event"}
_HAS_HOUR = re.compile(r"(?<![\d:])(?!0?0:00(:00(\.0+)?)?$)\d\d?:\d\d")  # other than midnight


def find_date(chosen: dict[str, int], profiles: ColumnProfiles) -> None:
    """If the chosen time is only an hour, make the column of its date the time, and the hour a part of it.

    If no column has dates, the times of day are accepted as they are.
    """
    if "time" not in chosen or not profiles.rows:
        return
    time = profiles(chosen["time"])
    dated = [k for k in profiles.others(chosen) if profiles(k).dates] if not time.dates and not time.is_epoch() else []
    if time.readable:
        is_hour = (
            time.is_hhmm()
            and profiles.options.time is None
            and not time.is_sorted()
            and _names_hour(profiles, chosen["time"])
        )
    else:
        is_hour = _mostly_rest_of_date(time)
    if is_hour and len(dated) == 1:
        chosen |= {"time": dated[0], TIME_PARTS[0]: chosen["time"]}
    elif time.is_time_of_day() and not time.readable:
        if dated:
            raise AmbiguousColumns(
                f"{profiles.name(chosen['time'])!r} is a time of day, and several columns could be its date. "
                + phrase("Put the hour right after its date, and name that with {}.", setting("time"))
            )
        profiles.accept_times_of_day()


def complete_time(chosen: dict[str, int], profiles: ColumnProfiles) -> None:
    """Check the chosen time, and add to `chosen` its further parts and the end."""
    if profiles.options.time is None:
        _check_whole_time(chosen, profiles)
    if profiles(chosen["time"]).dates:
        _add_time_parts(chosen, profiles)
    decide_end(chosen, profiles)


def decide_end(chosen: dict[str, int], profiles: ColumnProfiles) -> None:
    """Decide the end in `chosen`.

    An hour that pairs with the start's hour becomes the end. A column that is only named like an end or a duration is
    dropped. Without a header, the column after the time is the end if its values fit.
    """
    options = profiles.options
    if TIME_PARTS[0] in chosen and "duration" not in chosen and options.fixed_duration is None:
        end = chosen.get("end", paired_with(profiles.names, chosen[TIME_PARTS[0]]))
        if end is not None and (profiles(end).is_time_of_day() or profiles(end).is_hhmm()):
            chosen.pop("end", None)
            chosen[END_HOUR] = end
            return
    if options.end is not None or options.duration is not None:
        return
    for role in chosen.keys() & {"end", "duration"}:
        values = [value for value in profiles(chosen[role]).values if value and value.lower() != "inf"]
        numbers, dates = are_times(values, options)
        fits = dates if role == "end" and profiles(chosen["time"]).dates else numbers
        if (
            values
            and not fits.any()
            and not (role == "duration" and any(map(looks_like_duration, values)))
            and not options.open_ends
        ):
            del chosen[role]  # only its name suggested it
    after = chosen["time"] + 1
    if not profiles.names and after in profiles.others(chosen) and could_be_ends(profiles(after - 1), profiles(after)):
        chosen["end"] = after


def _names_hour(profiles: ColumnProfiles, k: int) -> bool:
    """Return whether column `k` is named like an hour of the day, as `dep_time` is."""
    found = set(name_words(profiles.name(k)))
    return bool(found & {"time", "hhmm"}) and found <= _HOUR_OF_DAY


def _mostly_rest_of_date(profile: ColumnProfile) -> bool:
    """Return whether most values are what may follow a date: an hour, AM or PM, or a zone."""
    return 2 * sum(bool(_REST_OF_DATE.fullmatch(value)) for value in profile.values) > len(profile.values)


def _check_whole_time(chosen: dict[str, int], profiles: ColumnProfiles) -> None:
    """Refuse a time such as 1435 beside a column of dates, since alone it would fold all days into one."""
    time = profiles(chosen["time"])
    if not len(time.finite_numbers) or (
        not time.is_time_of_day() and (time.finite_numbers.max() > 86_400 or time.is_sorted())
    ):
        return
    lowered = [name.lower() for name in profiles.names]
    others = profiles.others(chosen) if profiles.names else []
    parted = {"month"} if "year" in lowered else {"date"} if time.is_time_of_day() else set()
    if dated := [k for k in others if profiles(k).dates or lowered[k] in parted]:
        raise AmbiguousColumns(
            f"{profiles.name(chosen['time'])!r} looks like a time of day, "
            f"with its date in {profiles.name(dated[0])!r}. "
            + phrase("Join them into one column; or to use one alone, name it with {}.", setting("time"))
        )


def _add_time_parts(chosen: dict[str, int], profiles: ColumnProfiles) -> None:
    """Add the columns after a date that continue it, or else a column elsewhere that is named as its hour."""
    for k, part in enumerate((part for part in TIME_PARTS if part not in chosen), chosen["time"] + 1):
        hour_again = TIME_PARTS[0] in chosen or _HAS_HOUR.search(profiles(k - 1).values[0])
        hour_again = hour_again and re.match(r"\d\d?:", profiles(k).values[0])
        if k >= profiles.width or k in chosen.values() or not _mostly_rest_of_date(profiles(k)) or hour_again:
            break
        chosen[part] = k
    is_day = TIME_PARTS[0] not in chosen and not any(map(_HAS_HOUR.search, profiles(chosen["time"]).values))
    for k in profiles.others(chosen) if is_day and profiles.options.time is None else ():
        if _names_hour(profiles, k) and (profiles(k).is_hhmm() or profiles(k).is_time_of_day()):
            chosen[TIME_PARTS[0]] = k
            break
    for role in ("source", "target"):
        if profiles(chosen[role]).is_time_of_day():
            raise AmbiguousColumns(
                f"the {role} would be a time of day, as the time is spread over several columns. " + COLUMNS_ADVICE
            )
