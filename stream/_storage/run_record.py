"""This module reads a run's state folder as a log, and says how its answers can differ from the run's own."""

from __future__ import annotations

import re
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from ...operators._base import InputError, counted, joined, options_of, phrase, saved_options, setting
from ...operators._history import Combined, Index, Store
from ...operators._model import Events, Rule, concatenate
from ...operators._time import NEVER, Duration, Timekeeper, clamp, largest_ticks
from .._base import POSTS, Checkpoint, HeldStatus, about_held, about_late, about_rejects, source_key
from .archiver import Archiver
from .folder import LoadedCheckpoint, StateFolder, engine_clock
from .held import far_fetched, held_events, held_status, merged_with_held
from .journal import Journal

_USUAL_MAX_JUMP = Duration.parse("1d", "max_jump")  # a checkpoint does not hold the run's own


class RunRecord(NamedTuple):
    """A run's events as its latest checkpoint has them, with the settings of that run."""

    name: str
    history: Index
    settings: dict[str, Any]  # under a checkpoint's keys
    caveats: list[str]  # about the events that came to the run and are not in `history`, apart from evicted ones

    def other_settings(self, rule: Rule, more: Sequence[str]) -> str | None:
        """Return a warning if a question's rule differs from the run's, or if `more` names further settings to give."""
        ours = saved_options(rule)
        give = []
        leave_out = []
        for name, declared in options_of(Rule).items():
            key = declared.key or ""
            theirs = self.settings.get(key, declared.default)
            if theirs != ours[key] and theirs:
                give.append(setting(name, _as_typed(theirs) if declared.parse else theirs))
            elif theirs != ours[key]:
                leave_out.append(setting(name))
        remedies = [
            verb + joined(" ", names) for verb, names in (("give ", [*give, *more]), ("leave out ", leave_out)) if names
        ]
        if not remedies:
            return None
        return phrase(
            "The run in {} had other settings, so this answer can differ from its own. For the run's answers, {}",
            self.name,
            joined(", and ", remedies),
        )

    def zone_to_give(self, timezone: str | None, bounds: list[Any]) -> str | None:
        """Return a warning if a date among `bounds` is read as UTC, where the run may have read it in another zone."""
        dates = [bound for bound in map(str, bounds) if re.fullmatch(r"\d{4}[-/]\d\d?[-/]\d\d?([T ][\d:.]+)?", bound)]
        if timezone or not dates or not (self.timezone or self.history.clock.zoned):
            return None
        if self.timezone:
            remedy = phrase("The run read dates with {}", setting("timezone", self.timezone))
        else:
            remedy = phrase("If the run had a {}, give it here too.", setting("timezone"))
        return phrase("{} names no zone, so it is read as UTC. {}", dates[0], remedy)

    @property
    def window(self) -> str | None:
        """The run's window, as a user would type it."""
        return self.settings.get("window") and _as_typed(self.settings["window"])

    def window_opening(self) -> str | None:
        """Return the first time of the run's latest window, if it has one."""
        if not self.window or not (extent := self.history.extent()):
            return None
        length = self.history.clock.length(Duration.parse(self.window, "window"))
        return str(self.history.clock.format_time(clamp(int(extent[1] - length) + 1)))

    @property
    def timezone(self) -> str | None:
        """The zone in which the run's sources read dates, if one was given."""
        sources = (value for key, value in self.settings.items() if key.startswith(source_key("")))
        return next((source["timezone"] for source in sources if source and "timezone" in source), None)


def open_state_folder(name: str, directed: bool) -> RunRecord:
    """Read the latest checkpoint of a state folder, with the archives of its run. This needs no lock."""
    folder = StateFolder(Path(name))
    try:
        found = folder.latest()
    except InputError:  # a running process may just have removed a file
        found = folder.latest()
    if not found:
        raise InputError(f"{folder.path} holds no checkpoint.")
    checkpoint = found.checkpoint
    held = _held_events(found)
    index = _history(found, [event for event, status in held if status["counts"]], directed)
    if archived := checkpoint.get("archive"):
        archiver = Archiver(folder.path / archived["folder"], directed)
        archiver.restore(archived)
        index = Combined([*archiver.open_archives(), archiver.with_staged(index)], directed)
    caveats = [*_about_intake(checkpoint), *about_held([status for _, status in held])]
    if (unsaved := Journal(folder.path).last_number() - checkpoint["intake"]["positions"].get(POSTS, 0)) > 0:
        caveats.append(f"The events of {counted(unsaved, 'post')} came after the latest checkpoint, and are left out.")
    return RunRecord(name, index, checkpoint["settings"], caveats)


def _held_events(found: LoadedCheckpoint) -> list[tuple[Events, HeldStatus]]:
    """Return each held event with its status, judged as the run judges it."""
    partitions = found.checkpoint["intake"]["orderer"]["lanes"].values()
    highest = max((partition["highest"] for partition in partitions), default=-NEVER)
    judged = []
    for partition in partitions:
        events = list(held_events(partition))
        doubts = far_fetched(events, highest, found.clock(), _USUAL_MAX_JUMP)
        for event, origin, votes, is_far in zip(events, partition["origins"], partition["votes"], doubts, strict=True):
            judged.append((event, held_status(event, origin, bool(votes[0] >= votes[1]) and not is_far)))
    return judged


def _history(found: LoadedCheckpoint, held: list[Events], directed: bool) -> Index:
    accepted = concatenate(found.accepted())
    keeper = Timekeeper()
    keeper.restore(found.clock(), largest_ticks(accepted), len(accepted))
    store = Store(directed)
    store.rescale(engine_clock(found.checkpoint))
    store.lost_through = found.checkpoint["engine"]["lost_through"]
    store.add(merged_with_held(accepted, held, keeper))
    return store


def _about_intake(checkpoint: Checkpoint) -> list[str]:
    intake = checkpoint["intake"]
    late, first_late, *_ = intake["late"]
    caveats = [*about_late(late, first_late), *about_rejects(intake["skipped"]["counts"], intake["skipped"]["firsts"])]
    settings = checkpoint["settings"]
    if bounds := [f"{word} {settings[key]}" for word, key in (("from", "from"), ("before", "to")) if settings.get(key)]:
        caveats.append(f"The run kept only the events {' and '.join(bounds)}.")
    return caveats


def _as_typed(duration: str) -> str:
    """Rewrite a saved duration, whose number may be a fraction such as 1/2, in a form that can be given again."""
    amount = Fraction(duration.removesuffix("s"))
    return f"{Decimal(amount.numerator) / amount.denominator:f}{'s' * duration.endswith('s')}"
