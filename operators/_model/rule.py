"""How an event passes something on."""

from dataclasses import dataclass

from .._base import UsageError
from .._time import Duration

READINGS = ("start", "travel", "contact")


@dataclass(frozen=True)
class Rule:
    """The spreading rule. For a node that has held something since `a`:

    - `start`: it passes if `a < start`, and arrives at `start`;
    - `travel`: it passes if `a < start`, and arrives at `end`;
    - `contact`: it passes if `a < end`, and arrives at `max(a, start)`.

    With `max_wait`, each event of a path but the first starts at most that long after the arrival before it.
    """

    directed: bool = False
    intervals: str = "start"
    max_wait: Duration | None = None

    def __post_init__(self) -> None:
        if self.intervals not in READINGS:
            raise UsageError(f"intervals is {self.intervals!r}. Choose one of {', '.join(READINGS)}.")
        if self.max_wait and self.intervals == "contact":
            raise UsageError("A waiting limit has no meaning for contacts. Use --intervals start or travel with it.")
        object.__setattr__(self, "directed", bool(self.directed))

    def __str__(self) -> str:
        passing = {
            "start": "passes on what arrived before it starts",
            "travel": "leaves with what arrived before it starts, and delivers it at its end",
            "contact": "passes on whatever arrives before it ends",
        }[self.intervals]
        waiting = f", if that arrived at most {self.max_wait} earlier" if self.max_wait else ""
        return f"{'directed' if self.directed else 'undirected'}; an event {passing}{waiting}"
