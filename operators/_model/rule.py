"""How an event passes something on."""

from dataclasses import dataclass

from .._base import UsageError, option, setting, settle_options
from .._time import Duration


@dataclass(frozen=True)
class Rule:
    """The spreading rule. For a node that has held something since `a`:

    - `start`: it passes if `a < start`, and arrives at `start`;
    - `travel`: it passes if `a < start`, and arrives at `end`;
    - `contact`: it passes if `a < end`, and arrives at `max(a, start)`.

    A field here is a flag of each command with a rule, a keyword of each such function, and a saved setting.
    """

    directed: bool = option(False, "events pass things only from source to target", key="directed")
    intervals: str = option(
        "start",
        "start: ignore durations (default); travel: arrive at the end; contact: pass on until the end",
        key="intervals",
        choices=("start", "travel", "contact"),
    )
    max_wait: Duration | None = option(
        None,
        "each event of a path starts at most this long after the arrival before it",
        key="max-wait",
        metavar="D",
        parse=Duration.parse,
    )

    def __post_init__(self) -> None:
        settle_options(self)
        if self.max_wait and self.intervals == "contact":
            raise UsageError(
                "A waiting limit has no meaning for contacts. Use "
                + setting("intervals", "start")
                + " or travel with it."
            )

    def __str__(self) -> str:
        passing = {
            "start": "passes on what arrived before it starts",
            "travel": "leaves with what arrived before it starts, and delivers it at its end",
            "contact": "passes on whatever arrives before it ends",
        }[self.intervals]
        waiting = f", if that arrived at most {self.max_wait} earlier" if self.max_wait else ""
        return f"{'directed' if self.directed else 'undirected'}; an event {passing}{waiting}"
