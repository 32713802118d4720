"""This module lists the settings that a restart must repeat, and finds those that differ from a checkpoint's."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any, NamedTuple

from ...operators._base import UsageError, joined, phrase, saved_options, setting
from ...operators._live import Engine
from ...operators._model import Rule
from .._base import POSTS, Source, source_key
from .options import RunOptions

_KEYWORDS = {"from": "start", "to": "stop"}  # of the checkpoint's keys that differ by more than their dashes


class SettingChange(NamedTuple):
    """One setting whose value in this run differs from that in the checkpoint."""

    key: str  # as in a checkpoint
    old: Any  # None if the setting was absent
    new: Any  # likewise

    def describe(self) -> str:
        """Return a clause for a message, such as "window was 60s and is None"."""
        if self.key == "stays":
            return phrase("{}, {} or {} differ", setting("place"), setting("linger"), setting("moves"))
        if not self.is_of_source:
            keyword = _KEYWORDS.get(self.key, self.key.replace("-", "_"))
            return setting(keyword) + f" was {self.old} and is {self.new}"
        old, new = ("absent" if value is None else f"read with {value or 'no options'}" for value in self[1:])
        return f"{self.key} was {old} and is {new}"

    @property
    def is_of_source(self) -> bool:
        return self.key.startswith(source_key(""))

    @property
    def can_be_rebuilt(self) -> bool:
        """Whether `rebuild` can make this change.

        It can add or drop a source. It cannot read one differently, as the history holds only the events as they were
        read, and not their rows. Nor can it turn archiving on or off.
        """
        return None in (self.old, self.new) if self.is_of_source else self.key not in ("archive", "stays")

    @property
    def alters_spreading(self) -> bool:
        """Whether other paths count now, so that the watches must be computed anew."""
        return self.key in (*saved_options(Rule()), "from", "to")

    @property
    def needs_history(self) -> bool:
        """Whether the engine's state must be computed anew from the history."""
        return not self.is_of_source and self.key not in ("every", "lateness")


def run_settings(engine: Engine, options: RunOptions, sources: dict[str, Source]) -> dict[str, Any]:
    """Return all settings that a restart must repeat, under a checkpoint's keys."""
    return {
        **engine.question.saved_settings(),
        **saved_options(options),
        **({} if options.archive is None else {"archive": "given"}),
        **{source_key(name): source.settings() for name, source in sources.items()},
    }


def changed_settings(saved: dict[str, Any], now: dict[str, Any]) -> list[SettingChange]:
    """Return the differences between a checkpoint's settings and those of this run.

    An option of the rule that the checkpoint lacks is taken to have had its default.
    """
    saved = saved_options(Rule()) | saved
    now = json.loads(json.dumps(now))
    # A restart may add or drop the source of posts, but may not change how posts are read.
    keys = [key for key in now | saved if key != source_key(POSTS) or (key in now and key in saved)]
    return [SettingChange(key, saved.get(key), now.get(key)) for key in keys if saved.get(key) != now.get(key)]


def describe_changes(changes: list[SettingChange]) -> str:
    return joined("; ", (change.describe() for change in changes))


def refusal_of(changes: list[SettingChange], folder: Path) -> UsageError:
    """Return the error that refuses to resume from `folder` with these changes."""
    if all(change.can_be_rebuilt for change in changes):
        remedy = phrase(
            "Use the same ones; or add {}, which takes the state to the new ones from its history.",
            setting("rebuild", True),
        )
    else:
        remedy = phrase(
            "Use the same ones, or a new {} folder: {} cannot read a source anew, nor change {}.",
            setting("state"),
            setting("rebuild"),
            setting("archive"),
        )
    return UsageError(
        phrase("The state in {} was made with other settings: {}. {}", folder, describe_changes(changes), remedy)
    )
