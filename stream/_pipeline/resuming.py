"""This module resumes a run from its latest checkpoint: as it is, with other settings, or from an earlier time."""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ...operators._base import InputError, phrase, setting
from ...operators._live import Engine
from ...operators._model import Events
from ...operators._time import NEVER, Clock, guess_unit, largest_ticks
from .._base import POSTS, TIMELINE_SINK, Source, StoredForgetting, context_of, sink_key
from .._storage import Archiver, Journal, LoadedCheckpoint, StateFolder, journal_files
from .intake import Intake
from .rebuilding import Rebuilder
from .settings import SettingChange, changed_settings, describe_changes, refusal_of

log = logging.getLogger("timereach")


class ResumeResult(NamedTuple):
    """What the rest of a run must know about how it was resumed. The defaults describe a new run."""

    found: bool = False  # whether the run goes on from a checkpoint
    changed: bool = False  # whether the state differs from that checkpoint, and must be saved before anything is read
    rejects: Sequence[dict[str, Any]] = ()  # the records of the forgotten events
    is_kept: Callable[[dict[str, Any]], bool] | None = None  # says which published snapshots are kept; None if all
    sinks: Mapping[str, Any] = {}  # the position of each sink, under its key
    forgot_after: str | None = None  # the time after which events were forgotten just now, if any


@dataclass
class Resumer:
    """Restores a run from its state folder. It changes only memory, so a refusal or a kill leaves the folder intact."""

    folder: StateFolder
    engine: Engine
    intake: Intake
    archiver: Archiver | None
    sources: Sequence[Source]
    rebuild: bool
    forget_after: str | None

    def resume(self, settings: dict[str, Any]) -> ResumeResult:
        """Restore the latest checkpoint, if there is one. Raise if its settings cannot be changed to these."""
        saved = self.folder.latest()
        if saved is None and (self.rebuild or self.forget_after) and not journal_files(self.folder.path):
            raise InputError(
                phrase(
                    "{} holds no checkpoint, so there is nothing to rebuild or forget. "
                    "Check {}, or leave out {} and {} to begin a new run there.",
                    self.folder.path,
                    setting("state"),
                    setting("rebuild"),
                    setting("forget_after"),
                )
            )
        changes = changed_settings(saved.checkpoint["settings"], settings) if saved else []
        # A checkpoint without events binds no settings, as it may come from a run with a mistyped option.
        if saved is None or (changes and not saved.checkpoint["intake"]["received"]):
            self.folder.forget_history()
            return ResumeResult(forgot_after=self.forget_after if self._forget_in_journal() else None)
        if changes and not (self.rebuild and all(change.can_be_rebuilt for change in changes)):
            raise refusal_of(changes, self.folder.path)
        self._restore_all_but_engine(saved)
        resumed = self._restore_engine(saved, changes)
        events = self.engine.events + len(self.engine.late) + self.intake.orderer.buffered
        log.info("Resuming from %s, after %s events.", self.folder.path, f"{events:,}")
        return resumed

    def _restore_all_but_engine(self, saved: LoadedCheckpoint) -> None:
        """Restore the keeper, the intake with its orderer, and the archiver."""
        checkpoint = saved.checkpoint
        accepted = saved.accepted()
        orderer = checkpoint["intake"]["orderer"]
        highest = max((partition["highest"] for partition in orderer["lanes"].values()), default=-NEVER)
        count = checkpoint["engine"]["counters"][0] + sum(map(len, accepted)) - sum(map(len, saved.history))
        clock = saved.clock() if count or highest > -NEVER else None
        largest = orderer["largest"]
        # In this format, the clock may have been shaped by events that were never accepted, or by far-off ends.
        if saved.version == 1:
            largest = max([abs(highest) * (highest > -NEVER), *map(largest_ticks, accepted)])
            clock = clock and self._with_true_unit(clock, highest, accepted)
        if clock and count < 2:
            clock = replace(clock, guessed=all(context_of(source).guesses_unit for source in self.sources))
        self.engine.keeper.restore(clock, largest, count)
        self.intake.restore(checkpoint["intake"])
        if self.archiver and checkpoint["archive"]:
            self.archiver.restore(checkpoint["archive"])

    def _with_true_unit(self, clock: Clock, highest: int, accepted: Sequence[Events]) -> Clock:
        """Return the clock with the unit that its accepted events suggest, if it was guessed and they all agree."""
        if clock.dates or not all(context_of(source).guesses_unit for source in self.sources):
            return clock
        starts = [highest, *(int(events.start.min()) for events in accepted)]
        units = {guess_unit(start // 10**clock.decimals) for start in starts if start > -NEVER}
        unit, *others = units or [clock.unit]
        if others or unit == clock.unit:
            return clock
        log.warning(
            f"The state in {self.folder.path} counted durations in {clock.unit}, after an event that was left out. "
            f"From now on they count in {unit}, as its events do."
        )
        return replace(clock, unit=unit)

    def _restore_engine(self, saved: LoadedCheckpoint, changes: list[SettingChange]) -> ResumeResult:
        """Restore or rebuild the engine, and forget the events that `forget_after` drops."""
        after = self._time_to_forget_after()
        has_unsaved_posts = self._forget_in_journal()
        rebuilder = Rebuilder(saved, self.folder.path, self.engine, self.intake.orderer, self.archiver)
        if changes:
            log.info(
                "Rebuilding %s, where %s. Its sources go on where they were, and published snapshots stay.",
                self.folder.path,
                describe_changes(changes),
            )
        elif self.rebuild:
            log.info("The state in %s has these settings already, so there is nothing to rebuild.", self.folder.path)
        result = rebuilder.run(changes, after)
        if result.from_history:
            self.folder.forget_history()
        rejects = self.intake.count_set_aside(result.dropped)
        if after is not None and not rejects and not has_unsaved_posts:  # so the same time can be given again
            self.intake.forgetting = None
        sinks = dict(saved.checkpoint["sinks"])
        if any(change.needs_history for change in changes):
            sinks.pop(sink_key(TIMELINE_SINK, 1), None)  # a chart that mixed the old and new settings would mislead
        return ResumeResult(True, bool(changes) or after is not None, rejects, result.is_kept, sinks, after)

    def _time_to_forget_after(self) -> str | None:
        """Return `forget_after`, or None if that same time has been applied already.

        An option that is left in a service's command must not drop the newer events at each restart.
        """
        done = self.intake.forgetting
        if done and self.forget_after == done["after"]:
            log.info(
                "What started after %s has been forgotten already, so nothing more is. Leave out %s now.",
                self.forget_after,
                setting("forget_after"),
            )
            return None
        if done and self.intake.positions.get(POSTS, 0) >= done["posts"]:
            self.intake.forgetting = None
        return self.forget_after

    def _forget_in_journal(self) -> bool:
        """Have the intake apply `forget_after` to the posts that are in the journal now.

        Return whether the journal holds posts that the state lacks, among which there may be more to forget. Without
        `forget_after`, return False.
        """
        last = Journal(self.folder.path).last_number() if self.forget_after else 0
        if self.forget_after and self.forget_after != (self.intake.forgetting or {}).get("after"):
            self.intake.forgetting = StoredForgetting(after=self.forget_after, posts=last)
        return last > self.intake.positions.get(POSTS, 0)
