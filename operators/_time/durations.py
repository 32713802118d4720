"""This module parses lengths of time as users write them."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from datetime import timedelta
from fractions import Fraction
from typing import Any

from .._base import UsageError, setting

SECONDS = {
    "ns": Fraction(1, 10**9),
    "us": Fraction(1, 10**6),
    "ms": Fraction(1, 1000),
    "s": Fraction(1),
    "m": Fraction(60),
    "h": Fraction(3600),
    "d": Fraction(86400),
    "w": Fraction(604800),
}
_ALIASES = {"µs": "us", "μs": "us", "sec": "s", "min": "m"}
_PART = r"(\d+\.?\d*(?:e[+-]?\d{1,2})?|\.\d+)\s*([a-zµμ]*)\s*"


@dataclass(frozen=True)
class Duration:
    """An exact length of time. `amount` is in seconds if `has_unit`, and otherwise in the log's own unit."""

    amount: Fraction
    has_unit: bool
    text: str = field(default="", compare=False)  # as the user wrote it

    @classmethod
    def parse(cls, value: Any, name: str, zero: bool = False) -> Duration:
        """Parse a number, a `timedelta`, or text such as `90s` and `1h30m`.

        `name` is the setting that an error names. `zero` allows a duration of 0.
        """
        duration = value if isinstance(value, Duration) else _parse(value)
        if duration is None:
            raise UsageError(
                setting(name) + f" is {value!r}, which is not a duration. Give a number from 0 in the log's own unit, "
                f"or add a unit ({', '.join(SECONDS)}), as in 90s or 7d."
            )
        if duration.amount < 0 or (duration.amount == 0 and not zero):
            raise UsageError(setting(name) + f" is {value}, but it must be {'at least' if zero else 'more than'} 0.")
        return duration

    @classmethod
    def optional(cls, value: Any, name: str, zero: bool = False) -> Duration | None:
        """Parse a duration as `parse` does, but return None for None."""
        return None if value is None else cls.parse(value, name, zero)

    def canonical(self) -> str:
        """Return a text that is the same for all ways to write this duration."""
        return f"{self.amount}{'s' * self.has_unit}"

    def __str__(self) -> str:
        return self.text


def _parse(value: Any) -> Duration | None:
    """Return the duration that a value stands for, or None if it is not one."""
    if isinstance(value, timedelta):
        nanoseconds = value // timedelta(microseconds=1) * 1000 + getattr(value, "nanoseconds", 0)
        return Duration(Fraction(nanoseconds, 10**9), True, str(value))
    text = str(value).strip()
    parts = list(re.finditer(_PART, text)) if len(text) < 64 else []
    if not parts or "".join(part[0] for part in parts) != text:
        return None
    if len(parts) == 1 and not parts[0][2]:
        return Duration(Fraction(parts[0][1]), False, text)
    units = [SECONDS.get(_ALIASES.get(part[2], part[2]), Fraction(0)) for part in parts]
    seconds = sum((Fraction(part[1]) * unit for part, unit in zip(parts, units, strict=True)), Fraction(0))
    return Duration(seconds, True, text) if all(units) else None
