"""How an event passes something on."""

from dataclasses import dataclass

from .errors import UsageError

READINGS = ("start", "travel", "contact")


@dataclass(frozen=True)
class Rule:
    """The spreading rule. For a node that has held something since `a`:

    - `start`: it passes if `a < start`, and arrives at `start`;
    - `travel`: it passes if `a < start`, and arrives at `end`;
    - `contact`: it passes if `a < end`, and arrives at `max(a, start)`.
    """

    directed: bool = False
    intervals: str = "start"

    def __post_init__(self) -> None:
        if self.intervals not in READINGS:
            raise UsageError(f"intervals is {self.intervals!r}. Choose one of {', '.join(READINGS)}.")
        object.__setattr__(self, "directed", bool(self.directed))

    def __str__(self) -> str:
        passing = {
            "start": "passes on what arrived before it starts",
            "travel": "leaves with what arrived before it starts, and delivers it at its end",
            "contact": "passes on whatever arrives before it ends",
        }[self.intervals]
        return f"{'directed' if self.directed else 'undirected'}; an event {passing}"
