"""Which further columns belong to the time, and which holds the end."""

from __future__ import annotations

import re

from ....operators._base import phrase, setting
from ..times import are_times, is_length
from .names import ADVICE, Ambiguous, paired_with, words
from .profiles import Profile, Profiles, follows

TIME_PARTS = "time 2", "time 3", "time 4"  # further columns of one time, as when the date and the hour are apart
END_HOUR = "end hour"  # on the date of the start
_REST_OF_DATE = re.compile(r"\d\d?:\d\d.*|[AP]M|[+-]\d\d:\d\d|[+-][01]\d[03]0|UTC|GMT", re.IGNORECASE)
_HOUR_OF_DAY = {"time", "hhmm", "dep", "departure", "start", "crs", "sched", "scheduled", "local", "of", "day", "event"}
_HAS_HOUR = re.compile(r"(?<![\d:])(?!0?0:00(:00(\.0+)?)?$)\d\d?:\d\d")  # other than midnight


def find_date(chosen: dict[str, int], profile: Profiles) -> None:
    """A column that is named as the time may be only an hour, beside a date or without one."""
    if "time" not in chosen or not profile.rows:
        return
    time = profile(chosen["time"])
    dated = [k for k in profile.others(chosen) if profile(k).dates] if not time.dates and not time.is_epoch() else []
    if time.readable:
        is_hour = (
            time.is_hhmm()
            and profile.options.time is None
            and not time.is_sorted()
            and _names_hour(profile, chosen["time"])
        )
    else:
        is_hour = _mostly_rest_of_date(time)
    if is_hour and len(dated) == 1:
        chosen |= {"time": dated[0], TIME_PARTS[0]: chosen["time"]}
    elif time.is_clock() and not time.readable:
        if dated:
            raise Ambiguous(
                f"{profile.name(chosen['time'])!r} is a time of day, and several columns could be its date. "
                + phrase("Put the hour right after its date, and name that with {}.", setting("time"))
            )
        profile.take_clocks_for_times()


def settle_time(chosen: dict[str, int], profile: Profiles) -> None:
    if profile.options.time is None:
        _check_whole_time(chosen, profile)
    if profile(chosen["time"]).dates:
        _add_time_parts(chosen, profile)
    settle_end(chosen, profile)


def settle_end(chosen: dict[str, int], profile: Profiles) -> None:
    options = profile.options
    if TIME_PARTS[0] in chosen and "duration" not in chosen and options.constant is None:
        end = chosen.get("end", paired_with(profile.names, chosen[TIME_PARTS[0]]))
        if end is not None and (profile(end).is_clock() or profile(end).is_hhmm()):
            chosen.pop("end", None)
            chosen[END_HOUR] = end
            return
    if options.end is not None or options.duration is not None:
        return
    for role in chosen.keys() & {"end", "duration"}:
        values = [value for value in profile(chosen[role]).values if value and value.lower() != "inf"]
        numbers, dates = are_times(values, options)
        fits = dates if role == "end" and profile(chosen["time"]).dates else numbers
        if (
            values
            and not fits.any()
            and not (role == "duration" and any(map(is_length, values)))
            and not options.open_ends
        ):
            del chosen[role]  # only its name suggested it
    after = chosen["time"] + 1
    if not profile.names and after in profile.others(chosen) and follows(profile(after - 1), profile(after)):
        chosen["end"] = after


def _names_hour(profile: Profiles, k: int) -> bool:
    found = set(words(profile.name(k)))
    return bool(found & {"time", "hhmm"}) and found <= _HOUR_OF_DAY


def _mostly_rest_of_date(profile: Profile) -> bool:
    return 2 * sum(bool(_REST_OF_DATE.fullmatch(value)) for value in profile.values) > len(profile.values)


def _check_whole_time(chosen: dict[str, int], profile: Profiles) -> None:
    """Small numbers such as 1435 beside a date are a part of that day, and alone would fold all days into one."""
    time = profile(chosen["time"])
    if not len(time.known) or (not time.is_clock() and (time.known.max() > 86_400 or time.is_sorted())):
        return
    lowered = [name.lower() for name in profile.names]
    others = profile.others(chosen) if profile.names else []
    parted = {"month"} if "year" in lowered else {"date"} if time.is_clock() else set()
    if dated := [k for k in others if profile(k).dates or lowered[k] in parted]:
        raise Ambiguous(
            f"{profile.name(chosen['time'])!r} looks like a time of day, with its date in {profile.name(dated[0])!r}. "
            + phrase("Join them into one column; or to use one alone, name it with {}.", setting("time"))
        )


def _add_time_parts(chosen: dict[str, int], profile: Profiles) -> None:
    for k, part in enumerate((part for part in TIME_PARTS if part not in chosen), chosen["time"] + 1):
        hour_again = TIME_PARTS[0] in chosen or _HAS_HOUR.search(profile(k - 1).values[0])
        hour_again = hour_again and re.match(r"\d\d?:", profile(k).values[0])
        if k >= profile.width or k in chosen.values() or not _mostly_rest_of_date(profile(k)) or hour_again:
            break
        chosen[part] = k
    is_day = TIME_PARTS[0] not in chosen and not any(map(_HAS_HOUR.search, profile(chosen["time"]).values))
    for k in profile.others(chosen) if is_day and profile.options.time is None else ():
        if _names_hour(profile, k) and (profile(k).is_hhmm() or profile(k).is_clock()):
            chosen[TIME_PARTS[0]] = k
            break
    for role in ("source", "target"):
        if profile(chosen[role]).is_clock():
            raise Ambiguous(f"the {role} would be a time of day, as the time is spread over several columns. " + ADVICE)
