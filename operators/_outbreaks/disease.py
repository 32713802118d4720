"""This module declares the options of an outbreak."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, SupportsFloat, get_args

from .._base import Length, Time, UsageError, option, setting, validate_options
from .._model import RuleKeywords
from .._time import Duration

MOST_RUNS = 10**6
_parse_length = partial(Duration.parse, zero=True)


def _parse_chance(value: Any, name: str) -> float:
    try:
        if not isinstance(value, bool) and 0 <= float(value) <= 1:
            return float(value)
    except (TypeError, ValueError):
        pass
    raise UsageError(setting(name) + f" is {value!r}. Give a number from 0 to 1, such as 0.05.")


Recovery = Literal["fixed", "exponential"]


class OutbreakKeywords(RuleKeywords, total=False):
    """The options of `Disease` and of the rule, as a type checker sees them."""

    chance: SupportsFloat
    per: Length | None
    latent: Length
    infectious: Length | None
    recovery: Recovery
    onset: Literal["first", "random"] | Time
    runs: int
    seed: int


@dataclass(frozen=True)
class Disease:
    """How an infection passes, and how it is simulated.

    Each field is a flag of the commands `outbreak` and `protect`, and a keyword of their functions.
    """

    chance: Any = option(
        None, "the chance that an event passes an infection on, from 0 to 1", key=None, metavar="P", parse=_parse_chance
    )
    per: Any = option(
        None,
        "cut each event into impulses this far apart, each with its own chance to infect",
        key=None,
        metavar="D",
        parse=Duration.parse,
    )
    latent: Any = option(
        0, "the time from being infected to being infectious (default: 0)", key=None, metavar="D", parse=_parse_length
    )
    infectious: Any = option(
        None, "how long a node is infectious (default: for ever)", key=None, metavar="D", parse=_parse_length
    )
    recovery: str = option(
        "fixed",
        "fixed: all are infectious equally long (default); exponential: each node's time is drawn, with that mean",
        key=None,
        choices=get_args(Recovery),
    )
    onset: Any = option(
        "first",
        "when a seed becomes infectious: at its first event (default), random, or a time",
        key=None,
        metavar="WHEN",
    )
    runs: int = option(
        1000,
        "how many outbreaks to simulate for each seed (default: 1000)",
        key=None,
        metavar="N",
        limits=(1, MOST_RUNS),
    )
    seed: int = option(0, "the seed of the random numbers (default: 0)", key=None, metavar="S", limits=(0, 2**63 - 1))

    def __post_init__(self) -> None:
        if self.chance is None:
            raise UsageError("An outbreak needs the chance that an event passes it on. Give " + setting("chance") + ".")
        if isinstance(self.seed, str | list | tuple | set):
            raise UsageError(
                setting("seed") + f" is {self.seed!r}, but it is a whole number from which the random numbers follow. "
                "Name the nodes at which an outbreak begins after the log."
            )
        validate_options(self)
        if self.recovery == "exponential" and self.infectious is None:
            raise UsageError("An exponential recovery needs its mean. Give " + setting("infectious") + ".")

    @property
    def is_certain(self) -> bool:
        """Whether nothing is left to chance, so that all worlds are the same."""
        return self.chance in (0, 1) and self.recovery == "fixed" and self.onset != "random"

    def __str__(self) -> str:
        unit = f"{self.per} of an event" if self.per else "event"
        parts = [f"chance {self.chance:g} for each {unit}"]
        if self.latent.amount:
            parts.append(f"latent for {self.latent}")
        mean = " on average" if self.recovery == "exponential" else ""
        parts += ["no recovery" if self.infectious is None else f"infectious for {self.infectious}{mean}"]
        onsets = {"first": "a seed's first event", "random": "a random time"}
        return ", ".join([*parts, f"onset at {onsets.get(str(self.onset), self.onset)}"])
