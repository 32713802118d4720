"""Go on from a checkpoint: as it is, with other settings, or from an earlier time."""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ...operators._base import InputError
from ...operators._live import Engine
from ...operators._model import Events
from ...operators._time import NEVER, Clock, guess_unit, largest_ticks
from .._base import POSTS, TIMELINE_SINK, Source, StoredForgetting, link_of, sink_key
from .._storage import Archiver, Journal, Saved, StateFolder, journal_files
from .intake import Intake
from .rebuilding import Rebuilding
from .settings import Change, changed_settings, refusal_of

log = logging.getLogger("timereach")


class Resumed(NamedTuple):
    found: bool = False  # a checkpoint
    changed: bool = False  # the state differs from it, and must be saved before anything is read
    rejects: Sequence[dict[str, Any]] = ()
    stays: Callable[[dict[str, Any]], bool] | None = None  # if snapshots are taken back: whether one is not
    sinks: Mapping[str, Any] = {}  # their positions
    forgot_after: str | None = None  # if events were dropped just now


@dataclass
class Resumption:
    """Touches only memory, so that a refusal or a kill leaves the folder as it was."""

    folder: StateFolder
    engine: Engine
    intake: Intake
    archiver: Archiver | None
    sources: Sequence[Source]
    rebuild: bool
    forget_after: str | None

    def resume(self, settings: dict[str, Any]) -> Resumed:
        saved = self.folder.latest()
        if saved is None and (self.rebuild or self.forget_after) and not journal_files(self.folder.path):
            raise InputError(
                f"{self.folder.path} holds no checkpoint, so there is nothing to rebuild or forget. "
                "Check --state, or leave out --rebuild and --forget-after to begin a new run there."
            )
        changes = changed_settings(saved.checkpoint["settings"], settings) if saved else []
        if saved is None or (changes and not saved.checkpoint["intake"]["received"]):  # perhaps for a mistyped flag
            self.folder.forget_history()
            return Resumed(forgot_after=self.forget_after if self._forget_in_journal() else None)
        if changes and not (self.rebuild and all(change.can_be_rebuilt for change in changes)):
            raise refusal_of(changes, self.folder.path)
        self._restore_all_but_engine(saved)
        resumed = self._restore_engine(saved, changes)
        events = self.engine.events + len(self.engine.late) + self.intake.orderer.buffered
        log.info("Resuming from %s, after %s events.", self.folder.path, f"{events:,}")
        return resumed

    def _restore_all_but_engine(self, saved: Saved) -> None:
        checkpoint = saved.checkpoint
        accepted = saved.accepted()
        orderer = checkpoint["intake"]["orderer"]
        highest = max((lane["highest"] for lane in orderer["lanes"].values()), default=-NEVER)
        count = checkpoint["engine"]["counters"][0] + sum(map(len, accepted)) - sum(map(len, saved.history))
        clock = saved.clock() if count or highest > -NEVER else None
        largest = orderer["largest"]
        if saved.version == 1:  # events that were never accepted may have had their say, and so may far ends
            largest = max([abs(highest) * (highest > -NEVER), *map(largest_ticks, accepted)])
            clock = clock and self._with_true_unit(clock, highest, accepted)
        if clock and count < 2:
            clock = replace(clock, guessed=all(link_of(source).guesses_unit for source in self.sources))
        self.engine.keeper.restore(clock, largest, count)
        self.intake.restore(checkpoint["intake"])
        if self.archiver and checkpoint["archive"]:
            self.archiver.restore(checkpoint["archive"])

    def _with_true_unit(self, clock: Clock, highest: int, accepted: Sequence[Events]) -> Clock:
        if clock.dates or not all(link_of(source).guesses_unit for source in self.sources):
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

    def _restore_engine(self, saved: Saved, changes: list[Change]) -> Resumed:
        after = self._time_to_forget_after()
        forgetting = self._forget_in_journal()
        rebuilding = Rebuilding(saved, self.folder.path, self.engine, self.intake.orderer, self.archiver)
        if changes:
            log.info(
                "Rebuilding %s, where %s. Its sources go on where they were, and published snapshots stay.",
                self.folder.path,
                "; ".join(map(str, changes)),
            )
        elif self.rebuild:
            log.info("The state in %s has these settings already, so there is nothing to rebuild.", self.folder.path)
        outcome = rebuilding.run(changes, after)
        if outcome.from_history:
            self.folder.forget_history()
        rejects = self.intake.account(outcome.dropped)
        if after is not None and not rejects and not forgetting:  # so that the same time can be given again
            self.intake.forgetting = None
        sinks = dict(saved.checkpoint["sinks"])
        if any(change.needs_history for change in changes):
            sinks.pop(sink_key(TIMELINE_SINK, 1), None)  # a chart of two questions would mislead
        return Resumed(True, bool(changes) or after is not None, rejects, outcome.stays, sinks, after)

    def _time_to_forget_after(self) -> str | None:
        """A flag that is left in a service's command must not drop its later events at each restart."""
        done = self.intake.forgetting
        if done and self.forget_after == done["after"]:
            log.info(
                "What started after %s has been forgotten already, so nothing more is. Leave out --forget-after now.",
                self.forget_after,
            )
            return None
        if done and self.intake.positions.get(POSTS, 0) >= done["posts"]:
            self.intake.forgetting = None
        return self.forget_after

    def _forget_in_journal(self) -> bool:
        """Say whether it holds posts that the state lacks, among which there may be more to forget."""
        last = Journal(self.folder.path).last_number() if self.forget_after else 0
        if self.forget_after and self.forget_after != (self.intake.forgetting or {}).get("after"):
            self.intake.forgetting = StoredForgetting(after=self.forget_after, posts=last)
        return last > self.intake.positions.get(POSTS, 0)
