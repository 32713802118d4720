"""The settings that say what is computed, and the times at which snapshots fall due."""

from __future__ import annotations

from dataclasses import dataclass, field

from ._core.clock import Clock
from ._core.durations import Duration
from ._core.errors import UsageError
from ._core.rule import Rule
from ._matrix.workers import Workers
from ._methods.base import Method
from ._methods.exact import Exact

MOST_SNAPSHOTS = 100_000


@dataclass(frozen=True)
class Question:
    rule: Rule
    workers: Workers
    method: Method = field(default_factory=Exact)
    every: Duration | None = None

    def clock_for(self, clock: Clock) -> Clock:
        """A clock on which the log's times and all durations here are whole ticks."""
        return clock.fine_enough_for(self.every)

    def due(self, clock: Clock, after: int, through: int, limited: bool = True) -> range:
        """The snapshot times `T` with `after < T <= through`."""
        if self.every is None:
            return range(0)
        every = int(clock.length(self.every))
        count = through // every - after // every
        if limited and count > MOST_SNAPSHOTS:
            enough = clock.spell_length(-(-(through - after) // MOST_SNAPSHOTS))
            raise UsageError(
                f"A snapshot every {self.every} from {clock.spell(after)} to {clock.spell(through)} makes {count:,}, "
                f"and the limit is {MOST_SNAPSHOTS:,}. Use --every {enough} or more, or look for a wrong time."
            )
        return range((after // every + 1) * every, through + 1, every)
